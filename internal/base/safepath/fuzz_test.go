package safepath_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/safepath"
	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
)

func FuzzFrom(f *testing.F) {
	target := func(t *testing.T, data []byte) {
		path := safepath.From(string(data))
		require.True(t, filepath.IsLocal(path), path)
	}

	seeds.Fuzz(f, target,
		seeds.Texts(`http://a/../b`),
	)
}
