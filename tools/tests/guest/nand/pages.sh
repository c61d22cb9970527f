#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Pages and their spare bytes in the three modes, and requests that make no sense.
# boards: quad small-fifo
# changes: ../raw-nexflash.dtsi
. testlib.sh
. data.sh
. wire.sh

CHIP=fm25ls02bi3
PAGE=2048
BLOCK=131072
SIZE=268435456
device=$(mtd $CHIP)

random_file data $((3 * PAGE))
head -c $PAGE data >page
erased_file blank.oob 128

erase_first_block() {
	mtdctl "$device" erase 0 "$BLOCK"
}

spare_bytes_on_chip() {
	nand_wire_read "$CHIP" "$1" "$PAGE" 64
}

reads_any_range() {
	mtdctl "$device" pwrite $((BLOCK - PAGE)) $((3 * PAGE)) data
	for range in "0 1" "2047 2" "1 2047" "1000 5000" "6143 1"; do
		slice data "${range% *}" "${range#* }" >expected
		assert_holds "$device" $((BLOCK - PAGE + ${range% *})) expected
	done
}

erases_only_its_block() {
	erase_first_block
	assert_erased "$device" 0 "$BLOCK"
	slice data "$PAGE" $((2 * PAGE)) >expected
	assert_holds "$device" "$BLOCK" expected
}

last_page() {
	mtdctl "$device" pwrite $((SIZE - PAGE)) "$PAGE" page
	assert_equal "$(head -c 32 page | hex)" "$(nand_wire_read "$CHIP" $((SIZE / PAGE - 1)) 0 32)"
	assert_holds "$device" $((SIZE - PAGE)) page
}

place_mode() {
	erase_first_block
	head -c 48 blank.oob >oob
	head -c 46 /dev/urandom | splice oob 2
	mtdctl "$device" write place 0 "$PAGE" page 48 oob read place 0 "$PAGE" held 48 held.oob
	cmp page held
	cmp oob held.oob
	assert_equal "$(hex oob) $(head -c 16 blank.oob | hex)" "$(spare_bytes_on_chip 0)"
}

auto_mode() {
	erase_first_block
	random_file oob $((2 * 46))
	mtdctl "$device" write auto 0 $((2 * PAGE)) data 92 oob read auto 0 $((2 * PAGE)) held 92 held.oob
	cmp oob held.oob
	head -c $((2 * PAGE)) data | cmp - held
	assert_equal "ff ff $(slice oob 46 46 | hex) $(head -c 16 blank.oob | hex)" \
		"$(spare_bytes_on_chip 1)"
}

# With ECC off the parity bytes are the user's too, and nothing is corrected.
raw_mode() {
	erase_first_block
	cp blank.oob oob
	head -c 126 /dev/urandom | splice oob 2
	mtdctl "$device" write raw 0 "$PAGE" page 128 oob read raw 0 "$PAGE" held 128 held.oob
	cmp page held
	cmp oob held.oob
	assert_fails EBADMSG mtdctl "$device" read place 0 "$PAGE" held 0 -
}

raw_copy_keeps_parity() {
	erase_first_block
	mtdctl "$device" pwrite 0 "$PAGE" page read raw 0 "$PAGE" raw 128 raw.oob
	mtdctl "$device" write raw "$PAGE" "$PAGE" raw 128 raw.oob read place "$PAGE" "$PAGE" held 0 -
	cmp page held
}

spare_bytes_alone() {
	erase_first_block
	random_file oob 10
	mtdctl "$device" write-oob $((PAGE + 20)) 10 oob read-oob $((PAGE + 20)) 10 held.oob
	cmp oob held.oob
	head -c 64 blank.oob >expected
	splice expected 20 <oob
	assert_equal "$(hex expected)" "$(spare_bytes_on_chip 1)"
	assert_erased "$device" 0 $((2 * PAGE))
}

# The chip's cache still holds the page that was read last.
nothing_stale_is_programmed() {
	erase_first_block
	random_file oob 46
	mtdctl "$device" write auto 0 "$PAGE" page 46 oob pread 0 "$PAGE" held pwrite "$PAGE" "$PAGE" page \
		pread 0 "$PAGE" held write-oob $((2 * PAGE + 2)) 1 oob
	assert_equal "$(head -c 64 blank.oob | hex)" "$(spare_bytes_on_chip 1)"
	assert_erased "$device" $((2 * PAGE)) "$PAGE"
}

second_write_to_a_step() {
	erase_first_block
	head -c 100 page >short
	mtdctl "$device" write place 0 100 short 0 -
	assert_fails EINVAL mtdctl "$device" write place 100 100 short 0 -
	assert_logged "0x0-0x7ff: its ECC step already holds data"
	assert_fails EINVAL mtdctl "$device" write-oob 2 8 short
	mtdctl "$device" write place 512 100 short 0 - read place 0 "$PAGE" held 0 -
	assert_holds "$device" 0 short
	assert_erased "$device" 100 412
	assert_holds "$device" 512 short
}

bad_requests() {
	while read -r request; do
		# shellcheck disable=SC2086 # the words of a request
		assert_fails EINVAL mtdctl "$device" $request
	done <<TABLE
write place $SIZE $PAGE data 0 -
write place $((SIZE - PAGE)) $((2 * PAGE)) data 0 -
write auto $((SIZE - PAGE)) 0 - 47 data
write 3 0 $PAGE data 0 -
write-oob 128 1 data
read place $((SIZE - PAGE)) $((2 * PAGE)) held 0 -
read 3 0 $PAGE held 0 -
read-oob 128 1 held
erase $PAGE $BLOCK
erase 0 $PAGE
erase 0 $((BLOCK + PAGE))
erase $SIZE $BLOCK
erase $((SIZE - BLOCK)) $((2 * BLOCK))
is-bad $SIZE
mark-bad $SIZE
TABLE
}

bad_requests_touch_nothing() {
	assert_equal "" "$(opcodes_sent "$CHIP" "06 10 d8" bad_requests)" "commands that change the chip"
}

check "reads at any offset and length" reads_any_range
check "an erase takes its block alone" erases_only_its_block
check "the last page is the chip's last" last_page
check "spare bytes in place" place_mode
check "spare bytes in the free area" auto_mode
check "raw pages" raw_mode
check "a raw copy of a page is a valid page" raw_copy_keeps_parity
check "spare bytes without data" spare_bytes_alone
check "no byte of an earlier page is programmed" nothing_stale_is_programmed
check "a second write to an ECC step is refused" second_write_to_a_step
check "misaligned erases and out-of-range requests touch nothing" bad_requests_touch_nothing
finish
