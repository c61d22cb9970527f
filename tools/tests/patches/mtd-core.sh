#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The faults of the MTD core, which spiflash works around. So mtd_faults.c is the driver here.
# Without nvmem-let-go-of-the-provider: got 'the read reached the driver'
# Without mtd-clear-a-device-only-when-released: got 'the device was cleared'
# Without mtd-do-not-look-up-removed-devices: got 'the removed MTD was found'
# Without mtd-do-not-mount-a-predecessor: the files of the removed MTD were mounted
# Without mtd-fall-back-from-a-taken-alias: got 'the MTD was refused'
# Without mtd-forget-unregistered-otp-devices: got 'the pointer was kept'
# Without mtd-take-no-partitions-for-otp-cells: got 'the partition was taken for a cell'
# Without mtd-concat-erase-blocks-of-any-size: got 'the erase was refused'
. testlib.sh

TRIALS=/sys/module/mtd_faults/parameters

# is_harmless TRIAL
is_harmless() {
	assert_equal harmless "$(cat "$TRIALS/$1")" "$1"
}

mounts_no_predecessor() {
	mkdir /mnt/old /mnt/new
	is_harmless replace_mountable
	mount -t jffs2 mtd:mountable /mnt/old
	: >/mnt/old/file
	is_harmless replace_mountable
	mount -t jffs2 mtd:mountable /mnt/new || true
	[ ! -e /mnt/new/file ] || fail "the files of the removed MTD were mounted"
	umount /mnt/old
	mountpoint -q /mnt/new || mount -t jffs2 mtd:mountable /mnt/new
}

insmod /data/mtd_faults.ko
check "a consumer does not read through a removed MTD" is_harmless read_removed_nvmem
check "a device is not cleared while it is held" is_harmless hold_removed_device
check "a name leads to the successor of a removed MTD" is_harmless look_up_successor
check "so does a mount" mounts_no_predecessor
check "an MTD whose alias is taken gets another number" is_harmless take_alias_twice
check "the OTP devices are unregistered once" is_harmless unregister_otp
check "partitions are no cells of the OTP area" is_harmless register_otp_beside_partitions
check "a concatenation erases blocks of 264 bytes" is_harmless erase_concatenation
finish
