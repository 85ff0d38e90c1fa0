package mmt2dash

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

func TestRealMetadataBecomesACleanInit(t *testing.T) {
	for name, codec := range map[string]string{
		"10.1.dallas.v.mp4":                       "hev1.2.4.L120.B0",
		"2019-06-18-digi-mmt-5004.35.init.mp4":    "avc1.4D4020",
		"2019-06-18-digi-mmt-5004.36.init.mp4":    "mp4a.40.2",
		"2019-09-18-cleveland-mmt-35.10.init.mp4": "hev1.2.4.L153.B0",
	} {
		t.Run(name, func(t *testing.T) {
			metadata := testkit.Corpus(t, "mmt/"+name)
			movie, err := ParseMovie(metadata, nil)
			require.NoError(t, err)
			init := movie.Init.Data
			require.Equal(t, codec, movie.Init.Codec)
			require.Zero(t, movie.Init.EditOffset)
			for _, gone := range []string{"mmpu", "hint", "mmth", "tref", "elst"} {
				require.NotContains(t, string(init), gone)
			}

			entries := bmff.Find(init, "moov", "trak", "mdia", "minf", "stbl", "stsd")
			require.Contains(t, string(metadata), string(entries))

			unchanged, err := ParseMovie(metadata, movie)
			require.NoError(t, err)
			require.Same(t, movie, unchanged, "it is not read again")

			bmff.Find(metadata, "moov", "mvhd")[7]++ // its creation time
			again, err := ParseMovie(metadata, movie)
			require.NoError(t, err)
			require.Same(t, movie.Init, again.Init)
		})
	}
}

func TestRealFragmentIsPlacedByItsEarliestSample(t *testing.T) {
	movie, err := ParseMovie(testkit.Corpus(t, "mmt/10.1.dallas.v.mp4"), nil)
	require.NoError(t, err)
	fragment, err := movie.ParseFragment(testkit.Corpus(t, "mmt/movie_fragment_metadata.bin"))
	require.NoError(t, err)
	require.Len(t, fragment.Samples, 60)
	require.EqualValues(t, 1_000_980, fragment.Duration())
	segment := bmff.Segment{fragment}
	Place(movie, segment, time.Unix(100, 0))
	require.EqualValues(t, 100_000_000-50_050, segment[0].DecodeTime)
}

// The lengths are those of real MPUs, whose sample durations add up to too little.
func TestTracksStayInStepForADay(t *testing.T) {
	origin := time.Unix(1.6e9, 0)
	random := rand.New(rand.NewPCG(1, 1))
	for _, track := range []struct{ step, summed time.Duration }{
		{1001 * time.Millisecond, 1000980 * time.Microsecond},
		{1002666667, 1002651 * time.Microsecond},
	} {
		var c Clock
		var number uint32 = 1<<32 - 1000
		var worst time.Duration
		for elapsed := time.Duration(0); elapsed < 24*time.Hour; elapsed += track.step {
			number++
			if elapsed > 9*time.Hour && elapsed <= 9*time.Hour+track.step {
				number = 0
			}

			truth := origin.Add(elapsed)
			arrived := truth.Add(35*24*time.Hour + time.Duration(random.Int64N(int64(200*time.Millisecond))))
			silent := elapsed > 6*time.Hour && elapsed < 12*time.Hour
			if !silent && (elapsed == 0 || random.IntN(10) > 2) {
				c.Stamp(number, truth, arrived)
			}

			if elapsed > 0 && random.IntN(100) == 0 {
				continue // the MPU is lost
			}

			start, timed := c.Start(number, arrived, track.summed)
			require.True(t, timed)
			c.Note(number, arrived, start, track.summed)
			worst = max(worst, start.Sub(truth).Abs())
		}

		require.Less(t, worst, 8*time.Millisecond, "half a frame each")
	}
}
