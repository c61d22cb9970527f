#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The commands of flashsim, seen through `xfer` with no driver bound.
# boards: flashsim.dts
# autoload: no

. testlib.sh

NAND=fm25ls02bi3
NOR=th25d-40la

# xfer LABEL HEX...
xfer() {
	local chip="$1"
	shift
	flashsim "$chip" xfer "$@"
}

# operate LABEL HEX...
# Sends write enable and a command, and waits until any chip here has finished.
operate() {
	xfer "$1" 06
	xfer "$@"
	sleep 0.1
}

nor_status() {
	xfer "$1" 05 00 | cut -d' ' -f2
}

# nor_read PAGE
# Prints the first four bytes of that page.
nor_read() {
	xfer "$NOR" 03 00 "$1" 00 00 00 00 00 | cut -d' ' -f5-
}

nand_status() {
	xfer "$NAND" 0f c0 00 | cut -d' ' -f3
}

# nexflash_tag LABEL SECTOR
nexflash_tag() {
	xfer "$1" 52 00 "$2" 00 00 00 00 00 00 00 | cut -d' ' -f10
}

reads_ids() {
	assert_equal "ff ff a1 b6" "$(xfer "$NAND" 9f 00 00 00)"
	assert_equal "ff eb 60 13" "$(xfer "$NOR" 9F 0 0x00 00)"
	assert_equal 1 "$(flashsim "$NOR" opcode 9f)"
	assert_equal 1 "$(chip_stat "$NOR" opcode_9f)"
	assert_equal 0 "$(flashsim "$NOR" opcode 4b)"
	assert_equal 0 "$(chip_stat "$NOR" transfers)"
}

carries_a_whole_page() {
	# shellcheck disable=SC2046 # one word for each byte
	assert_equal 2180 "$(xfer "$NAND" 03 $(yes 00 | head -n 2179) | wc -w)"
}

counts_no_violation() {
	xfer "$NOR" 02 00 00 00 00
	assert_equal "ff ff ff ff" "$(nor_read 00)" "after a program without write enable"
	assert_equal 0 "$(chip_stat "$NOR" violations)"
}

refuses_bad_arguments() {
	assert_fails "Usage" flashsim "$NOR"
	assert_fails "no chip is labelled 'w25q'" flashsim w25q stats
	assert_fails "no such command" flashsim "$NOR" melt
	assert_fails "one word too many" flashsim "$NOR" stats now
	assert_fails "expected a byte in hex" flashsim "$NOR" xfer
	assert_fails "not '100'" flashsim "$NOR" xfer 06 100
	assert_equal 00 "$(nor_status "$NOR")" "status after a refused xfer"
	assert_fails "expected an offset" flashsim "$NOR" flip -1 1
	assert_fails "out of range" flashsim "$NOR" fail-erase 0x80000
	assert_fails "expected a number from 1" flashsim "$NOR" fail-bus 0
	assert_fails "expected low or high" flashsim "$NOR" wp
	assert_fails "no such thing" flashsim "$NOR" factory-bad 0
	assert_fails "no such thing" flashsim "$NOR" identity kioxia
	assert_fails "no SPI driver 'nobody'" flashsim "$NOR" bind nobody
}

power_cycle_keeps_only_the_data() {
	operate "$NOR" 02 00 01 00 12 34 56 78
	xfer "$NOR" 06
	assert_equal 02 "$(nor_status "$NOR")"
	flashsim "$NOR" power-cycle
	assert_equal 00 "$(nor_status "$NOR")"
	assert_equal "12 34 56 78" "$(nor_read 01)"
}

cut_power_tears_the_nth_program() {
	flashsim "$NOR" cut-power 2
	operate "$NOR" 02 00 02 00 00 00 00 00
	assert_equal "00 00 00 00" "$(nor_read 02)"
	# shellcheck disable=SC2046 # one word for each byte
	operate "$NOR" 02 00 03 00 $(yes 00 | head -n 256)
	assert_equal 0 "$(chip_stat "$NOR" powered)"
	assert_equal ff "$(nor_status "$NOR")"
	flashsim "$NOR" power-cycle
	# shellcheck disable=SC2046
	values=$(xfer "$NOR" 03 00 03 $(yes 00 | head -n 257) | tr ' ' '\n' | sort -u | wc -l)
	[ "$values" -gt 2 ] || fail "the page is not torn"
}

wp_holds_the_status_register() {
	operate "$NOR" 01 80 00
	flashsim "$NOR" wp low
	operate "$NOR" 01 00 00
	xfer "$NOR" 04
	assert_equal 80 "$(nor_status "$NOR")"
	flashsim "$NOR" wp high
	operate "$NOR" 01 00 00
	assert_equal 00 "$(nor_status "$NOR")"
	assert_equal 2 "$(chip_stat "$NOR" nv_register_writes)"
}

flips_add_up() {
	flashsim "$NAND" flip 0x20000 3
	xfer "$NAND" 13 00 00 40
	assert_equal 10 "$(nand_status)" "status with 3 flips"
	flashsim "$NAND" flip 131072 6
	xfer "$NAND" 13 00 00 40
	assert_equal 20 "$(nand_status)" "status with 9 flips"
}

blocks_wear_out() {
	flashsim "$NAND" power-cycle
	xfer "$NAND" 1f a0 00
	flashsim "$NAND" fail-erase 0x40000
	flashsim "$NAND" fail-program 0x60000
	operate "$NAND" d8 00 00 c0
	assert_equal 00 "$(nand_status)" "status after a good erase"
	operate "$NAND" 10 00 00 c0
	assert_equal 08 "$(nand_status)" "status after a failed program"
	flashsim "$NAND" power-cycle
	xfer "$NAND" 1f a0 00
	operate "$NAND" d8 00 00 80
	assert_equal 04 "$(nand_status)" "status after a failed erase"
}

