#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# System suspend, with power kept, cut by the platform, and cut through vcc-supply.
# boards: quad unpowered.dts supplied.dts
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh
. load.sh

# A NexFlash's SRAM shows whether the power stayed on.
WITNESS="12 34 56 78"

suspend_system() {
	echo +2 >/sys/class/rtc/rtc0/wakealarm
	echo mem >/sys/power/state
	assert_equal 0 "$(cat /sys/power/suspend_stats/fail)" "failed suspends"
	assert_equal 0 "$(cat /sys/power/suspend_stats/failed_resume)" "failed resumes"
}

# The registers that the driver has set up, read without the driver.
registers() {
	case $family in
	nand) echo "$(reply_to 0f a0) $(reply_to 0f b0) $(reply_to 0f d0)" ;;
	nor) reply_to 05 ;;
	nexflash) sim xfer 8c 00 00 ;;
	esac
}

prepare() {
	put_sample 0
	[ "$family" != nand ] || sim flip 0 3
	mtdctl "$dev" lock "$top" "$top_size"
	registers >"/tmp/$chip.registers"
	lasting_changes >"/tmp/$chip.changes"
}

suspends() {
	local sram
	flashsim nx25f011b xfer 72 00 00 "$WITNESS" 00
	# Or they could be back in deep power-down before their registers are read.
	echo 5000 | tee /sys/bus/spi/devices/spi0.[14]/power/autosuspend_delay_ms
	suspend_system
	sram=$(flashsim nx25f011b xfer 71 00 00 00 00 00 00 00 | cut -d ' ' -f 5-)
	if [ "$BOARD" = quad ]; then
		assert_equal "$WITNESS" "$sram" "the SRAM"
	else
		[ "$sram" != "$WITNESS" ] || fail "the power stayed on"
	fi
}

is_as_before() {
	assert_equal "$(cat "/tmp/$chip.registers")" "$(registers)" registers
	assert_equal "$(cat "/tmp/$chip.changes")" "$(lasting_changes)"
	assert_sample 0
	assert_protected "$top"
	assert_writable "$block"
	flash_unlock "$dev"
}

suspends_under_load() {
	local chip
	for chip in fm25q16 th25d-40la nx25f011b; do
		use_chip "$chip"
		start_race -l "$top_size"
	done
	use_chip fm25ls02bi3
	create_files $((32 * block)) 8192
	suspend_system
	write_files 8
	suspend_system
	stop_races
	assert_files
	unmount_files
}

follows_binding() {
	put_sample 0
	sim unbind
	assert_equal 0 "$(counter powered)" "power when unbound"
	sim stuck ff
	assert_fails ENODEV sim bind
	assert_equal 0 "$(counter powered)" "power after a failed probe"
	sim stuck off
	bind_chip
	assert_sample 0
}

dead_chip_lets_system_sleep() {
	sim stuck ff
	echo +2 >/sys/class/rtc/rtc0/wakealarm
	echo mem >/sys/power/state
	assert_equal 0 "$(cat /sys/power/suspend_stats/fail)" "failed suspends"
	assert_logged "resume failed"
	sim stuck off
	assert_writable "$block"
}

check_chips "$ALL_CHIPS" "takes data and a lock" prepare
check "the system suspends and resumes" suspends
check_chips "$ALL_CHIPS" "is as before" is_as_before
check "suspends with requests in flight and UBIFS mounted" suspends_under_load
check_chips "fm25ls02bi3 fm25q16 nx25f011b" "does not keep the system awake when dead" \
	dead_chip_lets_system_sleep
[ "$BOARD" != supplied ] || check_chips "$ALL_CHIPS" "has power only while bound" follows_binding
finish
