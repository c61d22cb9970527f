#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Failed transfers, dips in the supply and overruns never reach the user of a NOR.
# changes: faults.dtsi
. testlib.sh
. data.sh

random_file data 600

# Erases and writes a block that holds data, and reads it.
rewrite() {
	mtdctl "$(mtd "$1")" erase 4096 4096 pwrite 4200 600 data pread 4200 600 found
	cmp data found
}

# survives LABEL FAULT
# FAULT strikes at each transfer, or each operation, in turn.
survives() {
	rewrite "$1"
	nth=0
	struck=$(chip_stat "$1" faults)
	while :; do
		nth=$((nth + 1))
		flashsim "$1" "$2" "$nth"
		rewrite "$1"
		[ "$(chip_stat "$1" faults)" -eq $((struck + nth)) ] || break
	done
	flashsim "$1" cancel
	[ "$nth" -gt 4 ] || fail "only $((nth - 1)) faults struck"
}

waits_as_long_as_mainline() {
	for kind in programs erases; do
		flashsim "$1" overrun 1 39000000 "$kind"
		rewrite "$1"
	done
}

is_reset_when_it_hangs() {
	flashsim "$1" hang 1
	rewrite "$1"
	assert_logged "the chip stays busy: resetting it"
}

# The driver erases a block, another master programs a byte of it, and the driver clears one more bit.
shares_the_chip() {
	printf '\376' >bit
	mtdctl "$(mtd "$1")" erase 0 8192
	flashsim "$1" xfer 06
	flashsim "$1" xfer 02 00 10 00 0f
	usleep 10000
	mtdctl "$(mtd "$1")" pwrite 4096 1 bit pread 4096 1 found
	assert_equal 0e "$(xxd -p found)"
}

notices_the_shortest_dip() {
	rewrite "$1"
	flashsim "$1" dip-time 1
	flashsim "$1" transfer-cost 100
	flashsim "$1" dip-at-transfer 1
	mtdctl "$(mtd "$1")" pread 4200 600 found
	cmp data found
	flashsim "$1" dip-time 100
	flashsim "$1" transfer-cost 0
}

repeats_a_cut_erase() {
	before=$(chip_stat "$1" erases)
	flashsim "$1" dip 1 erases
	mtdctl "$(mtd "$1")" erase 0x20000 4096
	assert_equal $((before + 2)) "$(chip_stat "$1" erases)" erases
}

overlooks_wear() {
	flashsim unverified fail-program 0x10000
	mtdctl "$(mtd unverified)" pwrite 0x10000 600 data pread 0x10000 600 found
	! cmp -s data found || fail "the cells are not worn"
}

# The board's rate would allow 03h, but the controller's own does not.
keeps_to_the_fast_read() {
	rewrite hurried
	assert_equal 0 "$(flashsim hurried opcode 03)" "slow reads"
}

for chip in fm25q16 th25d-40la unverified awkward; do
	check "$chip: a transfer fails after the chip has seen it" survives $chip fail-bus-after
done
check "ft25h04: a transfer fails unseen" survives ft25h04 fail-bus
check "th25d-40la: a transfer fails part-way" survives th25d-40la fail-bus-partway
for chip in fm25q16 ft25h04 th25d-40la; do
	check "$chip: the supply dips" survives $chip dip
	check "$chip: an operation takes 39 s" waits_as_long_as_mainline $chip
done
check "th25d-40la: a dip of 1 us in a read" notices_the_shortest_dip th25d-40la
check "fm25q16: a cut erase is repeated, though it reads blank" repeats_a_cut_erase fm25q16
check "th25d-40la: another master's byte is not taken for wear" shares_the_chip th25d-40la
check "th25d-40la is reset when it hangs" is_reset_when_it_hangs th25d-40la
check "spiflash,no-verify does not read back" overlooks_wear
check "03h is not used on a controller that ignores the rate" keeps_to_the_fast_read
finish
