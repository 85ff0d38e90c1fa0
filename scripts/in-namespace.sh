#!/bin/sh
# Runs a command with no network but loopback, where atsc3gw.local names that.
set -eu

as_root=""
[ "$(id -u)" = 0 ] || as_root=--map-root-user

hosts=$(mktemp)
trap 'rm -f "$hosts"' EXIT
echo "127.0.0.1 localhost atsc3gw.local $(hostname)" >"$hosts"

# WebKit looks up no name on a machine that has no address but 127.0.0.1.
setup='mount --bind "$0" /etc/hosts && ip link set lo up && ip address add 127.0.0.2/8 dev lo'
PATH="$PATH:/usr/sbin:/sbin" unshare $as_root --net --mount sh -c "$setup"' && exec "$@"' "$hosts" "$@"
