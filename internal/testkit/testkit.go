// Package testkit holds what tests share: the corpus of captures from other
// people's equipment, outside tools, and seeded property checks.
package testkit

import (
	"bytes"
	"flag"
	"os/exec"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// Check runs a property with a fixed seed, unless -rapid.seed gives another.
func Check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		require.NoError(t, flag.Set("rapid.seed", "3"))
	}

	require.NoError(t, flag.Set("rapid.nofailfile", "true"))
	rapid.Check(t, property)
}

// CheckFew is Check with fewer cases, for a property that takes long. -rapid.checks still gives another number.
func CheckFew(t *testing.T, cases int, property func(*rapid.T)) {
	t.Helper()
	if checks := flag.Lookup("rapid.checks"); checks.Value.String() == checks.DefValue {
		require.NoError(t, flag.Set("rapid.checks", strconv.Itoa(cases)))
	}

	Check(t, property)
}

// Tool returns the path of a program that a test needs.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		// An ordinary user's PATH lacks the folder of nginx and avahi-daemon.
		path, err = exec.LookPath("/usr/sbin/" + name)
	}

	if err != nil {
		Missing(tb, name)
	}

	return path
}

// Run runs a tool that must succeed, and returns what it printed on each stream.
func Run(tb testing.TB, stdin []byte, name string, args ...string) (stdout, stderr string) {
	tb.Helper()
	var out, diagnostics bytes.Buffer
	cmd := exec.CommandContext(tb.Context(), Tool(tb, name), args...)
	cmd.Stdin = bytes.NewReader(stdin)
	cmd.Stdout = &out
	cmd.Stderr = &diagnostics
	require.NoError(tb, cmd.Run(), "%s %v: %s", name, args, &diagnostics)
	return out.String(), diagnostics.String()
}
