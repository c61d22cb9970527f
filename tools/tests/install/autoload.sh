#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The module that `make modules_install` put in place has loaded itself, and works.
. testlib.sh
. drivers.sh

round_trip() {
	assert_equal spiflash "$(driver_of "$1")" driver
	size=$(mtd_attribute "$1" erasesize)
	random_file written "$size"
	mtd_debug erase "$(mtd "$1")" 0 "$size"
	mtd_debug write "$(mtd "$1")" 0 "$size" written
	mtd_debug read "$(mtd "$1")" 0 "$size" actual
	cmp written actual
}

check "it is the installed module" \
	assert_contains "$(cat "/lib/modules/$(uname -r)/modules.dep")" updates/spiflash.ko
for chip in $ALL_CHIPS; do
	check "$chip round trip" round_trip "$chip"
done
finish
