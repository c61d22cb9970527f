#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Whatever the lanes and the controller, the cells hold the same bytes as one
# lane without the driver finds and puts there.
# boards: quad dual small-fifo
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh

writes_what_one_lane_reads() {
	put_sample 0
	assert_equal "$(hex -l "$page" /tmp/sample)" "$(plain_read "$(hex -l "$page" /dev/zero)")"
}

reads_what_one_lane_wrote() {
	local data
	data=$(hex -l "$page" /tmp/sample)
	mtdctl "$dev" erase 0 "$block"
	sim unbind
	case $family in
	nand) send 02 00 00 "$data" && send 06 && send 10 00 00 00 ;;
	nor) send 06 && send 02 00 00 00 "$data" ;;
	nexflash) send 06 00 && send f3 00 00 00 00 "$data" 00 ;;
	esac
	sleep 1
	bind_chip
	assert_sample 0
}

check_chips "$ALL_CHIPS" "writes what one lane reads" writes_what_one_lane_reads
check_chips "$ALL_CHIPS" "reads what one lane wrote" reads_what_one_lane_wrote
finish
