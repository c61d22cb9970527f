#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# With mainline's drivers loaded before ours or after it, every chip gets one that works.
# changes: coexistence.dtsi
# autoload: no
. testlib.sh
. drivers.sh
. data.sh

# works LABEL DRIVER
works() {
	assert_equal "$2" "$(driver_of "$1")" "driver of $1"
	device=$(mtd "$1")
	read -r block <"/sys/class/mtd/${device#/dev/}/erasesize"
	random_file data 2048
	mtdctl "$device" erase 0 "$block" pwrite 0 2048 data pread 0 2048 held
	cmp data held
}

# all_work DRIVER_OF_TH25D
all_work() {
	for chip in fm25ls02bi3 fm25q16 ft25h04 ft25h02 th25d-ours $NEXFLASH_CHIPS; do
		works "$chip" spiflash
	done
	works kioxia spi-nand
	works jesd216 spi-nor
	works th25d-40la "$1"
}

mainline_first() {
	modprobe -a spinand spi-nor
	# It asks a chip that it does not know for an SFDP table, which these lack.
	for chip in fm25q16 ft25h04 ft25h02; do
		assert_equal "5a unknown opcode" "$(flashsim "$chip" violations | sort -u)"
		flashsim "$chip" acknowledge
	done
	modprobe spiflash
	all_work spi-nor
}

ours_first() {
	rmmod spiflash spinand spi-nor
	modprobe -a spiflash spinand spi-nor
	all_work spiflash
}

override_chooses() {
	hand_over th25d-40la "$1"
	works th25d-40la "$1"
}

check "mainline's drivers first" mainline_first
check "ours first" ours_first
check "driver_override gives the TH25D to spi-nor" override_chooses spi-nor
check "driver_override gives it back" override_chooses spiflash
finish
