#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# JFFS2 keeps what was synced on NOR. The driver is spi-nor.
# Without jffs2-strike-out-stale-dirents: the name is back after 'mount_files'
# Without jffs2-strike-out-stale-dirents: the name is back after 'mount_read_only_first'
# Without jffs2-collect-with-the-current-size: the size after 'append'
# Without jffs2-collect-with-the-current-size: the size after 'shorten'
. testlib.sh
. subject.sh
. load.sh

# How far before its name a directory entry has the byte in which it is struck out.
TYPE_BEFORE_NAME=37

format() {
	use_driver mainline
	add_partition $((16 * block))
	flash_erase --quiet "/dev/mtd$partition" 0 0
	mount_files
	# For the erases that follow the first mount.
	sleep 3
}

remount() {
	unmount_files
	mount_files
}

mount_read_only_first() {
	mount -t jffs2 -o ro "mtd$partition" "/mnt/$chip"
	mount -o remount,rw "/mnt/$chip"
}

# name_stays_deleted MOUNT
# The power has failed in a rename, before the old entry was struck out.
name_stays_deleted() {
	local old device
	format
	device=/dev/mtd$partition
	echo old >"/mnt/$chip/target"
	ln "/mnt/$chip/target" "/mnt/$chip/keeps-the-inode"
	echo new >"/mnt/$chip/draft"
	old=$(findtext "$device" target)
	mv "/mnt/$chip/draft" "/mnt/$chip/target"
	unmount_files
	cat "$device" >/tmp/image
	printf '\340' | dd of=/tmp/image bs=1 seek=$((old - TYPE_BEFORE_NAME)) conv=notrunc 2>/dev/null
	flashcp /tmp/image "$device"
	"$1"
	assert_equal new "$(cat "/mnt/$chip/target")" "the renamed file"
	rm "/mnt/$chip/target"
	remount
	[ ! -e "/mnt/$chip/target" ] || fail "the name is back after '$1'"
}

append() {
	echo "one more line" >>"$1"
}

shorten() {
	truncate -s $(($(stat -c %s "$1") - 3)) "$1"
}

# keeps_size CHANGE
# The collector waits for the lock while CHANGE writes, and runs as soon as that is dropped.
keeps_size() {
	local collector expected log="/mnt/$chip/log"
	format
	# Blocks with nothing but small pieces of one page, which cannot be copied as they are.
	for _ in $(seq 200); do
		append "/mnt/$chip/draft"
	done
	# The end is in another page, or the collector would rewrite it too.
	truncate -s 8192 "/mnt/$chip/draft"
	append "/mnt/$chip/draft"
	mv "/mnt/$chip/draft" "$log"
	collector=$(grep -ls ^jffs2_gcd /proc/[0-9]*/comm | cut -d / -f 3)
	renice -20 -p "$collector"
	sleep 1
	sim transfer-cost 30000
	"$1" "$log" &
	usleep 45000
	# That makes it collect one node.
	kill -HUP "$collector"
	wait $!
	expected=$(stat -c %s "$log")
	sleep 10
	sim transfer-cost 100
	remount
	assert_equal "$expected" "$(stat -c %s "$log")" "the size after '$1'"
}

# provoke NAME COMMAND...
provoke() {
	check_chips th25d-40la "$@"
	release_files
}

provoke "a deleted name stays deleted" name_stays_deleted mount_files
provoke "so it does if the mount was read-only at first" name_stays_deleted mount_read_only_first
provoke "garbage collection does not undo an append" keeps_size append
provoke "nor a truncation" keeps_size shorten
finish
