package mpegts

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// followFromTheStart streams a service for some time from its first packet, and ends it. It also returns how far the
// stream was ever behind the air, once it had begun.
func followFromTheStart(
	t *testing.T,
	r *broadcast.Reception,
	id media.ServiceID,
	length time.Duration,
) (stream []byte, behind time.Duration) {
	t.Helper()
	const step = 50 * time.Millisecond

	r.Play(step)
	s := newRemuxer(r, id, &stream)
	s.IsOriginal = false
	s.Renditions = r.Renditions()
	s.muxer.counters = map[uint16]uint8{}
	catchUp := func() {
		for progressed := true; progressed; {
			w, err := r.WindowNow(id, s.mode())
			if err != nil {
				return
			}

			s.take(t.Context(), w)
			progressed, err = s.advance(t.Context())
			require.NoError(t, err)
		}
	}

	for at := step; at < length; at += step {
		catchUp()
		if len(stream) > 0 {
			behind = max(behind, at-(s.sent-firstTime))
		}

		r.Play(step)
	}

	r.End()
	catchUp()

	return stream, behind
}

func TestAStreamThatBeginsWithItsChannelStaysCloseAndLosesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		lineup func() station.Lineup
		id     media.ServiceID
		behind time.Duration
	}{
		"route": {lineup: load(lls.ProtocolROUTE), id: broadcast.Pattern, behind: 900 * time.Millisecond},
		"mmtp":  {lineup: load(lls.ProtocolMMTP), id: broadcast.Pattern, behind: 900 * time.Millisecond},
		// The first segment of each Period is waited for.
		"periods": {lineup: func() station.Lineup { return nil }, id: broadcast.Periods, behind: 2 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			r := broadcast.New(t, c.lineup(), time.Minute)
			early, behind := followFromTheStart(t, r, c.id, 10*time.Second)
			require.Less(t, behind, c.behind)

			var whole []byte
			newRemuxer(r, c.id, &whole).Run(t.Context())
			for _, pid := range []uint16{0x100, 0x101} {
				require.NotEmpty(t, demux(t, whole).units[pid])
				require.Equal(t, demux(t, whole).units[pid], demux(t, early).units[pid])
			}
		})
	}
}

func load(protocol lls.Protocol) func() station.Lineup {
	return func() station.Lineup { return station.Load(protocol, 1, 200_000, 2) }
}

func TestPicturesAreTakenOnlyAsFarAsNoneIsMissingBetweenThem(t *testing.T) {
	init := &bmff.Init{Timescale: 1}
	var frames []queuedFrame
	for _, shown := range []int64{0, 4, 2, 1, 3, 8, 6} {
		frames = append(
			frames,
			queuedFrame{init: init, sample: bmff.Sample{Duration: 1}, shownAt: media.Duration(shown, 1)},
		)
	}

	require.Len(t, shownWithoutHoles(frames[:4], 0, time.Hour), 1)
	require.Len(t, shownWithoutHoles(frames, 0, time.Hour), 5)
	require.Len(t, shownWithoutHoles(frames, 0, 3*time.Second), 1, "the later ones have no captions yet")
}
