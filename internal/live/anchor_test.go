package live

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestTheAnchorFollowsDriftInSmallSteps(t *testing.T) {
	for _, excess := range []time.Duration{20 * time.Millisecond, -20 * time.Millisecond} {
		f := newFixture(t, 1<<20)
		f.play(3, f.feed)
		anchor := f.window().Anchor

		for range 600 {
			f.clock.Advance(time.Second + excess)
			f.feed.AddSegment(id, f.segment())
			f.next++

			w := f.window()
			require.LessOrEqual(t, w.Anchor.Sub(anchor).Abs(), 50*time.Millisecond)
			require.InDelta(t, 0, f.clock.Now().Sub(w.Anchor.Add(w.End)).Seconds(), 1)
			anchor = w.Anchor
		}
	}
}

func TestTheAnchorAndTheNumbersOutlastALongOutage(t *testing.T) {
	f := newFixture(t, 1<<20)
	f.play(5, f.feed)
	before := f.window()

	f.play(120)
	require.Zero(t, f.Bytes())

	f.play(3, f.feed)
	after := f.window()
	require.Equal(t, before.Anchor, after.Anchor)
	require.Greater(t, after.Periods[0].ID, before.Periods[0].ID)
	require.Greater(t, after.Periods[0].Slots[0].Number, before.Periods[0].Slots[4].Number)
}

func TestAPanicLeavesNoLockHeldAndNoWindowHalfChanged(t *testing.T) {
	f := newFixture(t, 1<<20)
	f.play(2, f.feed)

	broken := f.segment()
	broken.Period = nil
	require.Panics(t, func() { f.feed.AddSegment(id, broken) })

	f.play(2, f.feed)
	require.Len(t, f.window().Periods[0].Streams[0].Entries, 2)
	require.EqualValues(t, 2*segmentSize, f.Bytes())
}
