#!/bin/sh
# Puts the golangci-lint that tools/go.mod names into bin. It is slow to compile, so conda-forge's build of the same
# version is taken where micromamba can get it.
set -eu
cd "$(dirname "$0")/.."
mkdir -p bin

module=github.com/golangci/golangci-lint/v2
version=$(sed -n "s|^[[:space:]]*$module v\([^ ]*\).*|\1|p" tools/go.mod)
go_release=$(go env GOVERSION | cut -d . -f 1,2)
prefix=$PWD/bin/conda

take_prebuilt() {
	command -v micromamba >/dev/null || return 1
	micromamba create --quiet --yes --prefix "$prefix" --override-channels -c conda-forge "golangci-lint=$version" || return 1
	# A linter cannot read the standard library of a later Go than its own.
	"$prefix/bin/golangci-lint" version | grep -qF "built with $go_release." || return 1
	cp "$prefix/bin/golangci-lint" bin/
}

compile() {
	CGO_ENABLED=0 GOGC=400 go -C tools build -gcflags='github.com/...=-N -l -dwarf=false' -ldflags='-s -w' \
		-o ../bin/golangci-lint "$module/cmd/golangci-lint"
}

take_prebuilt || compile
rm -rf "$prefix"
