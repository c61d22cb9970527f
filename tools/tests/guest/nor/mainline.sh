#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Mainline's spi-nor drives the TH25D through its SFDP table, and agrees with our driver.
. testlib.sh
. drivers.sh
. data.sh

CHIP=th25d-40la

# passes_image WRITER READER
passes_image() {
	hand_over "$CHIP" "$1"
	random_file image 70001
	flashcp image "$(mtd "$CHIP")"
	hand_over "$CHIP" "$2"
	assert_equal 524288 "$(mtd_attribute "$CHIP" size)" size
	assert_holds "$(mtd "$CHIP")" 0 image
}

same_table() {
	hand_over "$CHIP" spi-nor
	cp "$(spi_device "$CHIP")/spi-nor/sfdp" theirs
	hand_over "$CHIP" spiflash
	cmp theirs "$(spi_device "$CHIP")/spiflash/sfdp"
}

check "spi-nor reads what we wrote" passes_image spiflash spi-nor
check "we read what spi-nor wrote" passes_image spi-nor spiflash
check "both show the same SFDP table" same_table
finish
