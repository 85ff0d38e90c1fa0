package settings_test

import (
	"log/slog"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

func open(t *testing.T, flags settings.Values) *settings.Settings {
	t.Helper()
	s, err := settings.Open(broadcast.Database(t), flags)
	require.NoError(t, err)

	return s
}

func TestPatch(t *testing.T) {
	for name, c := range map[string]struct {
		flags, want    settings.Values
		patch, problem string
	}{
		"one setting": {patch: `{"broadband":true}`, want: settings.Values{Broadband: true}},
		"a byte order mark": {
			patch: "\ufeff" + `{"home":"fips:032003"}`,
			want:  settings.Values{Home: "fips:032003"},
		},
		"an unknown name":      {patch: `{"broadband":true,"colour":1}`, problem: "colour"},
		"all or none":          {patch: `{"broadband":true,"home":"89101"}`, problem: "is not a place"},
		"text after the first": {patch: `{"broadband":true} x`, problem: "must be one JSON object, like"},
		"one that a flag sets": {
			flags:   settings.Values{Broadband: true},
			want:    settings.Values{Broadband: true},
			patch:   `{"broadband":false}`,
			problem: "broadband is set by a flag",
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t, c.flags)
			err := s.Patch([]byte(c.patch))
			if c.problem == "" {
				require.NoError(t, err)
			} else {
				require.ErrorContains(t, err, c.problem)
			}

			require.Equal(t, c.want, s.Get())
		})
	}
}

func TestFlagsOverruleStoredSettingsForOneRun(t *testing.T) {
	dir := t.TempDir()
	run := func(flags settings.Values, patch string) settings.Values {
		db, err := store.OpenDatabase(dir, slog.Default())
		require.NoError(t, err)
		defer db.Close()

		s, err := settings.Open(db, flags)
		require.NoError(t, err)
		require.NoError(t, s.Patch([]byte(patch)))

		return s.Get()
	}

	run(settings.Values{}, `{"home":"fips:032003"}`)
	require.Equal(t, "sgc:35", run(settings.Values{Home: "sgc:35"}, `{"broadband":true}`).Home)
	require.Equal(t, settings.Values{Home: "fips:032003", Broadband: true}, run(settings.Values{}, `{}`))
	require.Equal(t, []string{"home"}, open(t, settings.Values{Home: "sgc:35"}).Fixed())
}

func TestShows(t *testing.T) {
	clark := []aeat.Location{{Type: "FIPS", Value: "032003"}}
	for name, c := range map[string]struct {
		values settings.Values
		alert  aeat.Message
		want   bool
	}{
		"no home": {settings.Values{}, aeat.Message{Audience: "public", Locations: clark}, true},
		"at home": {
			settings.Values{Home: "fips:032003"},
			aeat.Message{Audience: "public", Locations: clark},
			true,
		},
		"elsewhere": {
			settings.Values{Home: "fips:032031"},
			aeat.Message{Audience: "public", Locations: clark},
			false,
		},
		"another audience":  {settings.Values{}, aeat.Message{Audience: "restricted"}, false},
		"for all audiences": {settings.Values{AllAudiences: true}, aeat.Message{Audience: "restricted"}, true},
	} {
		require.Equal(t, c.want, open(t, c.values).Shows(&c.alert), name)
	}
}

func TestWants(t *testing.T) {
	for _, c := range []struct {
		own, codes []uint32
		want       bool
	}{
		{nil, []uint32{1}, true},
		{[]uint32{1}, nil, true},
		{[]uint32{1, 2}, []uint32{2, 3}, true},
		{[]uint32{1}, []uint32{2}, false},
	} {
		require.Equal(t, c.want, open(t, settings.Values{FilterCodes: c.own}).Wants(c.codes), "%v", c)
	}
}

func TestListeningFollowsItsDefaultUntilItIsSet(t *testing.T) {
	s, err := settings.Open(broadcast.Database(t), settings.Values{})
	require.NoError(t, err)
	require.False(t, s.KeepsListening())

	s.ListenByDefault()
	require.True(t, s.KeepsListening())
	require.NoError(t, s.Patch([]byte(`{"keepListening": false}`)))
	require.False(t, s.KeepsListening())
}

func TestAFlagWithACountyThatDoesNotExistShowsEveryAlert(t *testing.T) {
	s := open(t, settings.Values{Home: "fips:032030"})
	require.Equal(t, "anywhere", s.HomeAsUnderstood())
	require.Contains(t, s.HomeProblem(), "there is no county 030 in Nevada")
}

func TestAStoredHomeThatIsNoLongerAcceptedIsAnywhere(t *testing.T) {
	db, err := store.OpenDatabase(t.TempDir(), slog.Default())
	require.NoError(t, err)
	defer db.Close()

	db.Put(store.TableSettings, "settings", settings.Values{Home: "fips:89101"})
	require.NoError(t, db.Flush())

	s, err := settings.Open(db, settings.Values{})
	require.NoError(t, err)
	require.Equal(t, "fips:89101", s.Get().Home)
	require.Equal(t, "anywhere", s.HomeAsUnderstood())
	require.NoError(t, s.Patch([]byte(`{"broadband": true}`)))
}

func TestAFlagThatIsOffOverrulesAStoredOn(t *testing.T) {
	db, err := store.OpenDatabase(t.TempDir(), slog.Default())
	require.NoError(t, err)
	defer db.Close()

	db.Put(store.TableSettings, "settings", settings.Values{Broadband: true})
	require.NoError(t, db.Flush())

	s, err := settings.Open(db, settings.Values{}, "broadband")
	require.NoError(t, err)
	require.False(t, s.Get().Broadband)
	require.Equal(t, []string{"broadband"}, s.Fixed())
}
