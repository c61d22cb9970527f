#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A controller that cuts transfers short without saying so costs speed, and no data.
# boards: like-ch341 cut-transfers.dts
. testlib.sh
. data.sh
. wire.sh
. subject.sh

LENGTH=8192

says_so_once() {
	assert_equal 1 "$(dmesg | grep -c "spiflash $spi: the controller cuts transfers to")" "lines"
	assert_equal "" "$(grep failed "$sysfs/device/spiflash/proofs")" "failed proofs"
}

# A write comes first, so that no read of the user's can have shown the limit.
keeps_data() {
	random_file data "$LENGTH"
	mtdctl "$dev" pwrite 0 "$LENGTH" data
	assert_holds "$dev" 0 data
	case $family in
	nand) found=$(nand_wire_read "$chip" 0 1792 256) offset=1792 ;;
	nor) found=$(nor_wire_read "$chip" 256 256) offset=256 ;;
	nexflash) return ;;
	esac
	assert_equal "$(hex -s "$offset" -l 256 data)" "$found" "bytes on the chip"
}

check_chips "fm25ls02bi3 fm25q16 th25d-40la nx25f011b" "keeps data" keeps_data
check_chips "fm25ls02bi3 fm25q16 th25d-40la nx25f011b" "has logged the limit" says_so_once
finish
