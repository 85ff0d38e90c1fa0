package gz_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
)

func FuzzDecode(f *testing.F) {
	target := func(t *testing.T, data []byte) {
		for _, algorithm := range []string{"gzip", "zlib"} {
			plain, _ := gz.Decode(algorithm, data, 1<<16)
			require.LessOrEqual(t, len(plain), max(len(data), 1<<16))
		}
	}

	seeds.Fuzz(f, target,
		[][]byte{gz.Deflate([]byte("text"))},
	)
}
