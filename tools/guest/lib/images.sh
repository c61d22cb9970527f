# SPDX-License-Identifier: GPL-2.0
#
# Images of what a release has stored. Needs cells.sh. A line of an image gives the chip, the
# area, a first and a last unit, and the bytes of each in hex. The test sets $units to the
# cells that count, as words of AREA:FIRST:LAST.
# shellcheck disable=SC2154 # set by subject.sh and the test

# A case's own output shows only if it fails.
exec 3>&1

# No two units of a chip get the same bytes.
seq 100000 104000 | tr '\n' '\245' >/tmp/text
tail -c 2048 /tmp/text >/tmp/other

# assert_bytes OFFSET LENGTH FILE [MTDCTL_COMMAND...]
assert_bytes() {
	local offset="$1" length="$2" file="$3"
	shift 3
	mtdctl "$dev" "$@" pread "$offset" "$length" /tmp/found
	head -c "$length" "$file" | cmp - /tmp/found || fail "$length bytes at $offset differ $*"
}

# record_image IMAGE
# Leaves the subject's $units in /tmp/image, and with RECORD=1 in the test's output too.
record_image() {
	local range
	sim unbind
	for range in $units; do
		# shellcheck disable=SC2046 # area, first and last
		read_cells $(echo "$range" | tr : ' ')
	done | sed "s/^/$chip /" >/tmp/image
	[ -z "${RECORD:-}" ] || sed "s/^/$1 /" /tmp/image >&3
	sim power-cycle
	bind_chip
}

# assert_image IMAGE
assert_image() {
	record_image "$1"
	grep "^$chip " "/data/$1" | diff - /tmp/image
}

# load_image IMAGE [LABEL]
# Gives the subject the cells that it had in the image, or that the chip LABEL had.
load_image() {
	sim unbind
	sed -n "s/^${2:-$chip} //p" "/data/$1" | write_cells
	sim power-cycle
	bind_chip
}
