package cache_test

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/dash"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// These tests are written as a program against the released names would be.

var id = broadcast.Pattern

// receiving returns a store that has received some seconds of the built-in station.
func receiving(t *testing.T, d time.Duration) (*cache.Store, *broadcast.Reception) {
	t.Helper()
	air := broadcast.New(t, station.Load(lls.ProtocolROUTE, 1, 1_000_000, 1), 4*time.Second)
	air.Play(d)

	return (*cache.Store)(air.Store), air
}

func windowOf(t *testing.T, service *cache.Service, options cache.WindowOptions) (*cache.Window, cache.Run) {
	t.Helper()
	w, err := service.Window(t.Context(), options)
	require.NoError(t, err)

	return &w, cache.Run{Service: service, Token: w.Token, ID: w.Periods[0].Streams[0].Run}
}

func TestAWindowBecomesAManifestWhoseSegmentsAreThere(t *testing.T) {
	store, _ := receiving(t, 8*time.Second)
	service := store.Service(id)
	require.Same(t, service, store.Service(id))
	require.Nil(t, store.Service(media.ServiceID{}))

	w, run := windowOf(t, service, cache.WindowOptions{})
	require.Nil(t, w.Growths)
	w.Location = "http://elsewhere/"
	document := string(dash.Manifest(w, "http://time/"))
	require.Contains(t, document, "<Location>http://elsewhere/</Location>")
	require.Contains(t, document, `media="`+w.Token+`-1/$Time$.m4s"`)

	entries := w.Periods[0].Streams[0].Entries
	segment, err := service.Segment(t.Context(), w.Token, timeline.Key{Run: run.ID, Time: entries[0].Time}, false)
	require.NoError(t, err)
	require.Equal(t, entries[0].Segment.Data, segment.Bytes()) //nolint:staticcheck // a released name
	require.Equal(t, entries[:2], run.Between(entries[0].Time, entries[1].End()))

	_, err = service.Init("another", run.ID)
	require.ErrorIs(t, err, cache.ErrNotFound)
}

func TestLowLatencyAndAnEarlyStartKeepTheirFields(t *testing.T) {
	store, air := receiving(t, 50*time.Millisecond)
	service := store.Service(id)
	service.WantPictureInChunks()
	service.WantSoundInChunks()
	_, err := service.Window(t.Context(), cache.WindowOptions{})
	require.ErrorIs(t, err, cache.UnplayableError{State: media.StateTuning})

	air.Play(700 * time.Millisecond)
	w, run := windowOf(t, service, cache.WindowOptions{Early: true})
	require.True(t, w.IsOpening && w.IsEarly)
	require.NotContains(t, string(dash.Manifest(w, "")), "ServiceDescription")

	picture := &w.Periods[0].Streams[0]
	_, arriving := w.Received(picture)
	require.Equal(t, w.GrowthsOf(picture)[0].Chunks, arriving.Chunks)
	require.Equal(t, arriving.Chunks, run.Chunks(t.Context(), arriving.Time, 0, false))

	early, _ := service.PeekEarly()
	plain, _ := service.Peek()
	require.Len(t, early.Periods, 1)
	require.Empty(t, plain.Periods)

	air.Play(time.Second)
	w, _ = windowOf(t, service, cache.WindowOptions{LowLatency: true})
	require.True(t, w.BeganHastily)
	require.Contains(t, string(dash.Manifest(w, "")), "ServiceDescription")
}

func TestReadersWaitForWhatIsToCome(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store, air := receiving(t, 3*time.Second)
		w, run := windowOf(t, store.Service(id), cache.WindowOptions{})
		entries := w.Periods[0].Streams[0].Entries
		latest := entries[len(entries)-1]

		var next *timeline.Entry
		var later cache.Window
		go func() { next, _ = run.After(t.Context(), latest.Time) }()
		go func() {
			isLater := func(other *cache.Window) bool { return other.End > w.End+time.Second }
			later, _ = run.Service.Window(t.Context(), cache.WindowOptions{Wait: true, Until: isLater})
		}()

		synctest.Wait()
		air.Play(3 * time.Second)
		synctest.Wait()
		require.Equal(t, latest.End(), next.Time)
		require.Greater(t, later.End, w.End+time.Second)

		air.End()
		_, err := run.After(t.Context(), latest.Time+1e9)
		require.ErrorContains(t, err, "the run has ended")
	})
}

func TestAVariantStaysWithItsSegment(t *testing.T) {
	store, air := receiving(t, 3*time.Second)
	w, run := windowOf(t, store.Service(id), cache.WindowOptions{})
	at := w.Periods[0].Streams[0].Entries[0].Time

	run.AddVariantChunk("x", at, 0, chunk.Chunk{Data: []byte("first")})
	run.KeepVariant("x", at, []byte("first"))
	run.KeepVariant("x", at, []byte("second"))
	require.Equal(t, "first", string(run.Variant(t.Context(), "x", at, true)))
	require.Len(t, run.VariantChunks(t.Context(), "x", at, 0, true), 1)

	w, _ = windowOf(t, run.Service, cache.WindowOptions{})
	require.Greater(t, w.Converted[cache.VariantRun{Run: run.ID, Variant: "x"}], at)

	air.Play(20 * time.Second)
	require.Nil(t, run.Variant(t.Context(), "x", at, false))
}

func TestAPastGoesInFrontOfTheWindowOrPlaysByItself(t *testing.T) {
	store, air := receiving(t, 5*time.Second)
	earlier, _ := store.Service(id).Peek()
	past := &cache.Past{Presentation: earlier.Presentation, Token: earlier.Token, Depth: time.Hour}
	first := past.Periods[0].Streams[0].Entries[0]
	store.Service(id).SetPast(past)
	air.Play(3 * time.Second)
	runtime.GC()

	for _, service := range []*cache.Service{store.Service(id), store.NewPlayback(&media.Service{Name: "Nova"}, past)} {
		w, run := windowOf(t, service, cache.WindowOptions{Rewind: true})
		require.Equal(t, earlier.Start(), w.Start())
		require.Equal(t, time.Hour, w.Depth)

		segment, err := run.Segment(t.Context(), first.Time, false)
		require.NoError(t, err)
		require.Equal(t, first.Segment.Data, segment.Data)
	}

	require.Len(t, store.Services(), 1, "a playback is on no list")
	store.Service(id).SetPast(nil)
	w, _ := store.Service(id).PeekWithPast()
	require.Greater(t, w.Start(), earlier.Start())
}
