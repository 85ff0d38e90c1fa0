#!/bin/sh
# Installs the Debian package of each COMMAND:PACKAGE whose command is missing. A path may stand for the command.
# It starts no daemon, now or at the next boot: the tests run their own.
set -eu

missing=""
for pair in "$@"; do
	case ${pair%%:*} in
	/*) [ -e "${pair%%:*}" ] ;;
	*) PATH="$PATH:/usr/sbin:/sbin" command -v "${pair%%:*}" >/dev/null ;;
	esac || missing="$missing ${pair#*:}"
done
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
	echo "Please install these, or their equivalents on this system:$missing" >&2
	exit 1
fi
sudo=""
[ "$(id -u)" = 0 ] || sudo=sudo

# Debian's packages start their daemons unless this file forbids it. A system's own file is put back.
policy=/usr/sbin/policy-rc.d
restore_policy() {
	$sudo rm -f $policy
	[ ! -e $policy.atsc3gw ] || $sudo mv $policy.atsc3gw $policy
}
[ ! -e $policy ] || $sudo mv $policy $policy.atsc3gw
trap restore_policy EXIT
trap 'exit 1' INT TERM HUP
printf '#!/bin/sh\nexit 101\n' | $sudo tee $policy >/dev/null
$sudo chmod +x $policy

new_units=""
for unit in nginx.service avahi-daemon.service avahi-daemon.socket; do
	[ -e "/lib/systemd/system/$unit" ] || new_units="$new_units $unit"
done

$sudo apt-get update -qq
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing

for unit in $new_units; do
	if [ -e "/lib/systemd/system/$unit" ] && command -v systemctl >/dev/null; then
		$sudo systemctl disable --quiet "$unit"
	fi
done
