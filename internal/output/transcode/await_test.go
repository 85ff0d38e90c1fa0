package transcode

import (
	"context"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

func TestWhatHasJustBeenConvertedNeedsNoRoomForAJob(t *testing.T) {
	full := NewPool(nil, nil, 0, clock.Wall{}, slog.New(slog.DiscardHandler))
	defer full.Close()

	hasCome, err := full.awaitJob(t.Context(), request{}, func(context.Context, *job) bool { return true })
	require.NoError(t, err)
	require.True(t, hasCome)

	_, err = full.awaitJob(t.Context(), request{}, func(context.Context, *job) bool { return false })
	require.ErrorIs(t, err, ErrUnavailable)
}
