#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The chip dies while JFFS2 has data in its write buffer.
# Without jffs2-report-a-failed-flush: succeeded, but should fail .* conv=notrunc,fsync
# Without jffs2-stop-when-the-wbuf-is-lost: pc : (__jffs2_flush_wbuf|jffs2_flush_wbuf_pad)\+|PC is at __jffs2_flush_wbuf
. testlib.sh
. subject.sh
. load.sh

BLOCKS=16

die_under_jffs2() {
	rebind
	create_files $((BLOCKS * 8192 - 2 * 8192)) 512
	echo synced >"/mnt/$chip/log"
	sync
	# Or fsync would first check the nodes, and then need no flush of its own.
	sleep 3
	sim fail-bus 1 forever
}

revive() {
	sim cancel
	unmount_files
	mount_files
	assert_files
	assert_contains "$(cat "/mnt/$chip/log")" synced
	write_files 8
	unmount_files
}

fsync_fails() {
	die_under_jffs2
	echo lost | assert_fails "$chip/log" dd of="/mnt/$chip/log" bs=7 seek=1 conv=notrunc,fsync
	revive
}

# Each flush that fails uses up a block.
stops_writing() {
	die_under_jffs2
	echo buffered >>"/mnt/$chip/log"
	for _ in $(seq "$BLOCKS"); do
		sync
	done
	assert_logged 'Refusing further writes'
	assert_fails EROFS touch "/mnt/$chip/new"
	revive
}

# provoke NAME COMMAND
provoke() {
	check_chips nx25f011b "$@"
	flashsim nx25f011b cancel
	release_files
}

provoke "fsync reports a flush that failed" fsync_fails
provoke "JFFS2 stops writing when no block is left" stops_writing
finish
