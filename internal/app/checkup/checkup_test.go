package checkup

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

func TestTheSignalIsJudgedByItsLastSeconds(t *testing.T) {
	air := broadcast.New(t, nil, 10*time.Second)
	signal := &Signal{Snapshots: air.Snapshots}
	random := rand.New(rand.NewPCG(1, 2))
	receive := func(seconds int, loss float64) (entries []health.Entry) {
		air.Lose = func(*udp.Datagram) bool { return random.Float64() < loss }
		for range seconds {
			air.Play(time.Second)
			entries = signal.Check(air.Clock.Now())
		}

		return entries
	}

	air.Lose = func(*udp.Datagram) bool { return true }
	air.Play(600 * time.Millisecond)
	for range 20 {
		require.Empty(t, receive(1, 0), "joining in mid-segment is no loss")
	}

	ruined := receive(10, 0.2)
	require.Len(t, ruined, 1)
	require.Equal(t, health.Serious, ruined[0].Severity)
	require.Contains(t, ruined[0].Text, "2.1 Pattern, 3.1 Periods and 4.1 MMTP is too weak to watch")
	require.Equal(t, []string{"3000-1", "3000-2", "3000-3"}, ruined[0].Services)

	weak := receive(40, 0.003)
	require.Equal(t, health.SignalWeak, weak[len(weak)-1].Code)
	require.Empty(t, receive(20, 0), "a signal that has recovered is good")
	require.Contains(t, receive(30, 1)[0].Text, "No picture or sound is arriving on 2.1 Pattern")
}

// The meter is read at random times, through changes of the loss and new tunings. Whenever the loss has been steady
// for as long as the meter remembers, the verdict must be that loss's.
func TestTheVerdictOnASteadyLoss(t *testing.T) {
	shares := map[signalQuality]float64{goodSignal: 0.0002, weakSignal: 0.003, ruinedSignal: 0.05}
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		now := broadcast.Start

		var meter lossMeter
		var flow media.Flow
		for range 10 {
			want := signalQuality(random.IntN(len(shares)))
			if random.IntN(3) == 0 {
				flow = media.Flow{}
			}

			var got signalQuality
			for end := now.Add(45 * time.Second); now.Before(end); {
				milliseconds := 1 + random.Int64N(1100)
				now = now.Add(time.Duration(milliseconds) * time.Millisecond)
				flow.Bytes += 100_000 * milliseconds
				flow.LostBytes += int64(100_000 * float64(milliseconds) * shares[want])
				got = meter.read(now, []media.Flow{flow})
			}

			require.Equal(t, want, got, "seed %d", seed)
		}
	}
}

func TestAnInputThatIsLostIsSeriousUnlessAnotherReceives(t *testing.T) {
	statuses := []input.Status{{Spec: "http://tuner/", State: input.StateReconnecting, Message: "unexpected EOF"}}
	check := Inputs(nil, func() []input.Status { return statuses })

	entries := check(broadcast.Start)
	require.Equal(t, health.Serious, entries[0].Severity)
	require.Contains(t, entries[0].Text, "No signal is coming from http://tuner/. Check that it is on")
	require.NotContains(t, entries[0].Text, "EOF")

	statuses = append(statuses, input.Status{Spec: "udp://eth1", State: input.StateReceiving})
	entries = check(broadcast.Start)
	require.Len(t, entries, 1)
	require.Equal(t, health.Warning, entries[0].Severity)
}

func TestAChannelWithOnlyAC4NeedsADecoder(t *testing.T) {
	textFor := func(ffmpeg *transcode.FFmpeg, formats ...string) string {
		channel := live.Snapshot{Service: &media.Service{Name: "KSNV"}, State: media.StateLive}
		for _, format := range formats {
			track := &media.Track{Kind: media.Audio, Init: &media.Init{Init: new(bmff.Init)}}
			track.Init.Format = format
			channel.Tracks = append(channel.Tracks, timeline.Stats{Track: track})
		}

		check := Decoder(
			func() []live.Snapshot { return []live.Snapshot{channel} },
			func() *transcode.FFmpeg { return ffmpeg },
		)

		return health.TextOf(check(broadcast.Start), health.CannotConvert)
	}

	require.Contains(t, textFor(new(transcode.FFmpeg), "ac-4"), "no sound on KSNV")
	require.Empty(t, textFor(new(transcode.FFmpeg), "ac-4", "mp4a"))
	require.Empty(t, textFor(&transcode.FFmpeg{Formats: []string{"ac-4"}}, "ac-4"))
	require.Empty(t, textFor(nil, "ac-4"), "ffmpeg has not been asked yet")
}

type tunerWith []health.Entry

func (t tunerWith) Health() []health.Entry { return t }

func TestATunerAndAnotherInputStandInForEachOther(t *testing.T) {
	gone := tunerWith{{Code: health.TunerUnreachable, Severity: health.Serious, Text: "It is gone."}}
	for _, c := range []struct {
		tuner tunerWith
		other input.State
		want  health.Severity
	}{
		{nil, input.StateWaiting, health.Warning},
		{gone, input.StateReceiving, health.Warning},
		{gone, input.StateWaiting, health.Serious},
	} {
		check := Inputs([]Tuner{c.tuner}, func() []input.Status { return []input.Status{{State: c.other}} })
		require.Equal(t, c.want, check(broadcast.Start)[0].Severity, c)
	}
}

func TestManyChannelsAreCounted(t *testing.T) {
	require.Equal(t, "A, B, C and 3 other channels", enumerate([]string{"A", "B", "C", "D", "E", "F"}))
}
