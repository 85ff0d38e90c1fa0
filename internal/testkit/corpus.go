package testkit

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

const corpusVariable = "ATSC3GW_CORPUS"

// corpusRoot returns the corpus's folder, or "" if there is none. A folder that has been asked for must exist.
func corpusRoot(tb testing.TB) string {
	tb.Helper()
	if root := os.Getenv(corpusVariable); root != "" {
		require.DirExists(tb, root, "%s names a folder that is missing", corpusVariable)
		return root
	}

	root := filepath.Join(folder(), "..", "..", "..", "shared", "corpus")
	if _, err := os.Stat(root); err != nil {
		return ""
	}

	return root
}

// CorpusPath returns the path of a file in the corpus. Without a corpus it skips the test.
func CorpusPath(tb testing.TB, name string) string {
	tb.Helper()
	root := corpusRoot(tb)
	if root == "" {
		Missing(tb, "the corpus of other people's captures (set "+corpusVariable+")")
	}

	return filepath.Join(root, name)
}

// folder returns the folder of this package's source.
func folder() string {
	_, self, _, _ := runtime.Caller(0)
	return filepath.Dir(self)
}

// Corpus returns the content of a file in the corpus.
func Corpus(tb testing.TB, name string) []byte {
	tb.Helper()
	data, err := os.ReadFile(CorpusPath(tb, name))
	require.NoError(tb, err)

	return data
}

// ValidateXML checks a document against a schema of the corpus. It does so in a subtest,
// so that the rest of the test still runs where there is no corpus.
func ValidateXML(t *testing.T, document []byte, schema string) {
	t.Helper()
	t.Run("schema", func(t *testing.T) {
		if corpusRoot(t) == "" {
			Missing(t, "the corpus's XML schemas, for one check; the rest of the test ran")
		}

		path := CorpusPath(t, "schemas/"+schema)
		Run(t, document, "xmllint", "--nonet", "--noent", "--noout", "--path", folder(), "--schema", path, "-")
	})
}

// ValidateMPD checks an MPD against the DASH schema.
func ValidateMPD(t *testing.T, mpd []byte) {
	t.Helper()
	ValidateXML(t, mpd, "dash/DASH-MPD.xsd")
}
