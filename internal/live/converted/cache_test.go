package converted

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

// shelf is a source whose segments the test moves from memory to disk, and away.
type shelf struct {
	playback.Source
	tiers map[uint64]tier
}

type onShelf struct{}

func (onShelf) Read() ([]byte, error) { return []byte("stored"), nil }

func (s *shelf) Lookup(_ playback.RunID, from, _ uint64) playback.Held {
	segment := map[tier]*media.Segment{inMemory: {Data: []byte("held")}, onDisk: {Stored: onShelf{}}}[s.tiers[from]]
	if segment == nil {
		return playback.Held{}
	}

	return playback.Held{Entries: []*timeline.Entry{{Time: from, Segment: segment}}}
}

type fixture struct {
	*Cache
	clock   *clock.Manual
	account *memory.Account
}

func newFixture() *fixture {
	f := &fixture{clock: clock.NewManual(time.Unix(1e9, 0))}
	f.account = memory.NewBudget(0).Account(memory.DiskConversions)
	f.Cache = New(f.clock, func() *memory.Account { return f.account })

	return f
}

func newTrack(token string) (Track, *shelf) {
	source := &shelf{tiers: map[uint64]tier{}}
	return Track{Run: playback.Run{Source: source, ID: playback.RunID{Token: token, Number: 1}}, Variant: "aac"}, source
}

func TestAConversionFollowsItsSegment(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		f := newFixture()
		track, source := newTrack("t")
		// The window holds the segments from oldest up to next. first holds the first conversion of each.
		var oldest, next uint64
		first := map[uint64][]byte{}
		someTime := func(t *rapid.T) uint64 { return rapid.Uint64Range(0, next).Draw(t, "time") }

		t.Repeat(map[string]func(*rapid.T){
			"arrive": func(*rapid.T) {
				source.tiers[next] = inMemory
				next++
			},
			"leave the window": func(t *rapid.T) {
				if oldest < next {
					source.tiers[oldest] = rapid.SampledFrom([]tier{onDisk, gone}).Draw(t, "to")
					oldest++
				}
			},
			"convert": func(t *rapid.T) {
				at := someTime(t)
				data := rapid.SliceOfN(rapid.Byte(), 1, 9).Draw(t, "data")
				if f.Segment(track, at) == nil && source.tiers[at] != gone {
					first[at] = data
				}

				f.AddChunk(track, at, 0, chunk.Chunk{Data: data})
				f.Keep(track, at, data)
				require.Equal(t, source.tiers[at] != gone, f.Segment(track, at) != nil)
			},
			"wait": func(t *rapid.T) {
				f.clock.Advance(rapid.SampledFrom([]time.Duration{time.Second, 2 * diskTime}).Draw(t, "for"))
			},
			"": func(t *rapid.T) {
				f.Sweep()
				for at, data := range first {
					held := f.Segment(track, at)
					if source.tiers[at] == inMemory || held != nil {
						require.Equal(t, data, held, "published bytes never change")
					}
				}
			},
		})

		clear(source.tiers)
		f.Sweep()
		f.clock.Advance(2 * diskTime)
		f.Sweep()
		require.Zero(t, f.WindowBytes())
		require.Zero(t, f.account.Used())
		require.Empty(t, f.byToken)
	})
}

func TestARecordingThatNobodyPlaysGivesWayToOneThatPlays(t *testing.T) {
	const segments = 20

	f := newFixture()
	keepAll := func(token string) Track {
		track, source := newTrack(token)
		for at := range uint64(2 * segments) {
			source.tiers[at] = onDisk
			f.Keep(track, at, make([]byte, maxDiskBytes/segments))
			f.clock.Advance(time.Millisecond)
		}

		return track
	}

	left := keepAll("left")
	playing := keepAll("playing")
	require.LessOrEqual(t, f.account.Used(), f.account.Limit())
	require.Nil(t, f.Segment(playing, segments-1))
	require.NotNil(t, f.Segment(playing, segments))
	require.Nil(t, f.Segment(left, segments))
}

func TestAReaderOfChunksGetsAllAndThenTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture()
		track, source := newTrack("t")
		source.tiers[7] = inMemory

		read := make(chan string)
		go func() {
			var all string
			for n := 0; ; n++ {
				chunks := f.Chunks(t.Context(), track, 7, n, true)
				if len(chunks) == 0 {
					read <- all
					return
				}

				all += string(chunks[0].Data)
			}
		}()

		for n, text := range []string{"a", "b", "c"} {
			synctest.Wait()
			f.AddChunk(track, 7, n+1, chunk.Chunk{Data: []byte("out of turn")})
			f.AddChunk(track, 7, n, chunk.Chunk{Data: []byte(text)})
		}

		f.Keep(track, 7, []byte("abc"))
		require.Equal(t, "abc", <-read)
	})
}
