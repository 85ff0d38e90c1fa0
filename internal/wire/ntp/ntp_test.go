package ntp

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestSecondsOnBothSidesOf2036(t *testing.T) {
	for seconds, want := range map[uint32]string{
		2_208_988_800: "1970-01-01T00:00:00Z",
		1<<32 - 1:     "2036-02-07T06:28:15Z",
		1:             "2036-02-07T06:28:17Z",
		0:             "0001-01-01T00:00:00Z",
	} {
		require.Equal(t, want, FromSeconds(seconds).Format(time.RFC3339))
		require.Equal(t, seconds, Seconds(FromSeconds(seconds)))
	}
}
