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

func TestAChannelOpensWhileItsFirstSegmentArrives(t *testing.T) {
	for _, protocol := range []lls.Protocol{lls.ProtocolROUTE, lls.ProtocolMMTP} {
		t.Run(protocol.String(), func(t *testing.T) {
			r := broadcast.New(t, station.Load(protocol, 1, 2_000_000, 2), time.Minute)
			provisional := awaitWindow(r, broadcast.Pattern)
			require.True(t, provisional.IsProvisional)
			require.Less(t, r.Clock.Now().Sub(broadcast.Start), 1200*time.Millisecond)
			require.WithinDuration(t, broadcast.Start, provisional.Anchor, 300*time.Millisecond)

			picture := &provisional.Periods[0].Streams[0]
			require.True(t, provisional.PartialsOf(picture)[0].Chunks[0].Independent)
			require.Contains(t, string(manifest.Write(provisional, manifest.URLs{})), `suggestedPresentationDelay="PT5`)
			require.NotContains(t, string(manifest.Write(provisional, manifest.URLs{})), ` r="1"`, "only one segment is listed")

			_, err := r.WindowNow(broadcast.Pattern, playback.LowLatency)
			require.ErrorIs(t, err, playback.UnplayableError{State: media.StateTuning}, "others wait for whole segments")
			peeked := r.Service(broadcast.Pattern).Source().Peek(playback.Newest)
			require.False(t, peeked.HasBegun(), "and so do recordings")

			r.Play(3 * time.Second)
			begun := r.Window(broadcast.Pattern)
			require.Equal(t, provisional.Token, begun.Token)
			require.Equal(t, provisional.Periods[0].ID, begun.Periods[0].ID)
			for i, predicted := range provisional.Periods[0].Streams {
				listed := begun.Periods[0].Streams[i]
				require.Equal(t, predicted.Run, listed.Run)
				require.Equal(t, predicted.Rendition, listed.Rendition)
				require.Equal(t, predicted.Offset, listed.Offset)
				require.Equal(t, predicted.Entries[0].Time, listed.Entries[0].Time)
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

func TestAChannelDoesNotOpenWithoutAPromisedTrack(t *testing.T) {
	const soundTSI = 20

	r := broadcast.New(t, station.Load(lls.ProtocolROUTE, 1, 2_000_000, 2), time.Minute)
	r.Lose = losesTSI(soundTSI, 2*time.Second)
	w := awaitWindow(r, broadcast.Pattern)
	require.False(t, w.IsProvisional, "by the time that the sound comes, the timeline has an earlier picture to begin with")
}

func TestAChannelThatBeginsOtherwiseThanItOpenedGetsOtherURLs(t *testing.T) {
	r := broadcast.New(t, station.Load(lls.ProtocolROUTE, 1, 2_000_000, 2), time.Minute)
	provisional := awaitWindow(r, broadcast.Pattern)
	require.True(t, provisional.IsProvisional)

	// The input starts over in another place, as if the first segments had never been.
	later := broadcast.New(t, station.Load(lls.ProtocolROUTE, 1, 2_000_000, 2), time.Minute)
	later.Play(7 * time.Second)
	for _, s := range later.Window(broadcast.Pattern).Periods[0].Streams {
		r.Feed.AddSegment(broadcast.Pattern, new(*s.Entries[2].Segment))
	}

	begun := r.Window(broadcast.Pattern)
	require.NotEqual(t, provisional.Token, begun.Token)
	_, err := provisional.Run(&provisional.Periods[0].Streams[0]).Init()
	require.ErrorIs(t, err, fault.ErrNotFound)
}
