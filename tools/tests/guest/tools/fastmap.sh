#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# UBI's fastmap, which spares an attach the scan of every block.
# changes: boot-layouts.dtsi
# cmdline: ubi.fm_autoconvert=1
. testlib.sh
. drivers.sh
. data.sh
. volumes.sh

CHIP=fm25ls02bi3
BLOCKS=256
BLOCK=131072

# Mounts the volume. The attach must go by the fastmap, and load less than two pages a block.
mount_by_fastmap() {
	local loads
	loads=$(commands_sent "$CHIP" 13 ubiattach --devn 0 --dev-path "$(mtd ubi)")
	assert_logged "attached by fastmap"
	assert_succeeds [ "${loads#*\*}" -lt $((2 * BLOCKS)) ]
	mount -t ubifs ubi0:data /mnt
}

boot_after_crash() {
	assert_equal 1 "$(chip_stat "$CHIP" crashed)" crashed
	restart_after_crash "$CHIP"
}

attaches() {
	flashsim "$CHIP" factory-bad $((2 * BLOCK))
	flashsim "$CHIP" factory-bad $((100 * BLOCK))
	restart_chip "$CHIP"
	sample_tree tree 300000
	create_ubifs ubi
	cp -a tree/. /mnt
	unmount_ubifs
	restart_chip "$CHIP"
	mount_by_fastmap
	assert_mounted_tree tree
	assert_equal 2 "$(cat /sys/class/ubi/ubi0/bad_peb_count)" "bad blocks"
	unmount_ubifs
	assert_no_complaints
}

# The fastmap on the flash is then older than the files, which UBI finds in its pools.
survives_a_crash() {
	mount_by_fastmap
	random_file tree/later 300000
	cp tree/later /mnt
	sync
	# In another partition, since UBI gives up a fastmap whose pool has a torn header.
	flashsim "$CHIP" plan-crash 1 erases
	flash_erase --quiet "$(mtd nand-root)" 0 1
	unmount_ubifs
	boot_after_crash
	mount_by_fastmap
	assert_mounted_tree tree
	unmount_ubifs
}

# The first programs after an attach are the fastmap itself, and headers of blocks from its pool.
survives_a_torn_header() {
	local point
	for point in 1 2 3 4 5 6 1 2 3 4 5 6 1 2 3 4 5 6; do
		mount_ubifs ubi
		flashsim "$CHIP" plan-crash "$point" programs
		cp tree/later /mnt/unsynced
		unmount_ubifs
		boot_after_crash
		mount_ubifs ubi
		rm -f /mnt/unsynced
		assert_mounted_tree tree
		unmount_ubifs
		case_log | grep -E "attaching mtd|attached by fastmap" | tail -n 1 | grep fastmap || return 0
	done
	fail "UBI never gave up the fastmap"
}

# takes_over DRIVER
takes_over() {
	restart_nand_with "$CHIP" "$1"
	mount_by_fastmap
	assert_mounted_tree tree
	random_file tree/long 100000
	cp tree/long /mnt
	unmount_ubifs
	assert_no_complaints
}

check "a volume with bad blocks attaches by its fastmap" attaches
release_volumes
check "synced files survive a crash" survives_a_crash
release_volumes
check "they survive one that makes UBI scan every block" survives_a_torn_header
release_volumes
check "spinand attaches by our fastmap" takes_over spinand
release_volumes
check "we attach by its fastmap" takes_over spiflash
finish
