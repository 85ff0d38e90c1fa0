#!/bin/sh
# Runs the tests of some packages, and prints the share of each package's statements that they reach together.
# Test support is not counted.
set -eu
cd "$(dirname "$0")/.."
profile=bin/coverage.out
counted=$(go list ./... | grep -v '/e2e\|/bench\|/testkit' | paste -sd ,)
go test -count=1 -vet=off -coverpkg="$counted" -coverprofile=$profile "$@" | sed 's/coverage:.*//'

awk 'NR > 1 { size[$1] = $2; if ($3 > 0) reached[$1] = 1 }
	END {
		for (block in size) {
			folder = block
			sub(/\/[^\/]*$/, "", folder)
			all[folder] += size[block]; all["total"] += size[block]
			if (block in reached) { hit[folder] += size[block]; hit["total"] += size[block] }
		}
		for (folder in all) printf "%5.1f%% of %5d  %s\n", 100 * hit[folder] / all[folder], all[folder], folder
	}' $profile | sort -k4
