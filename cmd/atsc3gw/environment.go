package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// listFromEnvironment reads a repeatable flag's variable. On the command line a
// comma is part of the value, because paths and URLs have them.
func listFromEnvironment(name string) []string {
	var values []string
	for value := range strings.SplitSeq(os.Getenv(name), ",") {
		value = unquote(value)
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
	if rest, tilde := strings.CutPrefix(path+"/", "~/"); tilde {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}

	return path
}

// readFile reads a user's file. A file with a byte order mark, as Windows writes, is turned into UTF-8.
func readFile(path string) ([]byte, error) {
	data, err := os.ReadFile(expandHome(path))
	if err == nil {
		data, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	}

	return data, err
}

// tidyVariables unquotes the ATSC3GW_ variables and unsets the empty ones, which compose files and NAS forms leave
// behind. A password is not touched, because any character may be part of a password.
func tidyVariables() {
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		// These fail only for a name that cannot exist.
		switch {
		case !strings.HasPrefix(name, "ATSC3GW_"):
		case unquote(value) == "":
			_ = os.Unsetenv(name)
		case name != "ATSC3GW_PASSWORD":
			_ = os.Setenv(name, unquote(value))
		}
	}
}

// tidyArguments unquotes the values of flags, which no shell has seen if they come from a compose file.
func tidyArguments(args []string) []string {
	tidy := slices.Clone(args)
	for i, arg := range args {
		name, value, hasValue := strings.Cut(arg, "=")
		switch {
		case name == "--password", i > 0 && args[i-1] == "--password":
		case hasValue && strings.HasPrefix(name, "--"):
			tidy[i] = name + "=" + unquote(value)
		case i > 0 && strings.HasPrefix(args[i-1], "--") && !strings.Contains(args[i-1], "="):
			tidy[i] = unquote(arg)
		}
	}

	return tidy
}
