package output_test

import (
	"errors"
	"io"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/mpegts"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

var errDisk = errors.New("input/output error")

type failingDisk struct{}

func (failingDisk) Read() ([]byte, error) { return nil, errDisk }

// recordingWithDamage returns ten seconds of the built-in station, of which the disk does not give back the fifth
// segment of one stream.
func recordingWithDamage(t *testing.T, stream int) (*broadcast.Reception, playback.Source) {
	t.Helper()
	air := broadcast.New(t, nil, time.Minute)
	air.Play(10 * time.Second)
	air.End()

	presentation := air.Window(broadcast.Pattern).Presentation
	damaged := presentation.Periods[0].Streams[stream].Entries[4].Segment
	damaged.Data = nil
	damaged.Stored = failingDisk{}

	recording := playback.NewRecording("token", time.Hour)
	recording.Publish(presentation, broadcast.Start)

	return air, recording
}

func TestAFileIsNotCalledWholeWhenASegmentCannotBeRead(t *testing.T) {
	for name, stream := range map[string]int{"picture": 0, "sound": 1, "captions": 3} {
		air, recording := recordingWithDamage(t, stream)
		err := mpegts.WriteFile(t.Context(), io.Discard, mpegts.Title{}, recording, air.Renditions())
		require.ErrorIs(t, err, errDisk, name)
	}
}

func TestASegmentThatCannotBeReadIsNotConvertedAndCostsNoOther(t *testing.T) {
	ffmpeg := transcode.Probe(t.Context(), testkit.Tool(t, "ffmpeg"), "", "")
	ffmpeg.Formats = []string{"avc1", "mp4a"}
	for stream, variant := range []string{transcode.H264, transcode.AAC} {
		air, recording := recordingWithDamage(t, stream)
		pool := transcode.NewPool(func() *transcode.FFmpeg { return &ffmpeg }, air.Conversions(), 2, air.Clock,
			slog.New(slog.DiscardHandler))
		t.Cleanup(pool.Close)

		w := recording.Peek(playback.Interest{})
		source := &w.Periods[0].Streams[stream]
		for n, entry := range source.Entries[2:7] {
			data, err := pool.Segment(t.Context(), w.Run(source), variant, entry.Time, true)
			if n == 2 {
				require.ErrorIs(t, err, errDisk, variant)
			} else {
				require.NotEmpty(t, data, "%s %d: %v", variant, n, err)
			}
		}

		damaged := converted.Track{Run: w.Run(source), Variant: variant}
		require.Nil(t, pool.Converted.Segment(damaged, source.Entries[4].Time), "silence would pass for the programme")
	}
}
