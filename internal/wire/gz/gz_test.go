package gz_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
)

func TestInflate(t *testing.T) {
	packed := gz.Deflate([]byte("table"))
	for name, data := range map[string][]byte{
		"gzip":   packed,
		"padded": append(gz.Deflate([]byte("table")), 0, 0, 0),
		"plain":  []byte("table"),
	} {
		got, err := gz.Inflate(data, 5)
		require.NoError(t, err, name)
		require.Equal(t, "table", string(got), name)
	}

	_, err := gz.Inflate(packed[:len(packed)-3], 5)
	require.Error(t, err)
	_, err = gz.Inflate(gz.Deflate(make([]byte, 1<<20)), 1000)
	require.ErrorContains(t, err, "more than 1000 bytes")
}
