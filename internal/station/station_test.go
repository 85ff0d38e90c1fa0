package station

import (
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// viewer checks that no channel's timeline falls behind the air.
type viewer struct {
	receive.Discard

	t         *testing.T
	start     time.Time
	timelines map[media.ServiceID]*timeline.Timeline
}

func (v *viewer) AddSegment(id media.ServiceID, s *media.Segment) {
	if v.timelines[id] == nil {
		v.timelines[id] = &timeline.Timeline{Dropped: func(err error) { require.NoError(v.t, err) }}
	}

	v.timelines[id].Add(s)
	head, _ := v.timelines[id].Head()
	require.InDelta(v.t, s.Arrived.Sub(v.start).Seconds(), head.Seconds(), 2, "%v %s, started at %d", id, s.Track.ID,
		v.start.Unix())
}

func TestEveryChannelKeepsUpFromAnyStart(t *testing.T) {
	for phase := range int64(showSeconds) {
		v := &viewer{
			Discard:   receive.Discard{},
			t:         t,
			start:     time.Unix(1.8e9+phase, 0),
			timelines: map[media.ServiceID]*timeline.Timeline{},
		}

		faults := new(fault.Counter)
		in := input.FromReader("station", New(Options{Start: v.start, Duration: 20 * time.Second}),
			input.Options{Clock: clock.Wall{}, Faults: faults, Log: slog.Default()})
		require.NoError(t, in.Run(t.Context(), receive.New(v, faults), nil))
		require.Empty(t, faults.Counts())
		for id, line := range v.timelines {
			line.End()
			require.InDelta(t, 20, line.Presentation().End.Seconds(), 0.1, id)
			for _, track := range line.Tracks() {
				require.Equal(t, 20, track.Segments)
				require.Zero(t, track.Missing)
			}
		}
	}
}
