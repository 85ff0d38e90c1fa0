package gz

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestInflate(t *testing.T) {
	packed := Deflate([]byte("table"))
	for name, data := range map[string][]byte{
		"gzip":   packed,
		"padded": append(Deflate([]byte("table")), 0, 0, 0),
		"plain":  []byte("table"),
	} {
		got, err := Inflate(data, 5)
		require.NoError(t, err, name)
		require.Equal(t, "table", string(got), name)
	}

	_, err := Inflate(packed[:len(packed)-3], 5)
	require.Error(t, err)
	_, err = Inflate(Deflate(make([]byte, 1<<20)), 1000)
	require.ErrorContains(t, err, "more than 1000 bytes")
}
