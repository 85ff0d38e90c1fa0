package main

import (
	"runtime/debug"
	"strings"
)

// version is set by the linker, as the Makefile and the Dockerfile have it do.
var version string

// These are filled in by git archive, and so in the source archives of a release.
const (
	archivedTag    = "$Format:%(describe:tags)$"
	archivedCommit = "$Format:%h$"
)

func programVersion() string {
	module := ""
	if info, ok := debug.ReadBuildInfo(); ok {
		module = info.Main.Version
	}

	return firstKnown(version, archivedTag, archivedCommit, module)
}

// firstKnown passes over what git and the go command leave where they know no version.
func firstKnown(versions ...string) string {
	for _, v := range versions {
		if v != "" && v != "(devel)" && !strings.ContainsAny(v, "$%") {
			return v
		}
	}

	return "unknown"
}
