#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Provokes, on a chip without any fault, two faults of JFFS2's that the crash tests excuse.
# Should JFFS2 be mended, this fails, and the exceptions can go.
# changes: remapped.dtsi
# share: long
. testlib.sh
. subject.sh
. load.sh
. crashes.sh

# delete_name_beside_cold_data COMMAND
# Leaves the entry of file-a in a block that garbage collection seldom takes, and its deletion
# in one that it soon will. COMMAND comes right after the entry is made.
delete_name_beside_cold_data() {
	local folder="/mnt/$chip"
	start_crashes "$size" 1 1
	ln "$folder/anchor" "$folder/file-a"
	"$1"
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

# fill_until_name_returns COMMAND REORDER...
# Leaves the files mounted. Garbage collection picks its blocks at random, hence several tries.
fill_until_name_returns() {
	local order after_entry="$1"
	shift
	random_file /tmp/noise 9000
	for order; do
		release_files
		rebind
		delete_name_beside_cold_data "$after_entry"
		$order
		crashes_note_own_faults
		mount_files
		cat /tmp/noise /tmp/noise /tmp/noise /tmp/noise >"/mnt/$chip/filler"
		while head -c 3000 /tmp/noise >>"/mnt/$chip/filler"; do
			unmount_files
			mount_files
			[ ! -e "/mnt/$chip/file-a" ] || return 0
		done
	done
}

padded_name_returns() {
	fill_until_name_returns sync true reverse_blocks true reverse_blocks true reverse_blocks
	[ -e "/mnt/$chip/file-a" ] || fail "the name did not come back"
	assert_fails "file-a has returned" churn_files check
	assert_equal 1 "$(churn_files excuse "$CRASHES_SHADOWS" check excused)" "names excused"
}

other_name_stays_away() {
	fill_until_name_returns true true reverse_blocks
	[ ! -e "/mnt/$chip/file-a" ] || fail "the name came back"
}

# overwrite OFFSET LENGTH
# Changes the file, and its copy in RAM.
overwrite() {
	random_file /tmp/piece "$2"
	for file in "/mnt/$chip/file" /tmp/expected; do
		dd if=/tmp/piece of="$file" bs="$2" seek="$1" oflag=seek_bytes conv=notrunc 2>/dev/null
	done
}

# overwrite_beside_twin TWIN_BYTES
# Follows a file's only block with that much of a copy, as garbage collection would leave it.
overwrite_beside_twin() {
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
	kill -STOP "$(collector_pid)"
	overwrite 0 1500
	overwrite 1000 100
	unmount_files
	crashes_note_own_faults
	mount_files
}

torn_twin_undoes_a_write() {
	overwrite_beside_twin 1024
	assert_fails "" cmp /tmp/expected "/mnt/$chip/file"
	cmp /tmp/expected "$CRASHES_REPLAYS/$(stat -c %i "/mnt/$chip/file")"
}

whole_twin_does_no_harm() {
	overwrite_beside_twin 2560
	cmp /tmp/expected "/mnt/$chip/file"
	assert_equal "" "$(ls "$CRASHES_REPLAYS")" "files with a torn twin"
}

# provoke NAME COMMAND
provoke() {
	check_chips nx25f011b "$@"
	release_files
}

quieten_console
provoke "JFFS2 can bring back a name that has padding behind it" padded_name_returns
provoke "it brings back none that has a node behind it" other_name_stays_away
provoke "a torn copy of a node makes JFFS2 undo a later write" torn_twin_undoes_a_write
provoke "a whole copy does not" whole_twin_does_no_harm
finish
