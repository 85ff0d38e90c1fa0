package template

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestExpand(t *testing.T) {
	for template, want := range map[string]string{
		"v$TOI%05d$.mps":   "v00033.mps",
		"v$TOI%01d$":       "v33",
		"$$a$$TOI$$$TOI$":  "$a$TOI$33",
		"$Other$_$TOI$.m$": "$Other$_33.m$",
	} {
		require.Equal(t, want, Expand(template, map[string]string{"TOI": "33"}))
	}
}

func TestMatch(t *testing.T) {
	number, ok := Match("$RepresentationID$/$Bandwidth$-$Number%05d$.m4s", "v1", "v1/800-00042.m4s")
	require.True(t, ok)
	require.EqualValues(t, 42, number)

	for _, name := range []string{"v2-1.m4s", "v1-.m4s", "v1-init.m4s", "v1-1.m4s.bak"} {
		_, ok := Match("$RepresentationID$-$Time$.m4s", "v1", name)
		require.False(t, ok, name)
	}
}
