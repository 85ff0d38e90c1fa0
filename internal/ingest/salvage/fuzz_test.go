package salvage_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/ingest/salvage"
	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

func FuzzSalvage(f *testing.F) {
	target := func(t *testing.T, data []byte) {
		header, rest := bmff.SplitFile(data)
		init, err := bmff.ParseInit(header)
		if err != nil {
			return
		}

		var have assembly.Ranges
		have.Add(0, len(rest)*3/4)
		have.Add(len(rest)*7/8, len(rest))

		damaged := salvage.Read(init, rest, have, 0)
		if len(damaged) == 0 {
			return
		}

		kept, _ := new(salvage.Track).Keep(init, damaged)
		if len(kept) > 0 && !init.Encrypted {
			_, err := init.ParseSegment(kept.Marshal(init.TrackID), 0)
			require.NoError(t, err, "what is salvaged can be read")
		}
	}

	seeds.Fuzz(f, target,
		seeds.Movies(),
	)
}
