package settings_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

func TestLanguagesAreReadAsPeopleTypeThem(t *testing.T) {
	for typed, want := range map[string][]string{
		"":            nil,
		"es":          {"es"},
		"SPA,  en-US": {"es", "en"},
		`"Spanish"`:   {"es"},
	} {
		s, err := settings.Open(broadcast.Database(t), settings.Values{Language: typed})
		require.NoError(t, err, typed)
		require.Equal(t, want, s.Languages(), typed)
	}

	_, err := settings.Open(broadcast.Database(t), settings.Values{Language: "Elvish"})
	require.ErrorContains(t, err, "like es or Spanish")
	_, err = settings.Open(broadcast.Database(t), settings.Values{SoundLevel: "11"})
	require.ErrorContains(t, err, "neither phone nor broadcast")
}
