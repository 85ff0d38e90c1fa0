#!/bin/sh
# Installs the real clients that the tests hold the gateway against.
exec "$(dirname "$0")/install-packages.sh" \
	gcc:build-essential \
	chromium:chromium \
	ffmpeg:ffmpeg \
	ip:iproute2 \
	tv_validate_file:xmltv-util \
	xmllint:libxml2-utils
