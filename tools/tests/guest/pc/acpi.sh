#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Without a device tree, ACPI's PRP0001 devices load the driver and give it their properties.
# arch: x86
# boards: acpi.dts
. testlib.sh
. drivers.sh
. subject.sh

comes_from_acpi() {
	assert_succeeds test ! -e /sys/firmware/devicetree
	assert_equal PRP0001 "$(cat "$(spi_device fm25q16)/firmware_node/hid")" "ACPI's ID"
	assert_equal spiflash "$(driver_of fm25q16)" driver
}

# has LABEL ATTRIBUTE VALUE
has() {
	assert_equal "$3" "$(mtd_attribute "$1" "$2")" "$2 of $1"
}

refused() {
	assert_fails EINVAL flashsim "$1" bind
	assert_logged "spiflash spi-PRP0001:[0-9]+: .*$2"
}

# The chip has no power meanwhile, and so forgets its lock.
survives_suspend() {
	put_sample 0
	mtdctl "$dev" lock "$top" "$top_size"
	# No alarm wakes QEMU's PC on virtual time, so turn back once the devices are suspended.
	echo devices >/sys/power/pm_test
	echo 0 >/sys/module/suspend/parameters/pm_test_delay
	echo mem >/sys/power/state
	assert_equal 1 "$(cat /sys/power/suspend_stats/success)" suspends
	assert_sample 0
	assert_locked "$top" "$top_size"
	assert_writable "$block"
}

check "the driver loads itself for a PRP0001 device" comes_from_acpi
check "a later compatible in the list binds" has ft25h04 size 524288
check "a number is obeyed" has fm25q16 erasesize 32768
check "a flag of 1 is on" has fm25q16 numeraseregions 1
check "a flag of 0 is off" has ft25h04 numeraseregions 0
check "a NexFlash gets its layout" has nx25f011b writesize 256
check "a bad number is refused" refused ft25h02 "spiflash,erase-size: "
check "a bad string is refused" refused nx25f021b "nexflash,hold-pin: "
check "the SPI resource's mode counts" refused nx25f041b "SPI mode 3"
check_chips fm25ls02bi3 "keeps its data and its lock across a suspend" survives_suspend
finish
