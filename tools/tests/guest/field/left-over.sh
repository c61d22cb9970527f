#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Probe takes a chip from each state that a boot loader or a crash can leave,
# and lets an operation in progress finish.
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh

# send_all "HEX..."...
send_all() {
	local command
	for command; do
		send "$command"
		[ "${command%% *}" != 13 ] || wait_for_nand
	done
}

# Block 1 starts with the sample, and block 2 is blank.
prepare_and_unbind() {
	mtdctl "$dev" erase 0 $((3 * block)) pwrite 0 "$page" /tmp/sample \
		pwrite "$block" "$page" /tmp/sample
	sim unbind
	sim timing max
}

# Binds a chip that a boot ROM could not read. Its counters are taken just before the bind and
# looked at after it, since a short operation would end in the meantime.
bind_unready_chip() {
	{
		echo stats >&4
		# The first read carries the request out.
		read -r _ <&4
		bind_chip
		assert_equal "ready_for_boot_rom 0" "$(grep ready_for_boot_rom <&4)" "before the bind"
	} 4<>"$CONTROL_FILES/$chip"
}

assert_usable() {
	sim timing typical
	read -r name <"$sysfs/device/spiflash/partname"
	assert_equal "$chip" "$name" "the part"
	assert_sample 0
	assert_writable $((3 * block))
	assert_bootable
}

# takes_over_from "HEX..."...
takes_over_from() {
	prepare_and_unbind
	send_all "$@"
	bind_chip
	assert_usable
}

# The same, from a state that would stop a boot ROM.
recovers_from() {
	prepare_and_unbind
	send_all "$@"
	bind_unready_chip
	assert_usable
}

finishes_suspended_erase() {
	recovers_from 06 "20 00 10 00" 75
	assert_blank "$block"
}

finishes_erase() {
	recovers_from "$@"
	assert_blank "$block"
}

finishes_program() {
	takes_over_from "$@"
	mtdctl "$dev" pread $((2 * block)) 4 /tmp/found
	assert_equal "$DATA" "$(hex /tmp/found)" "the bytes being programmed"
}

finishes_chip_erase() {
	put_sample 0
	put_sample "$top"
	sim unbind
	sim timing max
	send_all 06 c7
	bind_unready_chip
	sim timing typical
	assert_blank 0
	assert_blank "$top"
}

# finishes_lock "HEX..."...
finishes_lock() {
	recovers_from "$@"
	assert_locked "$top" "$top_size"
	flash_unlock "$dev"
}

turns_ecc_on() {
	recovers_from "1f b0 00"
	sim flip 0 3
	assert_sample 0
}

DATA="12 34 56 78"
SUSPENDING="fm25q16 th25d-40la"

nand() {
	check_chips fm25ls02bi3 "$@"
}
nand "write enabled" takes_over_from 06
nand "OTP mode, with the ID page in the cache" recovers_from "1f b0 50" "13 00 00 00"
nand "an OTP lock all but sent" recovers_from "1f b0 d0" "02 00 00 00" 06
nand "ECC off" turns_ecc_on
nand "QE set" takes_over_from "1f b0 11"
nand "a page half loaded" takes_over_from "02 00 00 00 00 00 00" 06
nand "a failed program" takes_over_from "1f a0 38" 06 "10 00 00 80"
nand "a failed erase" takes_over_from "1f a0 38" 06 "d8 00 00 40"
nand "resetting" takes_over_from ff
nand "programming" finishes_program "13 00 00 80" "84 00 00 $DATA" 06 "10 00 00 80"
nand "erasing" finishes_erase 06 "d8 00 00 40"

check_chips "$NOR_CHIPS" "write enabled" takes_over_from 06
check_chips "$NOR_CHIPS" "programming" finishes_program 06 "02 00 20 00 $DATA"
check_chips "$NOR_CHIPS" "erasing" finishes_erase 06 "20 00 10 00"
check_chips "$NOR_CHIPS" "erasing the chip" finishes_chip_erase
check_chips "$NOR_CHIPS" "writing its status" finishes_lock 06 "01 04"
check_chips "$SUSPENDING" "in deep power-down" recovers_from b9
check_chips "$SUSPENDING" "an erase suspended" finishes_suspended_erase
# IO1 floats high, so zeros on IO0 make the mode bits AAh.
check_chips "$SUSPENDING" "in dual continuous read" recovers_from "bb 00 00 00"
check_chips fm25q16 "in OTP mode" recovers_from b1
check_chips fm25q16 "asleep in OTP mode" recovers_from b1 b9
check_chips th25d-40la "a volatile status write enabled" takes_over_from 50
check_chips th25d-40la "a reset enabled" takes_over_from 66

check_chips "$NEXFLASH_CHIPS" "write enabled, with power detect set" takes_over_from "06 00" 03
check_chips "$NEXFLASH_CHIPS" "writing" finishes_program "06 00" "f3 00 02 00 00 $DATA 00"
check_chips "$NEXFLASH_CHIPS" "erasing" finishes_erase "06 00" "f1 00 01 00 00"
check_chips "$NEXFLASH_CHIPS" "writing its configuration, with the other clock edge" \
	finishes_lock "06 00" "8a 00 19 00 00"
check_chips "$ALL_CHIPS" "no permanent bit was set" assert_nothing_permanent
finish
