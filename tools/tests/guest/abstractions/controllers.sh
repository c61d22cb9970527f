#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# What a controller or a board decides: clock rates, names and the reset line.
# boards: controllers.dts
# cmdline: mtdparts=naming.0:64k(by-controller);spi3.1:64k(by-bus);naming.3:64k(ignored) root=mtd:naming.4
. testlib.sh

TOO_FAST="clocks the chip above its limit"
TOO_HIGH="set spi-max-frequency to"

# device_of LABEL
device_of() {
	basename "$(readlink -f "/sys/class/mtd/mtd$(mtd_number "$1")/device")"
}

# times_logged LABEL TEXT
times_logged() {
	dmesg | grep -c "$(device_of "$1"): .*$2" || true
}

read_a_while() {
	mtd_debug read "$(mtd "$1")" 0 131072 data
}

ignored_rate_is_logged_once() {
	read_a_while raced
	read_a_while raced
	assert_equal 1 "$(times_logged raced "$TOO_FAST")" warnings
	flashsim raced acknowledge
}

board_rate_above_the_limit_is_logged() {
	read_a_while overrated
	assert_equal 1 "$(times_logged overrated "$TOO_HIGH")" warnings
	assert_equal 0 "$(times_logged overrated "$TOO_FAST")" "warnings of its real rate"
}

chip_at_its_limit_is_not_mentioned() {
	read_a_while old-name
	assert_equal 85000000 "$(chip_stat old-name clock_hz)"
	assert_equal 0 "$(times_logged old-name "\($TOO_FAST\|$TOO_HIGH\)")" warnings
}

# partition_is_on NAME SPI_DEVICE
partition_is_on() {
	assert_equal 65536 "$(mtd_attribute "$1" size)"
	assert_contains "$(readlink -f "/sys/class/mtd/mtd$(mtd_number "$1")")" "/$2/"
}

other_chips_keep_their_names() {
	assert_equal 524288 "$(mtd_attribute spi3.2 size)"
	assert_equal 524288 "$(mtd_attribute labelled size)"
	assert_equal 0 "$(grep -c ignored /proc/mtd)" "partitions of the labelled chip"
}

reset_is_released() {
	for _ in 1 2; do
		read_a_while in-reset
		flashsim in-reset unbind
		flashsim in-reset bind
	done
}

one_failed_transfer_does_not_cost_the_probe() {
	for nth in 1 2 3 5 8; do
		flashsim old-name unbind
		before=$(chip_stat old-name faults)
		flashsim old-name fail-bus "$nth"
		flashsim old-name bind
		assert_equal $((before + 1)) "$(chip_stat old-name faults)" faults
	done
}

check "a controller that ignores the rate is logged once" ignored_rate_is_logged_once
check "a board's rate above the chip's limit is logged" board_rate_above_the_limit_is_logged
check "a chip at its limit is not mentioned" chip_at_its_limit_is_not_mentioned
check "mtdparts= takes the controller's name" partition_is_on by-controller spi3.0
check "mtdparts= takes the name on the bus" partition_is_on by-bus spi3.1
check "root= finds a chip by the controller's name" mtd_attribute naming.4 size
check "other chips keep their names" other_chips_keep_their_names
check "a chip held in reset is released" reset_is_released
check "one failed transfer does not cost the probe" one_failed_transfer_does_not_cost_the_probe
finish
