package live

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

const segmentSize = 100

var (
	id    = media.ServiceID{BSID: 1, Service: 2}
	video = &media.Track{ID: "v", Kind: media.Video, Init: &media.Init{Init: &bmff.Init{Timescale: 1000}}}
)

type fixture struct {
	*Store
	t     *testing.T
	clock *clock.Manual
	feed  *Feed
	next  uint64
}

func linear() *media.Service {
	return &media.Service{
		ID:    id,
		Stage: media.StageDescribed,
		Entry: lls.Service{
			Category:  lls.CategoryVideo,
			Signaling: lls.Signaling{Protocol: lls.ProtocolROUTE, Dst: lls.Address},
		},
	}
}

func newFixture(t *testing.T, budget int64) *fixture {
	t.Helper()
	f := &fixture{t: t, clock: clock.NewManual(time.Unix(1e9, 0))}
	f.Store = NewStore(f.clock, 5*time.Second, budget)
	f.feed = f.NewFeed("first", f.clock.Now)
	f.feed.UpdateService(linear())
	return f
}

// play delivers segments of a second each, through the given feeds.
func (f *fixture) play(seconds int, feeds ...*Feed) {
	for range seconds {
		f.clock.Advance(time.Second)
		for _, feed := range feeds {
			feed.AddSegment(id, f.segment())
		}

		f.next++
		f.Sweep()
	}
}

// segment returns the next segment, as it arrives now.
func (f *fixture) segment() *media.Segment {
	return &media.Segment{
		Track:    video,
		Period:   &media.Period{},
		Time:     1000 * f.next,
		Duration: 1000,
		Data:     make([]byte, segmentSize),
		Arrived:  f.clock.Now(),
	}
}

func (f *fixture) window() playback.Window {
	w, err := f.Service(id).Source().Window(f.t.Context(), playback.Request{})
	require.NoError(f.t, err)
	return w
}

func (f *fixture) has(w playback.Window, at uint64) bool {
	_, err := w.Run(&w.Periods[0].Streams[0]).Segment(f.t.Context(), 1000*at, false)
	return err == nil
}

func (f *fixture) state() media.State { return f.Snapshots()[0].State }

func TestStates(t *testing.T) {
	f := newFixture(t, 1<<30)
	require.Equal(t, media.StateTuning, f.state())
	f.play(11)
	require.Equal(t, media.StateSilent, f.state())
	f.play(1, f.feed)
	require.Equal(t, media.StateLive, f.state())
	f.play(12)
	require.Equal(t, media.StateSilent, f.state())
	require.NotEmpty(t, f.window().Periods, "players sit out an outage")
	f.play(60)
	require.Zero(t, f.Bytes())
	f.play(1, f.feed)
	f.feed.End()
	f.play(600)
	require.Equal(t, media.StateEnded, f.state())
	require.True(t, f.window().Ended)

	protected := linear()
	protected.Entry.Protected = true
	f.feed.UpdateService(protected)
	_, err := f.Service(id).Source().Window(t.Context(), playback.Request{Wait: true})
	require.ErrorIs(t, err, playback.UnplayableError{State: media.StateEncrypted})
}

func TestListedSegmentsOutliveTheWindow(t *testing.T) {
	f := newFixture(t, 1<<30)
	f.play(20, f.feed)
	require.EqualValues(t, 5*segmentSize, f.Bytes(), "nothing is kept for nobody")
	w := f.window()
	f.play(8, f.feed)
	require.True(t, f.has(w, 15))
	f.play(3, f.feed)
	require.False(t, f.has(w, 15))
	require.EqualValues(t, 5*segmentSize, f.Bytes())
}

func TestDroppedServiceStillServesWhatItListed(t *testing.T) {
	f := newFixture(t, 1<<30)
	f.play(2, f.feed)
	w := f.window()
	f.feed.RemoveService(id)
	require.Empty(t, f.Snapshots())
	require.True(t, f.has(w, 0))
	f.play(11)
	require.Nil(t, f.Service(id))
	require.Zero(t, f.Bytes())
}

func TestBudgetShortensTheWindow(t *testing.T) {
	f := newFixture(t, 3*segmentSize)
	f.play(10, f.feed)
	require.Len(t, f.window().Periods[0].Streams[0].Entries, 3)
}

func TestRequestWaitsForTheNextSegment(t *testing.T) {
	f := newFixture(t, 1<<30)
	f.play(1, f.feed)
	w := f.window()
	results := make(chan error)
	ask := func(at uint64) {
		_, err := w.Run(&w.Periods[0].Streams[0]).Segment(t.Context(), 1000*at, true)
		results <- err
	}

	go ask(1)
	go ask(2)
	f.clock.AwaitTimers(2)
	f.play(1, f.feed)
	require.NoError(t, <-results)
	f.play(11)
	require.ErrorIs(t, <-results, fault.ErrNotFound)
}

func TestSecondInputTakesOverFromASilentOne(t *testing.T) {
	f := newFixture(t, 1<<30)
	second := f.NewFeed("second", f.clock.Now)
	second.UpdateService(linear())
	f.play(3, f.feed, second)
	require.Equal(t, "first", f.Snapshots()[0].Input)
	f.play(7, second)
	require.Equal(t, "second", f.Snapshots()[0].Input)
	require.Equal(t, media.StateLive, f.state())
}

// A segment that an outage cut short is salvaged when the signal returns, and so arrives very late.
func TestOneLateSegmentDoesNotMoveTheAnchor(t *testing.T) {
	const outage = 25

	f := newFixture(t, 1<<20)
	f.play(5, f.feed)
	anchor := f.window().Anchor

	f.clock.Advance(time.Second)
	cutShort := f.segment()
	f.clock.Advance(outage * time.Second)
	f.feed.AddSegment(id, cutShort)
	require.Equal(t, anchor, f.window().Anchor)

	f.next += 1 + outage
	f.play(15, f.feed)
	require.Equal(t, anchor, f.window().Anchor)
}

func TestAStallThatIsNotCaughtUpBecomesAHole(t *testing.T) {
	f := newFixture(t, 1<<30)
	f.play(3, f.feed)
	anchor := f.window().Anchor
	require.Equal(t, f.clock.Now().Add(-3*time.Second), anchor)

	f.clock.Advance(3 * time.Second)
	f.play(12, f.feed)
	require.Equal(t, anchor, f.window().Anchor)
	require.Equal(t, f.clock.Now(), anchor.Add(f.window().End))
}

// The air returns in the middle of a segment, which only the fallback can then give whole.
func TestTheRemainsOfAnOutageDoNotStopTheFallback(t *testing.T) {
	f := newFixture(t, 1<<30)
	fallback := f.NewFallback()
	fallback.UpdateService(linear())
	f.play(3, f.feed)

	cutShort := f.segment()
	cutShort.Salvaged = true
	f.play(5, fallback)
	f.feed.AddSegment(id, cutShort)
	require.Empty(t, f.Service(id).Aired().Arriving)

	f.play(1, fallback, f.feed)
	require.True(t, f.Service(id).Aired().Arriving[video.ID], "a whole segment shows that the air is back")
}
