#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# spiflash-tool on the kernel's spidev, beside the module.
# arch: arm64 arm
# share: long
. testlib.sh
. data.sh
. drivers.sh
. spidev.sh

NAND=fm25ls02bi3
BLOCK=131072

identifies_as_the_module_does() {
	local name folder
	folder=$(spi_device "$1")/spiflash
	for name in partname manufacturer jedec_id unique_id erase_sizes read_mode program_mode; do
		[ ! -e "$folder/$name" ] || printf '%-17s %s\n' "$name" "$(cat "$folder/$name")"
	done >expected
	printf '%-17s %s\n' size "$(mtd_attribute "$1" size)" >>expected
	spiflash-tool identify "$(lend "$1")" >found
	flashsim "$1" bind
	assert_equal "" "$(grep -vxFf found expected)" "lines that are missing"
}

erases_for_the_module() {
	spiflash-tool erase "$(lend "$1")" --length "$2"
	flashsim "$1" bind
	assert_erased "$(mtd "$1")" 0 "$2"
}

takes_images_as_the_nand_tools_do() {
	local device
	flashsim "$NAND" unbind
	flashsim "$NAND" factory-bad $((9 * BLOCK))
	random_file image $((BLOCK + 4096))
	device=$(lend "$NAND")
	spiflash-tool write "$device" --offset 1MiB <image
	spiflash-tool read "$device" --offset 1MiB --length 132KiB --oob | cat >ours
	spiflash-tool write "$device" ours --offset 2MiB --oob
	flashsim "$NAND" bind
	nanddump --quiet --oob --startaddress=$((8 * BLOCK)) --length=$((BLOCK + 4096)) "$(mtd "$NAND")" | cmp - ours
	nanddump --quiet --startaddress=$((16 * BLOCK)) --length=$((BLOCK + 4096)) "$(mtd "$NAND")" | cmp - image

	flashsim "$NAND" flip $((8 * BLOCK)) 9
	assert_fails "could not correct 1 of the pages" \
		spiflash-tool read "$(lend "$NAND")" dump --offset 1MiB --length 4KiB
	assert_equal 4096 "$(stat -c %s dump)" "bytes that were salvaged"
	flashsim "$NAND" bind
}

# fails_in_one_line STATUS TEXT ARGUMENT...
fails_in_one_line() {
	local expected="$1" text="$2" status=0
	shift 2
	spiflash-tool "$@" >printed 2>&1 || status=$?
	assert_equal "$expected" "$status" "status of: $*"
	assert_contains "$(cat printed)" "$text"
	assert_equal 1 "$(wc -l <printed)" "lines in: $(cat printed)"
}

refuses_what_is_wrong() {
	local device before
	device=$(lend ft25h02)
	before=$(changes ft25h02)
	erased_file large $((256 * 1024 + 1))
	echo precious >old
	fails_in_one_line 1 "there is no /dev/spidev9.9; spidev has $device" identify /dev/spidev9.9
	fails_in_one_line 1 "large is not a spidev device" write large "$device"
	fails_in_one_line 1 "cannot open missing: No such file" write "$device" missing
	fails_in_one_line 1 "cannot read /tmp: Is a directory" write "$device" /tmp
	fails_in_one_line 1 "cannot write missing/dump: No such file" read "$device" missing/dump
	fails_in_one_line 1 "is a spidev device, and not a file" read "$device" "$device"
	fails_in_one_line 1 "too large" write "$device" large
	fails_in_one_line 1 "too large" write "$device" /dev/zero
	fails_in_one_line 1 "empty" write "$device" </dev/null
	fails_in_one_line 1 "No space left" read "$device" /dev/full
	fails_in_one_line 1 "beyond the ft25h02" read "$device" old --offset 256KiB
	assert_fails "write KiB or MiB" spiflash-tool erase "$device" --length 4KB
	flashsim ft25h02 stuck ff
	fails_in_one_line 1 "check the supply" read "$device" old
	flashsim ft25h02 stuck off
	assert_equal "old precious" "$(echo old*) $(cat old)" "an earlier dump"
	assert_equal "$before" "$(changes ft25h02)" "changes"
}

stops_cleanly_at_ctrl_c() {
	local device status=0
	device=$(lend ft25h02)
	random_file image 262144
	spiflash-tool write "$device" image 2>interrupted &
	sleep 0.5
	fails_in_one_line 1 "another program is using" identify "$device"
	kill -INT $!
	wait $! || status=$?
	assert_equal 130 "$status" status
	assert_equal "spiflash-tool: interrupted: 0x0-0xffff is written, and the rest is as it was" "$(cat interrupted)"
	flashsim ft25h02 bind
	truncate -s 65536 image
	assert_holds "$(mtd ft25h02)" 0 image
	assert_erased "$(mtd ft25h02)" 65536 4096
}

surveys_without_a_change() {
	local device before
	device=$(lend "$1")
	before=$(changes "$1")
	spiflash-tool survey "$device" >report
	flashsim "$1" bind
	assert_equal "$before" "$(changes "$1")" "changes"
	grep -E '^controller +spiflash.sim$' report
	grep -E "^holds +$2 " report
}

surveys_the_nand_in_full() {
	printf '#!/bin/sh\nexec flashsim %s "$@"\n' "$NAND" >pins
	chmod +x pins
	spiflash-tool survey "$(lend "$NAND")" --scratch 2MiB+128KiB --pins ./pins --json >report
	flashsim "$NAND" bind
	assert_equal "" "$(grep -E '"(open|wrong)"' report)" "answers other than the usual"
	grep '"operation": "block erase"' report
	nanddump --quiet --oob --startaddress=$((16 * BLOCK)) --length=$((BLOCK + 4096)) "$(mtd "$NAND")" | cmp - ours
	assert_equal "spiflash-*" "$(echo spiflash-*)" "copies left behind"
}

for chip in "$NAND" fm25q16 th25d-40la nx25f011b; do
	check "$chip: the tool and the module read each other's data" agrees_with_module spiflash-tool "$chip"
	check "$chip: identify says what sysfs says" identifies_as_the_module_does "$chip"
done
check "the tool erases a NOR" erases_for_the_module th25d-40la 20480
check "the tool erases a NAND" erases_for_the_module "$NAND" $BLOCK
check "bad blocks and spare bytes are as nanddump has them" takes_images_as_the_nand_tools_do
check "each mistake gets one line, and changes nothing" refuses_what_is_wrong
check "Ctrl-C stops a write between two blocks" stops_cleanly_at_ctrl_c
check "fm25q16: a plain survey changes nothing" surveys_without_a_change fm25q16 wide-id-address
check "nx25f011b: a plain survey changes nothing" surveys_without_a_change nx25f011b power-detect-flag
check "the NAND's full survey puts its block back" surveys_the_nand_in_full
finish
