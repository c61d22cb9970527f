#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A chip that is not ours is left as it was found, for mainline's driver to take.
# boards: foreign.dts
. testlib.sh
. drivers.sh
. data.sh
. wire.sh

# refused LABEL MESSAGE [OPCODE...]
# The chip has seen no commands but these.
refused() {
	chip=$1
	assert_fails ENODEV flashsim "$chip" bind
	assert_logged "spiflash spi0\.[0-9]+: $2"
	shift 2
	for opcode in $(flashsim "$chip" stats | sed -n 's/^opcode_\(..\).*/\1/p'); do
		assert_contains "$*" "$opcode"
	done
}

# refused_nor LABEL MESSAGE
# FFh and ABh end continuous reading and deep power-down, which hide the ID.
refused_nor() {
	refused "$1" "$2" ff 05 ab 9f
}

nand_registers_stay() {
	wire_send kioxia 1f a0 08
	wire_send kioxia 1f b0 00
	assert_fails ENODEV flashsim kioxia bind
	assert_equal "08 00" "$(nand_feature kioxia a0) $(nand_feature kioxia b0)"
}

# goes_to LABEL MODULE DRIVER
goes_to() {
	modprobe "$2"
	assert_equal "$3" "$(driver_of "$1")" driver
	device=$(mtd "$1")
	random_file data 4096
	flash_erase --quiet "$device" 0 1
	mtdctl "$device" pwrite 0 4096 data
	assert_holds "$device" 0 data
}

the_id_decides() {
	flashsim misnamed unbind
	flashsim misnamed bind
	assert_logged "names ft25h04, but the chip is ft25h02"
	assert_equal 262144 "$(mtd_attribute misnamed size)" size
}

# stores_across_blocks LABEL MIB
stores_across_blocks() {
	assert_equal $(($2 << 20)) "$(mtd_attribute "$1" size)" size
	random_file data 4096
	mtdctl "$(mtd "$1")" pwrite $((131072 - 2048)) 4096 data
	assert_holds "$(mtd "$1")" $((131072 - 2048)) data
}

override_takes_mainlines_nand() {
	echo spiflash >"$(spi_device mainlines-nand)/driver_override"
	flashsim mainlines-nand bind
	stores_across_blocks mainlines-nand 128
}

nor_is_no_nexflash() {
	assert_fails ENODEV flashsim nor-as-nexflash bind
	assert_logged "no ready word"
	assert_equal 0 "$(chip_stat nor-as-nexflash erases)" erases
	# To a NOR chip, the read command is an erase that is too long.
	flashsim nor-as-nexflash acknowledge
}

# Mainline's spi-nor sends 5Ah to the chips that have no such command.
keep_from_mainline() {
	for chip; do
		echo spiflash >"$(spi_device "$chip")/driver_override"
	done
}

check "a Kioxia NAND is refused" refused kioxia "unknown SPI NAND ID 98eb" 9f
check "both bytes of a NAND's ID count" refused nand-other-device "unknown SPI NAND ID a1b5" 9f
check "a refused NAND keeps its registers" nand_registers_stay
check "a Fudan NAND that mainline has is left to it" \
	refused mainlines-nand "the fm25s01a is left to spinand" 9f
check "unless driver_override says otherwise" override_takes_mainlines_nand
check "one that mainline lacks needs no name" stores_across_blocks two-planes 256
check "SFDP alone does not make a chip ours" refused_nor jesd216 "unknown JEDEC ID 5a4019"
check "the maker counts" refused_nor other-maker "unknown JEDEC ID a13215"
check "the memory type counts" refused_nor other-type "unknown JEDEC ID f84015"
check "the capacity counts" refused_nor other-capacity "unknown JEDEC ID 0e4014"
check "Fudan's FM25Q16 does not pass for Fidelix's" \
	refused_nor misnamed-foreign ".*names fm25q16, but the chip is unknown \(ID a14015\)"
check "the ID wins over the compatible" the_id_decides
check "an empty NAND socket" refused no-nand "unknown SPI NAND ID ffff"
check "an empty NOR socket" refused no-nor "unknown JEDEC ID ffffff"
check "an empty NexFlash socket" refused no-nexflash "no ready word \(9999h\): no nx25f041b"
check "a NOR chip in a NexFlash socket" nor_is_no_nexflash

keep_from_mainline nand-other-device other-maker other-type other-capacity
check "mainline takes the Kioxia NAND" goes_to kioxia spinand spi-nand
check "mainline takes the SFDP chip" goes_to jesd216 spi-nor spi-nor
finish
