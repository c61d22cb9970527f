#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# In Debian's own kernel, the module that DKMS built has loaded itself, and carries UBIFS.
. testlib.sh
. data.sh
. drivers.sh
. volumes.sh

is_debians_kernel_with_our_module() {
	assert_contains "$(cat /proc/version)" debian-kernel@lists.debian.org
	assert_contains "$(cat "/lib/modules/$(uname -r)/modules.dep")" updates/dkms/spiflash.ko
	for chip in $ALL_CHIPS; do
		assert_equal spiflash "$(driver_of "$chip")" "driver of $chip"
	done
}

ubifs_keeps_files() {
	modprobe ubi
	create_ubifs fm25ls02bi3
	sample_tree tree 1000000
	cp -a tree/. /mnt
	unmount_ubifs
	restart_chip fm25ls02bi3
	mount_ubifs fm25ls02bi3
	assert_mounted_tree tree
	unmount_ubifs
	assert_no_complaints
}

check "Debian's kernel has loaded the module from DKMS" is_debians_kernel_with_our_module
check "UBIFS on the NAND keeps its files across a power cycle" ubifs_keeps_files
finish
