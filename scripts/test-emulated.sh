#!/bin/sh
# Runs the tests of some packages, and then the demo, for another processor: GOARCH EMULATOR PACKAGE...
set -eu

arch=$1
emulator=$2
shift 2

CGO_ENABLED=0 GOARCH=$arch go test -count=1 -vet=off -timeout 1h -exec "$emulator" "$@"

folder=$(mktemp -d)
CGO_ENABLED=0 GOARCH=$arch go build -o "$folder/atsc3gw" ./cmd/atsc3gw
mkfifo "$folder/output"
"$emulator" "$folder/atsc3gw" demo --listen=127.0.0.1:0 --no-mdns --log-level=warn >"$folder/output" &
demo=$!
trap 'kill $demo; wait $demo; rm -r "$folder"' EXIT
exec 3<"$folder/output"
read -r line <&3
url=${line##* }

# One channel is sent by ROUTE and the other by MMTP.
for service in 3000-1 3000-3; do
	curl --silent --fail --retry 30 --retry-delay 1 --retry-all-errors --output /dev/null "${url}live/$service/manifest.mpd"
	ffmpeg -v error -xerror -nostdin -i "${url}live/$service/stream.ts" -frames:v 90 -f null -
	echo "ok  	the demo's service $service plays on $arch"
done
