package safepath

import (
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

func TestFrom(t *testing.T) {
	for location, want := range map[string]string{
		"app/index.html":             "app/index.html",
		"./app//a%20b.png":           "app/a b.png",
		"http://tv.example/logo.png": "tv.example/logo.png",
		"/etc/passwd":                "etc/passwd",
		"../x":                       "9608161c-/x",
		"%2e%2e/x":                   "9608161c-/x",
		"":                           "_",
	} {
		require.Equal(t, want, From(location), location)
	}

	require.NotEqual(t, From("a:b"), From("a*b"))
}

func TestNothingEscapes(t *testing.T) {
	pieces := rapid.SampledFrom([]string{
		"..",
		".",
		"/",
		`\`,
		"%2f",
		"%2e",
		"a",
		"\x00",
		"\xff",
		"C:",
		"file://",
		strings.Repeat("é", 200),
	})

	testkit.Check(t, func(t *rapid.T) {
		got := From(strings.Join(rapid.SliceOfN(pieces, 0, 60).Draw(t, "pieces"), ""))
		require.True(t, filepath.IsLocal(got) && fs.ValidPath(got), got)
		require.Less(t, len(got), 4096)
	})
}
