#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# JFFS2 moves its write buffer to another block when a write fails.
# Without jffs2-recover-the-wbuf-without-iget: jffs2_wbuf_recover: Failed to iget
. testlib.sh
. subject.sh
. load.sh

FILES=20

mount_jffs2() {
	mount -t jffs2 -o compr=none "mtd$partition" /mnt
}

format() {
	rebind
	add_partition $((12 * block))
	flash_erase --quiet "/dev/mtd$partition" 0 0
	mount_jffs2
}

remount() {
	umount /mnt
	mount_jffs2
}

# With such long names, it is a directory entry that fills the buffer.
creates_files_on_a_worn_block() {
	local number
	format
	echo the-first-file >/mnt/first
	sync
	sim fail-program $(($(findtext "/dev/mtd$partition" the-first-file) / block * block))
	for number in $(seq "$FILES"); do
		: >"/mnt/$(printf '%0250d' "$number")"
	done
	assert_logged 'jffs2_flush_wbuf\(\): Write failed'
	remount
	assert_equal $((FILES + 1)) "$(find /mnt -type f | wc -l)" files
	umount /mnt
	renew_chips
}

# Each dip tears a page, and so fails one write.
outlives_failed_writes() {
	local round
	format
	churn /tmp/record /mnt start 1 6000
	for round in $(seq 60); do
		sim dip $((round % 7 + 1)) programs
		churn /tmp/record /mnt run 8
		sim cancel
		[ $((round % 10)) -ne 0 ] || remount
		echo 3 >/proc/sys/vm/drop_caches
		churn /tmp/record /mnt check
	done
	assert_logged 'Recovery of wbuf succeeded'
	# A command can follow a dip before the driver has had a chance to notice it.
	sim acknowledge
	umount /mnt
}

check_chips fm25ls02bi3 "a write fails while a file is created" creates_files_on_a_worn_block
check_chips fm25ls02bi3 "writes fail in every kind of change" outlives_failed_writes
finish
