#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# spiflash-tool on plain controllers, and on chip selects that only say that they are spidev's.
# boards: plain-spi like-ch341
# changes: boards.dtsi
# arch: arm64 arm
# share: long
. testlib.sh
. data.sh
. drivers.sh
. spidev.sh

finds_by_itself() {
	local device
	device=$(lend "loose-$1")
	spiflash-tool identify "$device" >found
	grep -x "partname  *$1" found
	grep -x "clock_hz  *10000000" found
	random_file image 5000
	spiflash-tool write "$device" image --speed 25MHz
	spiflash-tool read "$device" --length 5000 --reread | cmp - image
}

asks_for_the_name_of_a_nexflash() {
	local device
	device=$(lend loose-nx25f021b)
	assert_fails "name it with --chip" spiflash-tool identify "$device"
	# It has had to be asked for an ID.
	flashsim loose-nx25f021b acknowledge
	spiflash-tool identify "$device" --chip NX25F021B | grep -x "size  *245760"
}

goes_by_the_node() {
	random_file image 528
	spiflash-tool write "$(lend "$1")" image
	flashsim "$1" bind
	assert_equal 264 "$(mtd_attribute "$1" writesize)" "bytes in a sector"
	assert_holds "$(mtd "$1")" 0 image
}

leaves_the_kernels_ecc_alone() {
	local device
	random_file image 8192
	nandwrite --quiet "$(mtd soft-ecc)" image
	nanddump --quiet --noecc --oob --length=8192 "$(mtd soft-ecc)" >before
	device=$(lend soft-ecc)
	assert_fails "only --noecc" spiflash-tool write "$device" image
	spiflash-tool survey "$device" --scratch 0+128KiB >report
	grep -E '^holds +blocks +1024' report
	spiflash-tool read "$device" --noecc --oob --length 8192 | cmp - before
	flashsim soft-ecc bind
	assert_holds "$(mtd soft-ecc)" 0 image
}

# Answers each question as soon as it is asked.
asks_for_the_pins() {
	local device line
	device=$(lend th25d-40la)
	mkfifo answers
	# shellcheck disable=SC2094 # it is a pipe
	spiflash-tool survey "$device" --scratch 0+64KiB --registers --ask <answers 2>&1 >report |
		while read -r line; do
			case $line in
			*"to ground"*) flashsim th25d-40la wp low && echo ;;
			*"back to the supply"*) flashsim th25d-40la wp high && echo ;;
			esac
		done >answers
	grep -E '^wrong +status-bit-s9 +QE' report
	grep -E '^holds +erase-between-suspends' report
	grep -E '^noted +wel-falls' report
	flashsim th25d-40la bind
	assert_holds "$(mtd th25d-40la)" 0 th25d-40la.image
}

for chip in $NAND_CHIPS $NOR_CHIPS nx25f011b; do
	check "$chip: the tool and the module read each other's data" agrees_with_module spiflash-tool "$chip"
	cp image "$chip.image"
done
for chip in fm25ls02bi3 fm25q16; do
	check "$chip is found by its ID" finds_by_itself $chip
done
check "a NexFlash has to be named" asks_for_the_name_of_a_nexflash
check "the layout in the chip's node holds for the tool" goes_by_the_node nx25f041b
check "so does the layout that its erase size implies" goes_by_the_node raw-blocks
check "a survey keeps the parity of another ECC engine" leaves_the_kernels_ecc_alone
check "the survey asks for WP#" asks_for_the_pins
if [ "$BOARD" = like-ch341 ]; then
	# No probe can find the limit without a transfer that is cut short.
	flashsim nx25f011b acknowledge
	flashsim nx25f021b acknowledge
	flashsim nx25f041b acknowledge
	flashsim loose-nx25f021b acknowledge
	flashsim raw-blocks acknowledge
fi
finish
