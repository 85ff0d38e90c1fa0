package watchdog_test

import (
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/watchdog"
)

func TestHealth(t *testing.T) {
	var w watchdog.Watchdog

	now := time.Unix(1e9, 0)
	pass := func(seconds int) {
		for range seconds {
			now = now.Add(time.Second)
			w.Check(now)
		}
	}

	task := w.Add("reception")
	pass(60)
	require.NoError(t, w.Health(now), "a task may be idle")

	task.Begin()
	pass(20)
	require.NoError(t, w.Health(now))

	pass(20)
	require.EqualError(t, w.Health(now), "reception has stopped")

	task.End()
	pass(1)
	require.NoError(t, w.Health(now))
	require.EqualError(t, w.Health(now.Add(time.Minute)), "housekeeping has stopped")

	w.Fail(io.ErrUnexpectedEOF)
	require.ErrorIs(t, w.Health(now), io.ErrUnexpectedEOF)
}
