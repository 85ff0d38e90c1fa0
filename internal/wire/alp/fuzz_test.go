package alp_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func FuzzTables(f *testing.F) {
	seeds.Fuzz(f, seeds.Parsers(alp.ParseLMT, alp.ParseRDT, alp.ParseBaseband),
		[][]byte{alp.MarshalLMT([]alp.Flow{{Src: lls.Address, Dst: lls.Address}})},
	)
}
