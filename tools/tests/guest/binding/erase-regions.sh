#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# spiflash,erase-regions lists the regions through the ioctls, at the price of
# UBI and flashrom. The other tests show both at work without it.
# changes: erase-regions.dtsi
. testlib.sh
. data.sh

# lists LABEL ERASE_SIZE BLOCKS
lists() {
	device=$(mtd "$1")
	assert_equal 1 "$(mtdctl "$device" region-count)" regions
	assert_equal "0 $2 $3" "$(mtdctl "$device" region 0)" region
	assert_equal "0 $2 $3" "$(cat "/sys/class/mtd/${device#/dev/}/device/spiflash/erase_regions")"
	assert_fails EINVAL mtdctl "$device" region 1
	flash_erase --quiet "$device" "$2" 1
}

ubi_refuses() {
	assert_fails EINVAL ubiattach --dev-path "$(mtd "$1")"
	assert_logged "multiple regions, not implemented"
}

flashrom_refuses() {
	assert_fails "Non-uniform eraseblock size is unsupported" \
		flashrom -p "linux_mtd:dev=$(mtd_number ft25h02)" -r dump
}

partition_lists_none() {
	assert_equal 0 "$(mtdctl "$(mtd partition)" region-count)" regions
	ubiattach --dev-path "$(mtd partition)"
}

while read -r label erase_size blocks; do
	check "$label lists its region" lists "$label" "$erase_size" "$blocks"
done <<TABLE
fm25ls02bi3 131072 2048
fm25q16     65536  32
ft25h04     4096   128
ft25h02     4096   64
th25d-40la  256    2048
nx25f011b   264    512
nx25f021b   256    960
nx25f041b   256    2048
TABLE
check "UBI refuses the NAND" ubi_refuses fm25ls02bi3
check "UBI refuses a NOR chip" ubi_refuses fm25q16
check "flashrom refuses a NOR chip" flashrom_refuses
check "a partition lists none, and UBI takes it" partition_lists_none
finish
