#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A fatal signal ends a long erase between blocks.
# changes: signals.dtsi
. testlib.sh
. subject.sh

# kill_erase OFFSET BYTES
# The slow bus makes sure that the erase has begun, and has not ended.
kill_erase() {
	sim transfer-cost 3000
	mtdctl "$dev" erase "$1" "$2" &
	usleep 50000
	kill -KILL $!
	! wait $! || fail "the erase has ended before the signal"
	sim transfer-cost 0
}

stops_between_blocks() {
	local first=0 last=$((size - 2 * block))
	# A NexFlash is erased from the top.
	[ "$family" != nexflash ] || first=$last last=0
	put_sample "$first"
	put_sample "$last"
	[ "$chip" != ft25h04 ] || mtdctl "$dev" pwrite $((block - page)) "$page" /tmp/sample
	kill_erase 0 $((size - block))
	assert_blank "$first"
	assert_blank $((first + block - page))
	assert_sample "$last"
	assert_writable "$first"
}

# On a partition that starts within one of the chip's blocks, this takes 32 steps.
finishes_a_block_of_jffs2() {
	put_sample "$block"
	kill_erase "$block" $((32 * block))
	assert_blank "$block"
}

leaves_a_chip_erase() {
	put_sample $((size - block))
	kill_erase 0 "$size"
	assert_equal 0 "$(counter ready_for_boot_rom)" "idle when the task has gone"
	assert_blank $((size - block))
	assert_writable 0
}

ignores_a_stop() {
	put_sample $((size - 2 * block))
	mtdctl "$dev" erase 0 $((size - block)) &
	usleep 50000
	kill -STOP $!
	usleep 50000
	kill -CONT $!
	wait $!
	assert_blank $((size - 2 * block))
}

check_chips "fm25ls02bi3 fm25q16 ft25h04 th25d-40la nx25f041b" "stops between blocks" \
	stops_between_blocks
check_chips "fm25q16 ft25h04" "finishes a chip erase by itself" leaves_a_chip_erase
check_chips nx25f021b "finishes what JFFS2 asks for at once" finishes_a_block_of_jffs2
check_chips ft25h02 "goes on after a signal that does not kill" ignores_a_stop
finish
