package fault

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestRepeatsAreLoggedOnceAMinute(t *testing.T) {
	var (
		out     strings.Builder
		counter Counter
	)

	log := slog.New(slog.NewTextHandler(&out, nil))
	for second := range 90 {
		counter.Add("1-2", BadPacket, errors.New("short"))
		counter.Summarize(log, time.Unix(int64(second), 0))
	}

	require.Equal(t, 2, strings.Count(out.String(), "\n"))
	require.Contains(t, out.String(), "service=1-2 times=60 last=short")
	require.Equal(t, []Count{{"1-2", BadPacket, 90, "short"}}, counter.Counts())
}
