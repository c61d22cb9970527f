#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# What every simulated board promises once it has booted.
# boards: all
. testlib.sh
. drivers.sh

is_whole_chip_of_ours() {
	assert_equal spiflash "$(driver_of "$1")" "driver of $1"
	assert_succeeds test ! -e "/sys/class/mtd/mtd$(mtd_number "$1")/offset"
}

mainline_is_in_reach_but_not_loaded() {
	assert_succeeds test ! -e "/sys/module/$1"
	modprobe "$1"
	assert_succeeds test -e "/sys/module/$1"
}

for chip in $ALL_CHIPS; do
	check "the autoloaded driver has $chip" is_whole_chip_of_ours "$chip"
done
for module in spi_nor spinand; do
	check "$module loads only on request" mainline_is_in_reach_but_not_loaded $module
done
finish
