#!/bin/sh
# Runs a command, and then says which tests it skipped and why. Tests note that in $ATSC3GW_SKIP_LOG.
set -u
mkdir -p "$(dirname "$ATSC3GW_SKIP_LOG")"
: >"$ATSC3GW_SKIP_LOG"

"$@"
status=$?

sort -u "$ATSC3GW_SKIP_LOG" | awk -F '\t' '
	!($1 in count) { reasons[++kinds] = $1 }
	{ count[$1]++; names[$1] = names[$1] "\n      " $2 }
	END {
		for (i = 1; i <= kinds; i++) printf "\nSkipped for want of %s:%s\n", reasons[i], names[reasons[i]]
		printf "\nTests skipped: %d\n", NR
		for (i = 1; i <= kinds; i++) printf "  %d for want of %s\n", count[reasons[i]], reasons[i]
	}'
exit $status
