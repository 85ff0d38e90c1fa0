package dvb_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
)

func FuzzFLUTEAndRTP(f *testing.F) { seeds.FuzzPorts(f, 9214, 5020, 5022, 5023) }
