#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# In Debian's own kernel, the module that DKMS built has loaded itself, and carries UBIFS.
# No test kernel has new_device, which needs Linux 7.3 and CONFIG_SPI_DYNAMIC, so that is here too.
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

# new_device_makes_an_mtd LABEL CHIP_SELECT TYPE SIZE
new_device_makes_an_mtd() {
	local controller=/sys/class/spi_master/spi0 name="spi0.$2" device
	echo spiflash "$2" 25000000 >"$controller/new_device"
	coldplug
	assert_equal "$3 $4" "$(mtd_attribute "$name" type) $(mtd_attribute "$name" size)"
	device=$(mtd "$name")
	random_file data 2048
	flash_erase --quiet "$device" 0 1
	mtdctl "$device" pwrite 0 2048 data
	assert_holds "$device" 0 data
	echo "$2" >"$controller/delete_device"
	assert_succeeds test ! -e "$device"
	expect_violations "$1" 0
}

check "Debian's kernel has loaded the module from DKMS" is_debians_kernel_with_our_module
check "UBIFS on the NAND keeps its files across a power cycle" ubifs_keeps_files
rmmod spiflash
check "new_device loads the module for a NOR" new_device_makes_an_mtd spare-nor 8 nor 2097152
check "new_device makes an MTD of a NAND" new_device_makes_an_mtd spare-nand 9 nand 268435456
finish
