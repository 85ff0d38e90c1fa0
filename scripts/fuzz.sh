#!/bin/sh
# Runs each fuzz target for a time like 2m, or for a count like 500x. The other arguments are for the build.
# A find is kept in fuzz/testdata.
set -eu
cd "$(dirname "$0")/../fuzz"
program=../bin/fuzz.test
length=$1
shift
CGO_ENABLED=0 go test -c -vet=off "$@" -o $program .
$program -test.list '^Fuzz' | xargs -P "$(nproc)" -I '{}' sh -c '
	output=$("$0" -test.run "^$" -test.fuzz "^{}$" -test.fuzztime "$1" -test.fuzzminimizetime 20x -test.parallel 1 -test.fuzzcachedir ../bin/fuzz-cache 2>&1) ||
		{ echo "$output"; exit 1; }
	echo "{}: $(echo "$output" | grep execs | tail -n 1)"' $program "$length"
