package output_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/manifest"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const step = 50 * time.Millisecond

// awaitWindow plays until a viewer who wants to start early gets a window.
func awaitWindow(r *broadcast.Reception, id media.ServiceID) *playback.Window {
	for {
		r.Play(step)
		if r.Service(id) == nil {
			continue
		}

		if w, err := r.WindowNow(id, playback.FastStart); err == nil {
			return w
		}
	}
}

func TestAChannelStartsWhileItsFirstSegmentArrives(t *testing.T) {
	for _, protocol := range []lls.Protocol{lls.ProtocolROUTE, lls.ProtocolMMTP} {
		t.Run(protocol.String(), func(t *testing.T) {
			r := broadcast.New(t, station.Load(protocol, 1, 2_000_000, 2), time.Minute)
			first := awaitWindow(r, broadcast.Pattern)
			require.True(t, first.IsProvisional)
			require.Less(t, r.Clock.Now().Sub(broadcast.Start), 1200*time.Millisecond)
			require.WithinDuration(t, broadcast.Start, first.Anchor, 300*time.Millisecond)

			picture := &first.Periods[0].Streams[0]
			require.True(t, first.PartialsOf(picture)[0].Chunks[0].Independent)
			require.Contains(t, string(manifest.Write(first, manifest.URLs{})), `suggestedPresentationDelay="PT5`)
			mpd := string(manifest.Write(first, manifest.URLs{}))
			require.NotContains(t, mpd, ` r="1"`, "only one segment is listed")

			_, err := r.WindowNow(broadcast.Pattern, playback.LowLatency)
			tuning := playback.UnplayableError{State: media.StateTuning}
			require.ErrorIs(t, err, tuning, "others wait for whole segments")
			peeked := r.Service(broadcast.Pattern).Source().Peek(playback.Newest)
			require.False(t, peeked.HasBegun(), "and so do recordings")

			r.Play(3 * time.Second)
			begun := r.Window(broadcast.Pattern)
			require.Equal(t, first.Token, begun.Token)
			require.Equal(t, first.Periods[0].ID, begun.Periods[0].ID)
			for i, expected := range first.Periods[0].Streams {
				listed := begun.Periods[0].Streams[i]
				require.Equal(t, expected.Run, listed.Run)
				require.Equal(t, expected.Rendition, listed.Rendition)
				require.Equal(t, expected.Offset, listed.Offset)
				require.Equal(t, expected.Entries[0].Time, listed.Entries[0].Time)
			}
		})
	}
}

func losesTSI(tsi uint32, until time.Duration) func(*udp.Datagram) bool {
	return func(d *udp.Datagram) bool {
		var p lct.Packet
		return d.Dst.Port() == 5001 && p.Parse(d.Payload) == nil && p.TSI == tsi && d.Time.Sub(broadcast.Start) < until
	}
}

func TestAChannelDoesNotStartFastWithoutAPromisedTrack(t *testing.T) {
	const soundTSI = 20

	r := broadcast.New(t, station.Load(lls.ProtocolROUTE, 1, 2_000_000, 2), time.Minute)
	r.Lose = losesTSI(soundTSI, 2*time.Second)
	w := awaitWindow(r, broadcast.Pattern)
	require.False(t, w.IsProvisional, "when the sound comes, the timeline has an earlier picture to begin with")
}

func TestAChannelThatBeginsOtherwiseThanItsProvisionalPeriodGetsOtherURLs(t *testing.T) {
	r := broadcast.New(t, station.Load(lls.ProtocolROUTE, 1, 2_000_000, 2), time.Minute)
	first := awaitWindow(r, broadcast.Pattern)
	require.True(t, first.IsProvisional)

	// The input starts over in another place, as if the first segments had never been.
	later := broadcast.New(t, station.Load(lls.ProtocolROUTE, 1, 2_000_000, 2), time.Minute)
	later.Play(7 * time.Second)
	for _, s := range later.Window(broadcast.Pattern).Periods[0].Streams {
		r.Feed.AddSegment(broadcast.Pattern, new(*s.Entries[2].Segment))
	}

	begun := r.Window(broadcast.Pattern)
	require.NotEqual(t, first.Token, begun.Token)
	_, err := first.Run(&first.Periods[0].Streams[0]).Init()
	require.ErrorIs(t, err, fault.ErrNotFound)
}
