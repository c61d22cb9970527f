#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The commands in the manual do what it says.
. testlib.sh

ubi_image() {
	mkdir root
	echo hello >root/greeting
	mkfs.ubifs -r root -m 2048 -e 126976 -c 1900 -o root.ubifs
	printf '[root]\nmode=ubi\nimage=root.ubifs\nvol_id=0\nvol_type=dynamic\nvol_name=root\nvol_flags=autoresize\n' >ubi.ini
	ubinize -m 2048 -p 128KiB -o root.ubi ubi.ini
	ubiformat /dev/mtd0 --yes -f root.ubi
	ubiattach -m 0
	mount -t ubifs ubi0:root /mnt
	assert_equal hello "$(cat /mnt/greeting)"
	umount /mnt
	ubidetach -m 0
}

locks() {
	assert_fails EINVAL flash_lock /dev/mtd1 0 3
	assert_logged 'cannot lock 0x0-0x2fff with nothing locked: .* are 0x0-0x1fff and 0x0-0x3fff'
	flash_lock /dev/mtd1 0 16
	assert_contains "$(flash_lock -i /dev/mtd1 0 16)" "status: locked"
	flash_unlock /dev/mtd1 32768 8
	assert_contains "$(flash_lock -i /dev/mtd1 0 8)" "status: locked"
	assert_contains "$(flash_lock -i /dev/mtd1 0 9)" "status: unlocked"
	flash_unlock /dev/mtd1
	assert_contains "$(flash_lock -i /dev/mtd1 0 1)" "status: unlocked"
}

otp() {
	printf 'serial 0042' | flash_otp_write -u /dev/mtd4 0
	assert_contains "$(flash_otp_dump -u /dev/mtd4)" "73 65 72 69 61 6c"
	flash_otp_erase -u /dev/mtd4 0 512
	echo y | flash_otp_lock -u /dev/mtd4 0 512
	assert_equal 1 "$(flash_otp_info -u /dev/mtd4 | grep -c '\[locked\]')" "locked regions"
}

check "a UBIFS image on the NAND" ubi_image
check "locking and unlocking" locks
check "writing, erasing and locking OTP" otp
finish
