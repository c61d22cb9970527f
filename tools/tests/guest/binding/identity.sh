#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The driver loads itself, takes every chip, and describes it as its datasheet does.
# autoload: no
. testlib.sh
. drivers.sh
. data.sh
. wire.sh

autoloads() {
	[ ! -e /sys/module/spiflash ] || fail "the driver is loaded already"
	coldplug
	for chip in $ALL_CHIPS; do
		assert_equal spiflash "$(driver_of "$chip")" "driver of $chip"
	done
}

has_every_alias() {
	for name in spi-nand fm25ls02bi3 fm25s01 fm25ls01 fm25s01a fm25s02a fm25s01bi3 fm25s02bi3 \
		fm25g01b fm25g02b spi-nor fm25q16 ft25h04 ft25h02 th25d-40la $NEXFLASH_CHIPS; do
		assert_succeeds grep -qx "alias spi:$name spiflash" /lib/modules/*/modules.alias
	done
}

names_itself() {
	assert_contains "$(modinfo spiflash | grep '^description:')" "MTD driver for SPI NAND"
	version=$(cat /sys/module/spiflash/version)
	echo "$version" | grep -Ex '[1-9][0-9]*\.[0-9]+\.[0-9]+'
	modinfo spiflash | grep -Ex "version: +$version"
}

# assert_files FOLDER NAME=VALUE...
# An empty value stands for a file that is absent.
assert_files() {
	folder=$1
	shift
	for pair; do
		found=
		[ ! -e "$folder/${pair%%=*}" ] || read -r found <"$folder/${pair%%=*}"
		assert_equal "${pair#*=}" "$found" "${pair%%=*}"
	done
}

# described LABEL TYPE SIZE ERASE_SIZE WRITE_SIZE MAKER ID ERASE_SIZES
described() {
	number=$(mtd_number "$1")
	assert_files "/sys/class/mtd/mtd$number" type="$2" size="$3" erasesize="$4" writesize="$5"
	assert_files "/sys/class/mtd/mtd$number/device/spiflash" partname="$1" manufacturer="$6" \
		jedec_id="$7" erase_sizes="$8" erase_regions="0 $4 $(($3 / $4))"
	assert_equal 0 "$(mtdctl "/dev/mtd$number" region-count)" "regions, by default"
}

nand_pages() {
	assert_files "/sys/class/mtd/mtd$(mtd_number fm25ls02bi3)" subpagesize=2048 oobsize=128 \
		oobavail=46 ecc_step_size=512 ecc_strength=8 bitflip_threshold=6
	assert_equal "free=2+46 ecc=64+64" "$(mtdctl "$(mtd fm25ls02bi3)" oob-layout)"
}

sfdp_table() {
	table=$(spi_device th25d-40la)/spiflash/sfdp
	assert_equal SFDP "$(head -c 4 "$table")"
	# The vendor's table is the last, with three words at 90h.
	assert_equal "$(wire_reply th25d-40la $((0x9c)) 5a 00 00 00 00)" "$(hex "$table")"
	assert_equal "ff ff 3f 00" "$(slice "$table" 0x34 4 | hex)" density
	assert_equal "$table" "$(echo /sys/bus/spi/devices/*/spiflash/sfdp)" "chips with a table"
}

writes_no_register_again() {
	for chip in $ALL_CHIPS; do
		writes=$(chip_stat "$chip" nv_register_writes)
		restart_chip "$chip"
		assert_equal "$writes" "$(chip_stat "$chip" nv_register_writes)" "writes on $chip"
	done
}

check "the device tree loads the driver" autoloads
check "every compatible has an alias" has_every_alias
check "modinfo shows a version and a description" names_itself
while read -r label type size erase_size write_size maker id erase_sizes; do
	check "$label is described" described "$label" "$type" "$size" "$erase_size" "$write_size" \
		"$maker" "${id#-}" "$erase_sizes"
done <<TABLE
fm25ls02bi3 nand      268435456 131072 2048 fudan     a1b6   131072
fm25q16     nor       2097152   4096   1    fidelix   f83215 4096 32768 65536
ft25h04     nor       524288    4096   1    fremont   0e4013 4096 65536
ft25h02     nor       262144    4096   1    fremont   0e4012 4096 65536
th25d-40la  nor       524288    4096   1    tsingteng eb6013 256 4096 32768 65536
nx25f011b   dataflash 114688    256    256  nexflash  -      256 8192
nx25f021b   dataflash 245760    256    256  nexflash  -      256 8192
nx25f041b   dataflash 507904    256    256  nexflash  -      256 8192
TABLE
check "the NAND's spare bytes and ECC are described" nand_pages
check "the TH25D shows its SFDP table" sfdp_table
check "a second probe writes no non-volatile register" writes_no_register_again
finish
