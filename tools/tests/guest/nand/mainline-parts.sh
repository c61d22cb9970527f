#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Linux 7.3's spinand, which knows four of Fudan's parts, agrees with their models and with our
# table. Of the test kernels, those for ARMv7 are all that new.
# boards: mainline-parts.dts
# arch: arm
. testlib.sh
. drivers.sh
. data.sh

PAGE=2048
BLOCK=131072
random_file page $PAGE

# use LABEL spiflash|spi-nand
use() {
	flashsim "$1" unbind
	flashsim "$1" power-cycle
	flashsim "$1" bind "$2"
	device=$(mtd "$1")
}

is_left_to_spinand() {
	[ ! -e "$(spi_device unnamed)/driver" ] || fail "it is bound without spinand"
	modprobe spinand
	assert_equal spi-nand "$(driver_of unnamed)"
}

# store BLOCK
# Page N gets N bitflips, and the next block a mark. The last page of the chip gets data too.
store() {
	local flips at
	for flips in $(seq 0 $((strength + 1))); do
		at=$(($1 * BLOCK + flips * PAGE))
		mtdctl "$device" write auto "$at" "$PAGE" page "$free_bytes" free
		[ "$flips" -eq 0 ] || flashsim "$chip" flip "$at" "$flips"
	done
	mtdctl "$device" mark-bad $((($1 + 1) * BLOCK)) pwrite $((size - $1 * BLOCK / 2)) "$PAGE" page
}

# Prints what the driver says of the chip, and finds of both drivers' writes.
account() {
	local name block flips
	for name in size erasesize oobsize oobavail ecc_strength ecc_step_size bitflip_threshold; do
		echo "$name $(mtd_attribute "$chip" "$name")"
	done
	mtdctl "$device" oob-layout
	for block in 2 4; do
		mtdctl "$device" is-bad $((block * BLOCK)) is-bad $(((block + 1) * BLOCK))
		assert_holds "$device" $((size - block * BLOCK / 2)) page
		for flips in $(seq 0 $((strength + 1))); do
			set -- $((block * BLOCK + flips * PAGE))
			mtdctl "$device" read place "$1" "$PAGE" found 0 - 2>&1 | xargs || true
			[ "$flips" -gt "$strength" ] || assert_holds "$device" "$1" page
		done
		mtdctl "$device" read auto $((block * BLOCK)) 0 - "$free_bytes" found >/dev/null
		cmp free found || fail "the spare bytes differ"
	done
}

agree() {
	local theirs
	chip=$1
	use "$chip" spiflash
	size=$(mtd_attribute "$chip" size) strength=$(mtd_attribute "$chip" ecc_strength)
	free_bytes=$(mtd_attribute "$chip" oobavail)
	random_file free "$free_bytes"
	store 2
	use "$chip" spi-nand
	store 4
	use "$chip" spi-nand
	theirs=$(account)
	assert_contains "$theirs" EBADMSG
	use "$chip" spiflash
	assert_equal "$theirs" "$(account)"
}

check "a node that names no part is left to spinand" is_left_to_spinand
for part in fm25s01a fm25s01bi3 fm25g01b fm25g02b; do
	check "$part: both drivers read, correct and describe the same" agree $part
done
finish
