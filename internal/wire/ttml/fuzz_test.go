package ttml_test

import (
	"testing"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/ttml"
)

func FuzzAlign(f *testing.F) {
	f.Add(document(1, 2, 2, 3))
	f.Fuzz(func(_ *testing.T, data []byte) {
		new(ttml.Aligner).Align(data, time.Minute, time.Minute+time.Second, time.Minute)
	})
}
