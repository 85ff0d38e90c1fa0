package main

import (
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/home/settings"
)

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"30": 30 * time.Second, "5min": 5 * time.Minute, "1 h": time.Hour, "1d": 24 * time.Hour,
		"1m30s":             90 * time.Second,
		"1 Hour 30 minutes": 90 * time.Minute, "0.5": 500 * time.Millisecond,
		"": 0, "5 months": 0, "1h30": 0, "5m": 5 * time.Minute, "999999999d": 0,
	} {
		got, err := parseDuration(text)
		require.Equal(t, want, got, text)
		require.Equal(t, want == 0, err != nil, text)
	}
}

func TestNumberLists(t *testing.T) {
	for text, want := range map[string][]int{
		"14-15,16-17": {14, 15, 16, 17}, `"9; 7 – 8"`: {7, 8, 9}, "20": {20}, "7 9 7": {7, 9},
		"14-": nil, "14-15-16": nil, "14-15x": nil, ",": nil, "0-3": nil,
	} {
		var list numberList
		err := list.UnmarshalText([]byte(text))
		require.Equal(t, want, list.numbers, text)
		require.Equal(t, want == nil, err != nil, text)
	}
}

func TestValuesAsPeopleTypeThem(t *testing.T) {
	t.Setenv("HOME", "/home/viewer")
	t.Setenv("ATSC3GW_TIMESHIFT", `"5 min"`)
	t.Setenv("ATSC3GW_MEMORY", `''`)
	t.Setenv("ATSC3GW_BROADBAND", "Off")
	t.Setenv("ATSC3GW_PASSWORD", `"quoted"`)
	tidyVariables()

	var flags gatewayFlags
	parser, err := kong.New(&flags, append(valueReaders(), kong.DefaultEnvars("ATSC3GW"))...)
	require.NoError(t, err)
	_, err = parser.Parse(tidyArguments(strings.Fields(
		`--data-dir='~/tv' --pace FAST --all-audiences --loop=yes --filter-codes=1,2`)))
	require.NoError(t, err)

	config, err := flags.config(new(environment))
	require.NoError(t, err)
	require.Equal(t, 5*time.Minute, config.Timeshift)
	require.Equal(t, "/home/viewer/tv", config.DataDir)
	require.Equal(t, `"quoted"`, config.Password)
	require.Equal(t, []string{"broadband"}, config.SettingsOff)
	require.Equal(t, settings.Values{AllAudiences: true, FilterCodes: []uint32{1, 2}}, config.Settings)
	require.True(t, config.Loop)
	require.False(t, config.RealTime)
}

func TestARefusalGivesAnExample(t *testing.T) {
	for flag, want := range map[string]string{
		"--timeshift=long":      "like 30s, 5min",
		"--max-conversions=300": "like 4, up to 255",
		"--filter-codes=1,x":    "like 4",
		"--broadband=maybe":     "neither true nor false",
		"--log-level=loud":      "debug, info, warn and error",
		"--loss=some":           "like 0.5",
	} {
		_, err := execute(t.Context(), "demo --listen=127.0.0.1:0 --no-mdns "+flag)
		require.ErrorContains(t, err, want)
	}
}
