#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# UBI and UBIFS meet a page that is beyond ECC, though no data in it is lost. The driver is spinand.
# Without ubi-drop-a-copy-without-its-ecc: cmp: /dev/ubi0_0: I/O error
# Without ubifs-replay-past-an-ecc-error: fallible_read_node\+
# Without ubifs-recover-past-an-ecc-error: ubifs_recover_leb\+
. testlib.sh
. subject.sh
. load.sh
. crashes.sh

TEXT=the-volume

attach() {
	ubiattach -m "$partition" -d 0 --max-beb-per1024 "$load_reserve" >/dev/null
}

# Prints where the block starts that holds the text.
block_with_text() {
	echo $(($(findtext "/dev/mtd$partition" "$TEXT") / block * block))
}

# UBI moves a block, and the power fails before the last page has its parity.
drops_a_cut_copy() {
	local original copy
	add_partition $((16 * block))
	attach
	ubimkvol /dev/ubi0 --name data --lebs 1 >/dev/null
	{ echo "$TEXT" && cat /tmp/sample; } | head -c "$page" >/tmp/data
	ubiupdatevol /dev/ubi0_0 /tmp/data
	original=$(block_with_text)
	mtdctl "$dev" pread "$original" $((3 * page)) /tmp/original
	sim flip $((original + 2 * page + 512)) 8
	cmp -n "$page" /tmp/data /dev/ubi0_0
	sleep 1
	ubidetach -d 0
	copy=$(block_with_text)
	[ "$copy" -ne "$original" ] || fail "UBI has not moved the block"
	mtdctl "$dev" pread "$copy" $((2 * page)) /tmp/headers \
		erase "$original" "$block" pwrite "$original" $((3 * page)) /tmp/original \
		erase "$copy" "$block" pwrite "$copy" $((2 * page)) /tmp/headers \
		write raw $((copy + 2 * page)) "$page" /tmp/data 0 -
	attach
	cmp -n "$page" /tmp/data /dev/ubi0_0
}

# Without the commit that `sync` would make.
flush_journal() {
	dd if=/dev/null of="$(mktemp -p "/mnt/$chip")" conv=fsync 2>/dev/null
}

# Each of these makes the file "marked", and sets $place to where the flash holds its name.

# The replay of the journal looks that name up.
mark_deleted_name() {
	: >"/mnt/$chip/marked"
	# Moves on to another block, since recovery writes the journal's last one anew.
	for _ in $(seq 64); do
		flush_journal
	done
	sync
	place=$(findtext "/dev/mtd$partition" marked)
	rm "/mnt/$chip/marked"
}

# Recovery copies the committed start of the journal's last block.
mark_last_block() {
	: >"/mnt/$chip/marked"
	sync
	place=$(findtext "/dev/mtd$partition" marked)
}

# crash_and_spoil MARK OFFSET BITS
# Flips that many bits in the page that MARK picks, in the ECC step at OFFSET.
crash_and_spoil() {
	local place
	start_crashes $((32 * block)) 32768 1
	churn_files run 16
	"$1"
	flush_journal
	sim plan-crash 1
	unmount_files
	boot_after_crash
	sim flip $((place / page * page + $2)) "$3"
}

# mounts_with_spoilt_padding MARK
mounts_with_spoilt_padding() {
	crash_and_spoil "$1" $((page - 512)) 20
	mount_files
	churn_files check run 16 check
}

# Writing the block back would give the damaged nodes good parity.
refuses_spoilt_nodes() {
	crash_and_spoil mark_last_block 0 40
	assert_fails EBADMSG mount_files
}

under_spinand() {
	use_driver mainline
	"$@"
}

# provoke NAME COMMAND...
provoke() {
	provoked=$1
	shift
	check_chips fm25ls02bi3 "$provoked" under_spinand "$@"
	release_files
}

provoke "UBI keeps the original of a copy that lacks its parity" drops_a_cut_copy
provoke "the replay passes an ECC error" mounts_with_spoilt_padding mark_deleted_name
provoke "the recovery passes an ECC error in padding" mounts_with_spoilt_padding mark_last_block
provoke "it does not pass one in a node" refuses_spoilt_nodes
finish
