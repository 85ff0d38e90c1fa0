#!/bin/sh
# An upgrade restarts a gateway that runs. A first installation starts none: that is for its owner to do.
set -e

if [ -d /run/systemd/system ]; then
	systemctl daemon-reload
	systemctl try-restart atsc3gw.service
fi
