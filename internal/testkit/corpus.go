package testkit

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// CorpusPath returns the path of a file in the corpus. Without a corpus it skips the
// test, or fails it under CI.
func CorpusPath(tb testing.TB, name string) string {
	tb.Helper()
	root := os.Getenv("ATSC3GW_CORPUS")
	if root == "" {
		root = filepath.Join(folder(), "..", "..", "..", "shared", "corpus")
	}

	if _, err := os.Stat(root); err != nil {
		Missing(tb, "the corpus (set ATSC3GW_CORPUS)")
	}

	return filepath.Join(root, name)
}

func folder() string {
	_, self, _, _ := runtime.Caller(0)
	return filepath.Dir(self)
}

// Corpus returns the content of a file in the corpus.
func Corpus(tb testing.TB, name string) []byte {
	tb.Helper()
	data, err := os.ReadFile(CorpusPath(tb, name))
	if err != nil {
		tb.Fatal(err)
	}

	return data
}

// Missing skips a test for want of something, or fails it under CI.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf("this test needs %s", what)
	}

	tb.Skipf("this test needs %s", what)
}
