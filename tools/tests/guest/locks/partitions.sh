#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Updating a partitioned chip that a boot loader has locked as a whole. The NAND is locked, and
# partitioned, in its upper half.
# changes: partitions.dtsi
# share: quick long
. testlib.sh
. subject.sh

PARTITIONS="boot firmware data"

# use_partition NAME
# Makes it the subject, but leaves `sim` talking to its chip.
use_partition() {
	use_chip "$part-$1"
	chip=$part
}

# boot_locked CHIP
boot_locked() {
	part=$1
	use_partition boot
	sim unbind
	case $family in
	nand) send 1f a0 30 ;;
	nor) send 06 && send 01 1c ;;
	nexflash) send 06 00 && send 8a 00 fd 00 00 ;;
	esac
	sleep 1
	sim bind
}

# assert_only_free [NAME...]
assert_only_free() {
	local name
	for name in $PARTITIONS; do
		use_partition "$name"
		case " $* " in
		*" $name "*)
			assert_unlocked
			put_sample 0
			put_sample $((size - block))
			assert_sample 0
			;;
		*)
			assert_locked 0 "$size"
			assert_fails EROFS mtdctl "$dev" erase 0 "$block"
			assert_fails EROFS mtdctl "$dev" pwrite $((size - block)) "$page" /tmp/sample
			;;
		esac
	done
}

# A driver that is bound anew knows only what the chip protects.
assert_chip_protects_all() {
	sim unbind
	sim bind
	assert_only_free
}

unlocks_each_alone() {
	local name
	boot_locked "$1"
	for name in $PARTITIONS; do
		flash_unlock "$(mtd "$part-$name")"
		assert_only_free "$name"
		flash_lock "$(mtd "$part-$name")"
	done
	assert_logged "the chip now protects .*: the driver holds the other locks"
	assert_chip_protects_all
}

unlocks_all_and_locks_them_again() {
	local name
	boot_locked "$1"
	flash_unlock "$(mtd "$part-boot")"
	flash_unlock "$(mtd "$part-data")"
	assert_only_free boot data
	flash_unlock "$(mtd "$part-firmware")"
	flash_lock "$(mtd "$part-firmware")"
	assert_only_free boot data
	for name in data boot; do
		flash_lock "$(mtd "$part-$name")"
	done
	assert_chip_protects_all
}

# Without the first three blocks, no chip can protect all of the second partition.
reboot_keeps_the_drivers_locks() {
	local name
	boot_locked "$1"
	flash_erase --quiet --unlock "$(mtd "$part-boot")" 0 0
	sim unbind
	assert_logged "the chip now protects .*, to cover the locks that the driver held"
	sim bind
	for name in firmware data; do
		use_partition "$name"
		assert_locked 0 "$size"
		assert_protected 0
	done
}

case $SHARE in
quick) CHIPS="fm25ls02bi3 fm25q16 ft25h02 nx25f011b" ;;
*) CHIPS=$ALL_CHIPS ;;
esac
for each in $CHIPS; do
	check "$each: each partition unlocks alone" unlocks_each_alone "$each"
	check "$each: all unlock, and lock again in any order" unlocks_all_and_locks_them_again "$each"
	check "$each: a reboot unlocks nothing" reboot_keeps_the_drivers_locks "$each"
done
finish
