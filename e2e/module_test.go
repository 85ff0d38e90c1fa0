package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

// Go refuses internal packages to another module, so this fails if the example needs one.
func TestTheExampleRunsInAnotherModule(t *testing.T) {
	t.Parallel()

	root, err := filepath.Abs("..")
	require.NoError(t, err)

	outside := t.TempDir()
	require.NoError(t, os.CopyFS(filepath.Join(outside, "testdata"), os.DirFS("../receive/testdata")))
	for _, name := range []string{"receive/example_test.go", "go.mod", "go.sum"} {
		data, err := os.ReadFile(filepath.Join(root, name))
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(outside, filepath.Base(name)), data, 0o600))
	}

	const module = "github.com/atsc3gw/atsc3gw"
	testkit.Run(t, nil, "go", "-C", outside, "mod", "edit", "-module=example.org/viewer",
		"-require="+module+"@v0.0.0", "-replace="+module+"="+root)

	output, _ := testkit.Run(t, nil, "go", "-C", outside, "test", "-v", ".")
	require.Contains(t, output, "--- PASS: Example")
}
