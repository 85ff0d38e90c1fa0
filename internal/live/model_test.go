package live

import (
	"bytes"
	"cmp"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

// promise is a segment that a player's window has listed, and until when the player may still ask for it.
type promise struct {
	run   playback.Run
	time  uint64
	until time.Time
}

// TestWhatIsListedIsServedAndEveryByteIsGivenBack drives one service through all that can happen to it.
func TestWhatIsListedIsServedAndEveryByteIsGivenBack(t *testing.T) {
	testkit.Check(t, func(rt *rapid.T) {
		f := newFixture(t, 1<<30)
		service := f.Service(id)
		isDormant := false
		runs := map[int]string{}
		var promises []promise

		rt.Repeat(map[string]func(*rapid.T){
			"receive": func(rt *rapid.T) { f.play(rapid.IntRange(1, 9).Draw(rt, "seconds"), f.feed) },
			"outage":  func(rt *rapid.T) { f.play(rapid.IntRange(1, 50).Draw(rt, "seconds")) },
			"jump":    func(*rapid.T) { f.next += 1000 },
			"end":     func(*rapid.T) { f.feed.End() },
			"tuner": func(*rapid.T) {
				isDormant = !isDormant
				service.SetDormant(isDormant)
			},
			"play and convert": func(rt *rapid.T) {
				w, err := service.Source().Window(t.Context(), playback.Request{})
				if err != nil {
					return
				}

				for _, p := range w.Periods {
					run := w.Run(&p.Streams[0])
					require.Equal(rt, cmp.Or(runs[run.ID.Number], w.Token), w.Token, "no two runs share a number")
					runs[run.ID.Number] = w.Token

					for _, entry := range p.Streams[0].Entries {
						f.Conversions().Keep(converted.Track{Run: run, Variant: "h264"}, entry.Time, []byte("made"))
						promises = append(promises, promise{run, entry.Time, f.clock.Now().Add(graceTime)})
					}
				}
			},
			"": func(rt *rapid.T) {
				promises = slices.DeleteFunc(promises, func(p promise) bool { return !f.clock.Now().Before(p.until) })
				for _, p := range promises {
					segment, err := p.run.Segment(t.Context(), p.time, false)
					require.NoError(rt, err)
					require.Equal(rt, p.time, segment.Time)
					require.NotNil(rt, f.Conversions().Segment(converted.Track{Run: p.run, Variant: "h264"}, p.time))
				}
			},
		})

		f.feed.RemoveService(id)
		f.play(12)
		require.Zero(rt, f.Bytes())
	})
}

func TestConversionsShareTheBudget(t *testing.T) {
	f := newFixture(t, 4*segmentSize)
	f.play(4, f.feed)
	w := f.Service(id).Source().Peek(playback.Newest)
	track := converted.Track{Run: w.Run(&w.Periods[0].Streams[0]), Variant: "h264"}
	for _, entry := range w.Periods[0].Streams[0].Entries {
		f.Conversions().Keep(track, entry.Time, make([]byte, segmentSize))
	}

	f.Sweep()
	require.EqualValues(t, 4*segmentSize, f.Bytes())
	require.Len(t, f.window().Periods[0].Streams[0].Entries, 2)
}

func TestChannelsOutliveARestartUntilTheyAreForgotten(t *testing.T) {
	dir := t.TempDir()
	restart := func(run func(*Store)) {
		db, err := store.OpenDatabase(dir, slog.New(slog.DiscardHandler))
		require.NoError(t, err)
		defer db.Close()

		s := NewStore(clock.Wall{}, time.Minute, 1<<20)
		s.Restore(db)
		run(s)
	}

	restart(func(s *Store) {
		info := linear()
		info.Name = "KSNV"
		s.NewFeed("air", time.Now).UpdateService(info)
		require.False(t, s.Forget(id), "an input delivers it")
	})
	restart(func(s *Store) {
		require.Equal(t, "KSNV", s.Services()[0].Name)
		require.Empty(t, s.Snapshots()[0].Input)
		require.True(t, s.Forget(id))
	})
	restart(func(s *Store) { require.Empty(t, s.Services()) })
}

func TestTheLeastUsedFileGivesWay(t *testing.T) {
	const size = 10_000

	db, err := store.OpenDatabase("", slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	files := NewFiles(db, 4*size)
	put := func(name string) bool {
		isNew, err := files.Put(id, &media.File{Name: name, Data: bytes.Repeat([]byte(name), size)})
		require.NoError(t, err)

		return isNew
	}

	require.True(t, put("a") && put("b") && put("c"))
	require.False(t, put("a"), "a repeat is no news, but is a use")
	require.True(t, put("d"))
	require.Empty(t, files.Named("b"))

	data, err := files.Read(&files.Named("a")[0])
	require.NoError(t, err)
	require.Equal(t, bytes.Repeat([]byte("a"), size), data)

	_, err = files.Put(id, &media.File{Name: "huge", Data: make([]byte, 4*size)})
	require.ErrorContains(t, err, "larger than the quota")
	require.Len(t, files.Named("c"), 1)
}
