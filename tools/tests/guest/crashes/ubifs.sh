#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The whole machine crashes under UBIFS on the NAND. No synced file is lost, no deleted
# one returns, and no good block is retired. A mount may need a repair first, by a fault of
# UBIFS's own that crashes.sh describes. To repeat the crashes under mainline's driver, add
# "cmdline: DRIVER=mainline" to this header.
# changes: board.dtsi
# share: quick long
. testlib.sh
. subject.sh
. load.sh
. crashes.sh

# survives COUNT SEED
survives() {
	use_driver "${DRIVER:-spiflash}"
	survives_crashes "$1" $((32 * block)) 32768 100 "$2"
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

# has_own_fault DRIVER MARK FUNCTION
# The page that MARK picks is beyond ECC, though only in its padding, and the kernel's FUNCTION
# gives up on it. Should UBIFS be mended, this fails, and the repair can go.
has_own_fault() {
	local place
	use_driver "$1"
	start_crashes $((32 * block)) 32768 1
	churn_files run 16
	"$2"
	flush_journal
	sim plan-crash 1
	unmount_files
	boot_after_crash
	sim flip $((place / page * page + page - 512)) 20
	dmesg -c >/dev/null
	crashes_mount
	assert_equal 1 "$crashes_repairs" "repairs"
	dmesg >/tmp/log
	assert_succeeds grep "ubifs_leb_read: reading .* failed, error -74" /tmp/log
	assert_succeeds grep "$3" /tmp/log
	churn_files watch "$CONTROL_FILES/$chip" check run "$CRASHES_ENDLESS"
	unmount_files
}

exec 3>&1
quieten_console
if [ "$SHARE" = long ]; then
	for seed in 1 2 3; do
		check_chips "$NAND_CHIPS" "survives 200 crashes from seed $seed" survives 200 $seed
		release_files
	done
	for driver in spiflash mainline; do
		check_chips "$NAND_CHIPS" "a repair brings back a UBIFS whose replay gave up, under $driver" \
			has_own_fault $driver mark_deleted_name fallible_read_node
		release_files
		check_chips "$NAND_CHIPS" "a repair brings back a UBIFS whose recovery gave up, under $driver" \
			has_own_fault $driver mark_last_block ubifs_recover_leb
		release_files
	done
else
	check_chips "$NAND_CHIPS" "survives 8 crashes" survives 8 1
fi
finish
