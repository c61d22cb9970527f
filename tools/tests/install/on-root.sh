#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Runs from the flash, in a kernel booted with no initramfs and no modules.
. testlib.sh
. drivers.sh

is_built_in() {
	assert_equal "" "$(cat /proc/modules)" modules
	assert_equal spiflash "$(driver_of fmc)" driver
}

takes_writes() {
	cp /usr/bin/busybox /copy
	sync
	echo 3 >/proc/sys/vm/drop_caches
	cmp /usr/bin/busybox /copy
}

cd / || exit
check "the root is UBIFS" assert_contains "$(cat /proc/mounts)" "ubi0:root / ubifs rw"
check "the driver is built in" is_built_in
check "its files are as written" sha256sum -c checksum
check "it takes writes" takes_writes
finish
