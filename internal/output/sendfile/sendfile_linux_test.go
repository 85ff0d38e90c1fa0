package sendfile

import (
	"bytes"
	"errors"
	"io"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestOnlyWhatIsPopularBecomesAFile(t *testing.T) {
	var f Files
	data := bytes.Repeat([]byte("segment"), minSize)
	now := time.Unix(1, 0)
	for range minRequests - 1 {
		require.Nil(t, f.Open("a", data, now))
	}

	first := f.Open("a", data, now)
	second := f.Open("a", data, now)
	f.Sweep(now.Add(2 * idleTime))
	require.Zero(t, f.bytes)
	for _, file := range []*os.File{first, second} {
		got, err := io.ReadAll(file)
		require.NoError(t, errors.Join(err, file.Close()))
		require.Equal(t, data, got, "eviction disturbs no reader")
	}
}
