#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The whole machine crashes under UBIFS on the NAND. No synced file is lost, no deleted
# one returns, and no good block is retired. The one exception is UBIFS's own, under any driver,
# as crashes.sh describes. To repeat the crashes under mainline's driver, add
# "cmdline: DRIVER=mainline" to this header.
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

# has_own_fault DRIVER
# The page with a deleted name is beyond ECC, though only in its padding. Should UBIFS be mended,
# this fails, and the exception can go.
has_own_fault() {
	local place
	use_driver "$1"
	start_crashes $((32 * block)) 32768 1
	: >"/mnt/$chip/a-short-life"
	# Moves on to another block, since recovery writes the journal's last one anew.
	for _ in $(seq 64); do
		flush_journal
	done
	sync
	place=$(findtext "/dev/mtd$partition" a-short-life)
	rm "/mnt/$chip/a-short-life"
	flush_journal
	sim plan-crash 1
	unmount_files
	boot_after_crash
	sim flip $((place / page * page + page - 512)) 20
	crashes_mount
	assert_equal 1 "$crashes_lost_volumes" "lost volumes"
	assert_succeeds [ "$crashes_collected" -gt 0 ]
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
	check_chips "$NAND_CHIPS" "UBIFS can refuse whole nodes under spiflash" has_own_fault spiflash
	release_files
	check_chips "$NAND_CHIPS" "UBIFS can refuse them under spinand too" has_own_fault mainline
else
	check_chips "$NAND_CHIPS" "survives 8 crashes" survives 8 1
fi
finish
