package bmff_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

func FuzzMovie(f *testing.F) {
	target := func(_ *testing.T, data []byte) {
		header, rest := bmff.SplitFile(data)
		init, err := bmff.ParseInit(header)
		if err != nil {
			return
		}

		init.Clean(header)
		if init.Format == "hev1" {
			init.AsHVC1(header, rest)
		}

		if whole, err := init.ParseSegment(rest, 0); err == nil {
			new(chunk.Cutter).Cut(init, whole)
		}
	}

	seeds.Fuzz(f, target,
		seeds.Movies(),
	)
}
