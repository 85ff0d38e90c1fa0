package gateway

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestTheStationsClockConfirmsOursOrWarns(t *testing.T) {
	now := time.Unix(1.8e9, 0)

	var clocks airClocks
	clocks.note("wrong", airReading{ahead: -24 * time.Hour, at: now})
	require.False(t, clocks.confirms("wrong", now))
	require.Contains(t, clocks.problem(now), "24h0m0s away")

	clocks.note("TAI", airReading{ahead: 37 * time.Second, at: now})
	require.True(t, clocks.confirms("TAI", now))
	require.Empty(t, clocks.problem(now), "then it is the other station that is wrong")
	require.False(t, clocks.confirms("TAI", now.Add(time.Hour)))
}
