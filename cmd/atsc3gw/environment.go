package main

import (
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// listFromEnvironment reads a repeatable flag's variable. On the command line a
// comma is part of the value, because paths and URLs have them.
func listFromEnvironment(name string) []string {
	var values []string
	for value := range strings.SplitSeq(os.Getenv(name), ",") {
		value = strings.TrimSpace(value)
		if value != "" {
			values = append(values, value)
		}
	}

	return values
}

// defaultDataDir returns the folder for state by the XDG convention. With no home it returns "", and
// nothing is kept.
func defaultDataDir() string {
	if state := os.Getenv("XDG_STATE_HOME"); state != "" {
		return filepath.Join(state, "atsc3gw")
	}

	if home, err := os.UserHomeDir(); err == nil {
		return filepath.Join(home, ".local", "state", "atsc3gw")
	}

	return ""
}

// expandHome expands a leading ~/, which the shell does not do in a variable or in --flag=~/x.
func expandHome(path string) string {
	if rest, tilde := strings.CutPrefix(path, "~/"); tilde {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}

	return path
}

// readFile reads a user's file. If it has a byte order mark, as Windows writes them, it is turned into UTF-8.
func readFile(path string) ([]byte, error) {
	data, err := os.ReadFile(expandHome(path))
	if err == nil {
		data, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	}

	return data, err
}

// unsetEmptyVariables lets an empty variable stand for none, as compose files and NAS forms leave them.
func unsetEmptyVariables() {
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		if strings.HasPrefix(name, "ATSC3GW_") && strings.TrimSpace(value) == "" {
			_ = os.Unsetenv(name) // it fails only for a name that cannot exist
		}
	}
}
