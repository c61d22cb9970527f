#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Another driver keeps an NVMEM device while its partition, its chip and the module go away.
# changes: partition-cells.dtsi
. testlib.sh
. checkers.sh

FIRST_BYTE=/sys/module/spiflash_consumer/parameters/first_byte

# keep NVMEM_DEVICE
keep() {
	modprobe spiflash_consumer "name=$1"
	assert_equal ff "$(cat "$FIRST_BYTE")" "the first byte"
}

reload() {
	modprobe spiflash
	assert_succeeds mtd_debug read "$(mtd with-cells)" 0 1 byte
}

# The consumer's end is noticed by a work item.
assert_pins_the_module() {
	assert_fails ENODEV cat "$FIRST_BYTE"
	assert_fails "Resource temporarily unavailable" rmmod spiflash
	rmmod spiflash_consumer
	sleep 1
	rmmod spiflash
	reload
}

keeps_a_deleted_partition() {
	keep "mtd$(mtd_number inner-cells)"
	mtdpart del "$(mtd outer-whole)" "$(mtd_number inner-cells)"
	flashsim fm25q16 unbind
	assert_pins_the_module
}

keeps_an_otp_area() {
	keep "$(basename "/sys/class/mtd/mtd$(mtd_number th25d-40la)"/device/user-otp*)"
	flashsim th25d-40la unbind
	assert_pins_the_module
}

makes_unloading_wait() {
	keep "mtd$(mtd_number with-cells)"
	rmmod spiflash &
	sleep 3
	assert_logged "unloading waits for the drivers"
	assert_fails ENODEV cat "$FIRST_BYTE"
	echo 0 >/sys/module/suspend/parameters/pm_test_delay
	echo freezer >/sys/power/pm_test
	echo freeze >/sys/power/state
	[ -d /sys/module/spiflash ] || fail "the module went from under its consumer"
	rmmod spiflash_consumer
	wait $!
	reload
}

# pm_callbacks_read ASYNC
# The chip is suspended before the consumer, and resumed after it.
pm_callbacks_read() {
	modprobe spiflash_consumer "name=mtd$(mtd_number th25d-40la)" beside=spi0.0
	trap 'rmmod spiflash_consumer' EXIT
	echo "$1" >/sys/bus/platform/devices/spiflash_consumer/power/async
	echo +2 >/sys/class/rtc/rtc0/wakealarm
	echo mem >/sys/power/state
	assert_logged "suspend: read 1 byte, ff"
	assert_logged "resume: read 1 byte, ff"
	# A request that had to wait out its deadline would have missed the alarm.
	assert_equal 0 "$(cat /sys/power/suspend_stats/fail)" "failed suspends"
}

check "another driver reads in its suspend and resume callbacks" pm_callbacks_read disabled
check "also if those are asynchronous" pm_callbacks_read enabled
check "a consumer of a deleted partition pins the module" keeps_a_deleted_partition
check "so does one of an unbound chip's OTP area" keeps_an_otp_area
check "unloading waits for a consumer, and lets the system sleep meanwhile" makes_unloading_wait
finish_checked
