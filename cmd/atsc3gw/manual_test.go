package main

import (
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/alecthomas/kong"
	"github.com/stretchr/testify/require"
)

// flagsOf returns the names of a command's flags.
func flagsOf(t *testing.T, command any) (names []string) {
	t.Helper()
	parser, err := kong.New(command, append(valueReaders(), kong.NoDefaultHelp())...)
	require.NoError(t, err)
	for _, flag := range parser.Model.Flags {
		names = append(names, flag.Name)
	}

	return names
}

// firstGroups returns what the first group of a pattern holds in each match.
func firstGroups(pattern, text string) (groups []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}

	return groups
}

func TestTheManualHasTheFlagsOfServeAndDemo(t *testing.T) {
	page, err := os.ReadFile("../../docs/configuration.md")
	require.NoError(t, err)
	serve := flagsOf(t, new(serveCommand))
	demo := flagsOf(t, new(demoCommand))

	inTables := firstGroups("\\n\\| `--([a-z0-9-]+)", string(page))
	require.ElementsMatch(t, append([]string{"log-level", "log-format"}, serve...), inTables)

	sentences := firstGroups(`so it lacks([^.]*)\.`, string(page))
	require.Len(t, sentences, 1)
	onlyOfServe := slices.DeleteFunc(serve, func(name string) bool { return slices.Contains(demo, name) })
	require.ElementsMatch(t, onlyOfServe, firstGroups("`--([a-z0-9-]+)`", sentences[0]))
}
