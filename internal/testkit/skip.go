package testkit

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Missing skips a test for want of something. If ATSC3GW_SKIP_LOG names a file, it also
// appends the reason and the test's name there, for the summary at the end of a run.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if path := os.Getenv("ATSC3GW_SKIP_LOG"); path != "" {
		log, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
		require.NoError(tb, err)

		program := strings.TrimSuffix(filepath.Base(os.Args[0]), ".test")
		test, _, _ := strings.Cut(tb.Name(), "/")
		_, err = fmt.Fprintf(log, "%s\t%s.%s\n", what, program, test)
		require.NoError(tb, errors.Join(err, log.Close()))
	}

	tb.Skipf("this test needs %s", what)
}