marks_a_nand_page() {
	flashsim "$NAND" factory-bad 0x80800
	xfer "$NAND" 1f b0 00
	xfer "$NAND" 13 00 01 01
	assert_equal "ff ff ff ff 00" "$(xfer "$NAND" 03 08 00 00 00)"
}

offsets_follow_the_nexflash_layout() {
	flashsim nx25f011b factory-bad 512
	flashsim nx25f021b factory-bad 512
	assert_equal "c8 c9" "$(nexflash_tag nx25f011b 01) $(nexflash_tag nx25f011b 02)"
	assert_equal "c9 c8" "$(nexflash_tag nx25f021b 01) $(nexflash_tag nx25f021b 02)"
}

output_sticks() {
	for level in 00 ff; do
		flashsim "$NOR" stuck "$level"
		assert_equal "$level $level" "$(xfer "$NOR" 9f 00)"
	done
	flashsim "$NOR" stuck off
	assert_equal "ff eb" "$(xfer "$NOR" 9f 00)"
}

# busy_after COLUMN SECONDS STATUS
# The FM25Q16 erases itself in 8 s typically. The guest's time is virtual.
busy_after() {
	flashsim fm25q16 timing "$1"
	xfer fm25q16 06
	xfer fm25q16 c7
	sleep "$2"
	assert_equal "$3" $((0x$(nor_status fm25q16) & 1)) "busy $2 s into a $1 erase"
	flashsim fm25q16 power-cycle
}

timing_sets_the_busy_time() {
	busy_after quick 6 0
	busy_after typical 6 1
	busy_after typical 9 0
	busy_after max 9 1
	flashsim fm25q16 measured-times on
	busy_after typical 2 1
	busy_after typical 5 0
	flashsim fm25q16 measured-times off
}

nand_changes_identity() {
	flashsim "$NAND" identity kioxia
	assert_equal "ff ff 98 eb" "$(xfer "$NAND" 9f 00 00 00)"
	flashsim "$NAND" identity fudan
	assert_equal "ff ff a1 b6" "$(xfer "$NAND" 9f 00 00 00)"
}

# Prints the first copy of the unique ID.
nand_unique_id() {
	xfer "$NAND" 1f b0 40 >/dev/null
	xfer "$NAND" 13 00 00 00 >/dev/null
	# shellcheck disable=SC2046 # one word for each byte
	xfer "$NAND" 03 $(yes 00 | head -n 35)
}

damages_a_factory_page() {
	intact=$(nand_unique_id)
	flashsim "$NAND" damage unique-id 0
	[ "$(nand_unique_id)" != "$intact" ] || fail "the copy is intact"
	assert_fails "out of range" flashsim "$NAND" damage parameters 3
}

properties_choose_the_model() {
	assert_equal "ff c2 20 15" "$(xfer fm25q16 9f 00 00 00)"
	assert_equal ff "$(nexflash_tag nx25f041b 00)" "an empty socket"
}

regulators_power_their_chips() {
	assert_equal "ff 0e" "$(xfer ft25h02 9f 00)" "with the regulator on"
	flashsim ft25h04 power-cycle
	assert_equal "ff ff" "$(xfer ft25h04 9f 00)" "with the regulator off"
}

suspend_takes_power_where_asked() {
	xfer ft25h02 06
	xfer "$NOR" 06
	echo +3 >/sys/class/rtc/rtc0/wakealarm
	echo mem >/sys/power/state
	assert_equal 00 "$(nor_status ft25h02)"
	assert_equal 02 "$(nor_status "$NOR")"
}

bad_properties_are_named() {
	assert_contains "$(dmesg)" "misdescribed: spi: spiflash,data-lanes must be 1, 2 or 4"
	[ ! -e /sys/bus/platform/devices/misdescribed/driver ] || fail "it was bound all the same"
}

open_files_survive_the_controller() {
	driver=/sys/bus/platform/drivers/spiflash_sim
	exec 4<>/sys/kernel/debug/spiflash_sim.simulator/"$NOR"
	echo stats >&4
	while xfer "$NOR" 05 00; do :; done &
	sleep 0.1
	echo simulator >"$driver"/unbind
	wait
	assert_fails EIO cat <&4
	assert_fails "" rmmod spiflash_sim
	exec 4>&-
	rmmod spiflash_sim
	modprobe spiflash_sim
	assert_equal "ff ff ff ff" "$(nor_read 01)" "a new chip"
}

check "xfer reads the IDs" reads_ids
check "xfer carries a whole NAND page" carries_a_whole_page
check "xfer counts no violation" counts_no_violation
check "bad arguments are refused by name" refuses_bad_arguments
check "power-cycle keeps only the data" power_cycle_keeps_only_the_data
check "cut-power tears the Nth program" cut_power_tears_the_nth_program
check "wp holds the status register" wp_holds_the_status_register
check "flips add up" flips_add_up
check "fail-program and fail-erase wear a block out" blocks_wear_out
check "factory-bad marks a NAND page" marks_a_nand_page
check "offsets follow the NexFlash layout" offsets_follow_the_nexflash_layout
check "stuck holds the output" output_sticks
check "timing sets the busy time" timing_sets_the_busy_time
check "identity changes the NAND's ID" nand_changes_identity
check "damage spoils a copy of a factory page" damages_a_factory_page
check "properties choose the model" properties_choose_the_model
check "regulators power their chips" regulators_power_their_chips
check "suspend takes power where asked" suspend_takes_power_where_asked
check "bad properties are named" bad_properties_are_named
check "open files survive the controller" open_files_survive_the_controller
finish
