#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A write that fails on a NOR does not spoil the later ones. JFFS2 puts its next node in the
# same place unless `retlen` tells it that the failed write has used the cells.
. testlib.sh
. subject.sh
. load.sh

# keeps_later_files NTH
# The chip loses power in that program of one file, and is back before the next is written.
keeps_later_files() {
	add_partition $((16 * block))
	mtdctl "/dev/mtd$partition" erase 0 $((16 * block))
	mount_files
	# JFFS2 erases and marks the blocks in the background.
	sleep 10
	cp /tmp/sample "/mnt/$chip/earlier"
	# Made now, since JFFS2 can do without the first node of a file.
	touch "/mnt/$chip/failed" "/mnt/$chip/later"
	sim cut-power "$1"
	if cat /tmp/sample >>"/mnt/$chip/failed"; then
		fail "a chip without power took the file"
	fi
	sim power-cycle
	cat /tmp/sample >>"/mnt/$chip/later"
	unmount_files
	mount_files
	cmp /tmp/sample "/mnt/$chip/earlier"
	cmp /tmp/sample "/mnt/$chip/later"
	unmount_files
	rebind
	# The driver cannot know what state a chip without power is in.
	sim acknowledge
}

quieten_console
for nth in 1 2 3; do
	for label in fm25q16 ft25h04 th25d-40la; do
		check_chips $label "JFFS2 keeps the files that follow a cut in program $nth" keeps_later_files $nth
		release_files
	done
done
finish
