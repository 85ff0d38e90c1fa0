#!/bin/sh
# Installs the real clients that the tests hold the gateway against.
exec "$(dirname "$0")/install-packages.sh" \
	gcc:build-essential \
	avahi-browse:avahi-utils \
	chromium:chromium \
	dbus-daemon:dbus \
	ffmpeg:ffmpeg \
	hdhomerun_config:hdhomerun-config \
	ip:iproute2 \
	nginx:nginx-light \
	tshark:tshark \
	tv_validate_file:xmltv-util \
	xmllint:libxml2-utils
