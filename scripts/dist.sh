#!/bin/sh
# Writes an archive, a .deb and an .rpm for each processor to dist/. The argument is the version.
set -eu

version=${1:?there is no git tag to take the version from, so run make dist VERSION=v1.2.3}

# A package's version must begin with a number, and one between releases must sort after the last of them.
case $version in
v[0-9]*) PACKAGE_VERSION=$(echo "${version#v}" | sed -E 's/-([0-9]+)-(g[0-9a-f]+)/+\1.\2/; s/-dirty$/.dirty/') ;;
*) PACKAGE_VERSION=0.0.0+$(echo "$version" | tr - .) ;;
esac
export PACKAGE_VERSION

rm -rf dist
for arch in amd64 arm64 arm; do
	name=atsc3gw-$version-linux-$arch
	CGO_ENABLED=0 GOOS=linux GOARCH=$arch go build -trimpath -ldflags "-s -w -X main.version=$version" \
		-o "dist/$name/atsc3gw" ./cmd/atsc3gw
	cp -r README.md LICENSE docs deploy ui/static/vendor/shaka-player.LICENSE.txt "dist/$name"
	tar -C dist -czf "dist/$name.tar.gz" "$name"

	export PACKAGE_ARCH=$arch PACKAGE_PROGRAM="dist/$name/atsc3gw"
	[ $arch != arm ] || PACKAGE_ARCH=arm7
	for format in deb rpm; do
		bin/nfpm package --config deploy/nfpm.yaml --packager $format --target dist
	done
	rm -r "dist/$name"
done

cd dist
sha256sum -- *.tar.gz *.deb *.rpm >SHA256SUMS
