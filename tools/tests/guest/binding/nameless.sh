#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Devices that no firmware describes as a flash: through driver_override, and from board code.
# boards: nameless.dts
# files: spiflash-bind
. testlib.sh
. drivers.sh
. data.sh

bind_socket() {
	/data/spiflash-bind "$(basename "$(spi_device "$1")")"
}

takes_data() {
	random_file data 2048
	flash_erase --quiet "$1" 0 1
	mtdctl "$1" pwrite 0 2048 data
	assert_holds "$1" 0 data
}

# becomes_an_mtd LABEL TYPE SIZE
becomes_an_mtd() {
	assert_equal spidev "$(driver_of "$1")" "the driver before"
	device=$(bind_socket "$1")
	assert_equal "$(mtd "$1")" "$device"
	assert_equal "$2 $3" "$(mtd_attribute "$1" type) $(mtd_attribute "$1" size)"
	takes_data "$device"
}

wakes_a_nor() {
	flashsim asleep xfer b9
	usleep 1000
	becomes_an_mtd asleep nor 2097152
	# It could not know that the chip would ignore the first command.
	flashsim asleep acknowledge
}

# goes_back LABEL MESSAGE
goes_back() {
	assert_fails "dmesg says why" bind_socket "$1"
	assert_logged "$2"
	assert_equal spidev "$(driver_of "$1")"
}

foreign_nand_is_only_asked() {
	goes_back kioxia "unknown SPI NAND ID 98eb"
	assert_equal 9f "$(flashsim kioxia stats | sed -n 's/^opcode_\(..\).*/\1/p')" "opcodes sent"
}

# from_board LABEL PARAMETER...
from_board() {
	spi=$(basename "$(spi_device "$1")")
	shift
	modprobe spiflash_board "replaces=$spi" "$@"
	trap 'rmmod spiflash_board' EXIT
}

board_partitions() {
	from_board board-0 modalias=spi-nor
	assert_equal "65536 458752" "$(mtd_attribute bios size) $(mtd_attribute rest size)"
	assert_fails "Permission denied" flash_erase "$(mtd bios)" 0 1
	takes_data "$(mtd rest)"
}

board_name() {
	from_board board-1 modalias=m25p80 partitions=0
	assert_equal 524288 "$(mtd_attribute board-flash size)"
}

# This is the device that `new_device` makes, but for its data, which may be of any type.
unknown_name() {
	from_board board-2 modalias=spiflash
	device=$(/data/spiflash-bind spi0.8)
	assert_equal "$(mtd spi0.8)" "$device"
	takes_data "$device"
}

modprobe -a spidev spiflash
check "a NAND in a socket" becomes_an_mtd nand nand 268435456
check "one that is otherwise left to spinand" becomes_an_mtd mainlines nand 134217728
check "a NOR in a socket" becomes_an_mtd nor nor 524288
check "a NOR that has only SFDP" becomes_an_mtd sfdp nor 33554432
check "a NOR in deep power-down" wakes_a_nor
check "a foreign NAND sees only READ ID" foreign_nand_is_only_asked
check "an empty socket goes back to its driver" goes_back empty "unknown JEDEC ID ffffff"
check "board code gives partitions, and a read-only one" board_partitions
check "board code gives a name" board_name
check "the board's data for an unknown name is left alone" unknown_name
check "the name for new_device loads the module" \
	grep -qx "alias spi:spiflash spiflash" /lib/modules/"$(uname -r)"/modules.alias
finish
