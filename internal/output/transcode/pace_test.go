package transcode

import (
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

func TestAConversionThatCannotKeepUpStepsDown(t *testing.T) {
	now := clock.NewManual(time.Unix(1.8e9, 0))
	p := NewPool(nil, nil, 1, now, slog.New(slog.DiscardHandler))

	require.False(t, p.noteLoad(steps[0], 1.5), "one slow segment is no reason")
	require.False(t, p.noteLoad(steps[0], 0.5))
	require.False(t, p.noteLoad(steps[0], 1.5))
	require.True(t, p.noteLoad(steps[0], 1.5))
	_, chosen := p.choose(&FFmpeg{})
	require.Equal(t, 30, chosen.maxRate)

	for range 20 {
		p.noteLoad(chosen, 3)
		_, chosen = p.choose(&FFmpeg{})
	}

	require.Equal(t, 360, chosen.height)

	now.Advance(11 * time.Minute)
	p.Sweep()
	_, chosen = p.choose(&FFmpeg{})
	require.Equal(t, steps[0], chosen)
}

func TestHardwareThatFailsGivesWayToSoftware(t *testing.T) {
	f := &FFmpeg{pipelines: []pipeline{
		{encoder: "h264_vaapi", decodes: true},
		{encoder: "h264_vaapi"},
		{encoder: softwareEncoder},
	}}

	p := NewPool(nil, nil, 1, clock.Wall{}, slog.New(slog.DiscardHandler))
	for _, want := range append(f.pipelines, f.pipelines[2]) {
		chosen, _ := p.choose(f)
		require.Equal(t, want, chosen)
		p.noteFailure(f, chosen, false)
	}
}
