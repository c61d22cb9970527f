#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Mainline's drivers, which share nothing with the simulator, work on every board.
# boards: all
# changes: ../raw-nexflash.dtsi
# autoload: no

. testlib.sh

NAND=fm25ls02bi3
NOR=th25d-40la

# spi-nor asks every NOR chip for an SFDP table, which most of these lack.
violations_are_listed() {
	modprobe spi-nor
	for chip in fm25q16 ft25h04 ft25h02; do
		assert_contains "$(flashsim "$chip" violations)" "5a unknown opcode"
		assert_logged "$chip: violation in 5ah"
		flashsim "$chip" acknowledge
		assert_equal "" "$(flashsim "$chip" violations)"
	done
}

bind_reports_the_probe() {
	modprobe spinand
	assert_fails "spi-nand does not take $NAND" flashsim "$NAND" bind spi-nand
	flashsim "$NAND" identity kioxia
	flashsim "$NAND" bind spi-nand
	assert_equal 268435456 "$(mtd_attribute "$NAND" size)"
	assert_fails "bound to another driver" flashsim "$NAND" bind spi-nor
}

# round_trip LABEL DRIVER
round_trip() {
	random_file in 4096
	mtd_debug erase "$(mtd "$1")" 0 "$(mtd_attribute "$1" erasesize)"
	mtd_debug write "$(mtd "$1")" 0 4096 in
	flashsim "$1" unbind
	assert_fails "" grep "$1" /proc/mtd
	flashsim "$1" power-cycle
	flashsim "$1" bind "$2"
	mtd_debug read "$(mtd "$1")" 0 4096 out
	cmp in out
}

# used COUNTER
# Prints whether the NAND's counter has moved.
used() {
	[ "$(chip_stat "$NAND" "$1")" -gt 0 ] && echo yes || echo no
}

# offers READ_OPCODE DIRECT_MAPPING STATUS_POLLING
offers() {
	assert_equal yes "$(used "opcode_$1")" "reads with $1h"
	assert_equal "$2" "$(used mapped_transfers)" "direct mapping"
	assert_equal "$3" "$(used controller_polls)" "status polling"
}

board_is_as_described() {
	case $BOARD in
	quad) offers 6b yes no ;;
	dual) offers 3b yes yes ;;
	small-fifo) offers 6b no no ;;
	*) offers 0b no no ;;
	esac
}

fifo_splits_reads() {
	before=$(chip_stat "$NOR" transfers)
	mtd_debug read "$(mtd "$NOR")" 0 256 out
	[ "$BOARD" = small-fifo ] && expected=16 || expected=1
	assert_equal "$expected" $(($(chip_stat "$NOR" transfers) - before)) "transfers"
}

fail_bus_strikes_once() {
	flashsim "$NOR" fail-bus 2
	dd if="$(mtd "$NOR")" of=out bs=16 count=1
	assert_fails EIO dd if="$(mtd "$NOR")" of=out bs=16 count=1
	dd if="$(mtd "$NOR")" of=out bs=16 count=1
}

check "violations are listed and acknowledged" violations_are_listed
check "bind reports the probe's result" bind_reports_the_probe
check "spi-nor keeps data on the TH25D" round_trip $NOR spi-nor
check "spinand keeps data on the NAND" round_trip $NAND spi-nand
check "the board offers what its file says" board_is_as_described
check "only a small FIFO splits reads" fifo_splits_reads
check "fail-bus strikes once" fail_bus_strikes_once
finish
