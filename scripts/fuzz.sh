#!/bin/sh
# Runs each fuzz target for a time like 2m, or for a count like 500x. The other arguments are for the build.
# A find is kept in the testdata folder of its package.
set -eu
cd "$(dirname "$0")/.."
length=$1
shift
export length bin="$PWD/bin/fuzz" build_flags="$*"

find . -name node_modules -prune -o -name fuzz_test.go -exec dirname {} \; | xargs -P "$(nproc)" -I '{}' sh -euc '
	cd "$0"
	program="$bin/$(basename "$0").test"
	CGO_ENABLED=0 go test -c -vet=off -ldflags=-s $build_flags -o "$program" .
	for target in $("$program" -test.list "^Fuzz"); do
		if ! output=$("$program" -test.run "^$" -test.fuzz "^$target$" -test.fuzztime "$length" \
			-test.fuzzminimizetime 20x -test.parallel 1 -test.fuzzcachedir "$program.cache" 2>&1); then
			echo "$output"
			exit 1
		fi
		echo "$0 $target: $(echo "$output" | grep execs | tail -n 1)"
	done' '{}'
