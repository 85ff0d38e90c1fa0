package settings

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestLanguagesGoByTheirOwnNames(t *testing.T) {
	for typed, want := range map[string][]string{
		"Español":                 {"es"},
		"espanol, FRANÇAIS":       {"es", "fr"},
		"Espan\u0303ol Francais":  {"es", "fr"},
		"Haitian Creole; English": {"ht", "en"},
		"Tiếng Việt, 한국어, en-US":  {"vi", "ko", "en"},
	} {
		languages, err := parseLanguages(typed)
		require.NoError(t, err, typed)
		require.Equal(t, want, languages, typed)
	}
}
