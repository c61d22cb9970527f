#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# JFFS2 keeps what was synced on a flash where it cannot strike out old nodes.
# Without jffs2-keep-a-needed-deletion-dirent: the name is back
# Without jffs2-keep-overlaps-beside-a-torn-node: /file differ
. testlib.sh
. subject.sh
. load.sh
. crashes.sh

# Leaves the entry of file-a, with padding behind it, in a block that garbage collection seldom
# takes, and its deletion in one that it soon will.
delete_name_beside_cold_data() {
	local folder="/mnt/$chip"
	start_crashes "$size" 1 1
	ln "$folder/anchor" "$folder/file-a"
	sync
	cat /tmp/noise >"$folder/cold"
	cat /tmp/noise >"$folder/hot"
	rm "$folder/file-a"
	cat /tmp/noise >>"$folder/hot"
	rm "$folder/hot"
	unmount_files
}

# Where a block lies means nothing to JFFS2, and after some use any order comes about.
reverse_blocks() {
	local number
	for number in $(seq $((size / 8192 - 1)) -1 0); do
		dd if="$dev" bs=8192 skip="$number" count=1 2>/dev/null
	done >/tmp/reversed
	flashcp /tmp/reversed "$dev"
}

# Garbage collection picks its blocks by the clock, hence several tries.
name_stays_deleted() {
	local order
	random_file /tmp/noise 9000
	for order in true reverse_blocks true reverse_blocks true reverse_blocks; do
		release_files
		rebind
		delete_name_beside_cold_data
		$order
		mount_files
		cat /tmp/noise /tmp/noise /tmp/noise /tmp/noise >"/mnt/$chip/filler"
		while head -c 3000 /tmp/noise >>"/mnt/$chip/filler"; do
			unmount_files
			mount_files
			[ ! -e "/mnt/$chip/file-a" ] || fail "the name is back"
		done
	done
}

# overwrite OFFSET LENGTH
# Changes the file, and its copy in RAM.
overwrite() {
	random_file /tmp/piece "$2"
	for file in "/mnt/$chip/file" /tmp/expected; do
		dd if=/tmp/piece of="$file" bs="$2" seek="$1" oflag=seek_bytes conv=notrunc 2>/dev/null
	done
}

# keeps_overwrites TWIN_BYTES
# Follows a file's only block with that much of a copy, as garbage collection would leave it.
keeps_overwrites() {
	local first
	rebind
	start_crashes "$size" 1 1
	rm -f /tmp/expected
	overwrite 0 2000
	unmount_files
	first=$(findtext "$dev" "$CRASHES_ANCHOR")
	mtdctl "$dev" pread $((first / 8192 * 8192)) 8192 /tmp/block erase 0 "$size" \
		pwrite 0 2560 /tmp/block pwrite 8192 "$1" /tmp/block
	mount_files
	# On a slow kernel it would have time to add copies of its own.
	kill -STOP "$(grep -ls ^jffs2_gcd /proc/[0-9]*/comm | cut -d / -f 3)"
	overwrite 0 1500
	overwrite 1000 100
	unmount_files
	mount_files
	cmp /tmp/expected "/mnt/$chip/file"
}

# provoke NAME COMMAND
provoke() {
	check_chips nx25f011b "$@"
	release_files
}

quieten_console
provoke "a deleted name with padding behind it stays deleted" name_stays_deleted
provoke "a torn copy of a node undoes no later write" keeps_overwrites 1024
provoke "nor does a whole one" keeps_overwrites 2560
finish
