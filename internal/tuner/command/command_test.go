package command

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

func TestAFailedTuneCommandIsTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var ranAt []float64
		var reports []error
		began := time.Now()
		run := func() error {
			ranAt = append(ranAt, time.Since(began).Seconds())
			if len(ranAt) < 8 {
				return errors.New("exit status 1")
			}

			return nil
		}

		keepTuned(t.Context(), clock.Wall{}, run, func(err error) { reports = append(reports, err) })
		require.Equal(t, []float64{0, 1, 3, 7, 15, 31, 61, 91}, ranAt)
		require.EqualError(t, reports[0], "the tune command has failed, and is tried again (exit status 1)")
		require.NoError(t, reports[7])
	})
}
