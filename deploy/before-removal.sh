#!/bin/sh
# dpkg says "remove" and rpm says "0" when it is no upgrade. The data folder stays, with its recordings.
set -e

if [ "$1" = remove ] || [ "$1" = 0 ]; then
	[ ! -d /run/systemd/system ] || systemctl disable --now atsc3gw.service
fi
