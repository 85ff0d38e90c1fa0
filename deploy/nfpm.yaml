# The .deb and .rpm packages. scripts/dist.sh sets the variables.
name: atsc3gw
arch: ${PACKAGE_ARCH}
version: ${PACKAGE_VERSION}
section: video
maintainer: The atsc3gw project
description: ATSC 3.0 (NextGen TV) home gateway
homepage: https://github.com/atsc3gw/atsc3gw
license: MIT
suggests: [jellyfin-ffmpeg8]
contents:
  - src: ${PACKAGE_PROGRAM}
    dst: /usr/bin/atsc3gw
    expand: true
  - src: deploy/atsc3gw.service
    dst: /usr/lib/systemd/system/atsc3gw.service
  - src: deploy/atsc3gw.env
    dst: /etc/default/atsc3gw
    type: config|noreplace
    # It may come to hold the password.
    file_info: {mode: 0600}
  - src: docs
    dst: /usr/share/doc/atsc3gw/docs
    type: tree
  - src: README.md
    dst: /usr/share/doc/atsc3gw/README.md
  - src: LICENSE
    dst: /usr/share/doc/atsc3gw/copyright
  - src: ui/static/vendor/shaka-player.LICENSE.txt
    dst: /usr/share/doc/atsc3gw/shaka-player.LICENSE.txt
scripts:
  postinstall: deploy/after-install.sh
  preremove: deploy/before-removal.sh
