# Adds the host's Intel or AMD graphics, which convert the picture. Docker refuses to start with a device that the
# host lacks, so this is a file of its own:
#
#   RENDER_GROUP=$(stat -c %g /dev/dri/renderD128) docker compose -f compose.yaml -f compose.gpu.yaml up -d
services:
  atsc3gw:
    devices: [/dev/dri]
    group_add: ["${RENDER_GROUP:?set it to the number of the group that owns /dev/dri/renderD128}"]
