#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Each kind of fault has a counter and a log line of its own, and every command can be traced.
# changes: ../raw-nexflash.dtsi
# files: abi
. testlib.sh
. subject.sh

CHIPS="fm25ls02bi3 fm25q16 nx25f011b"
COUNTERS="bus_errors power_losses timeouts failed_verifies worn_blocks"
DEBUG_CONTROL=/sys/kernel/debug/dynamic_debug/control
# A time is short by as much as a poll is late: under lockdep and KASAN, by a sleep's and a transfer's cost.
POLL_DELAY_US=0
[ ! -e /proc/lockdep ] || POLL_DELAY_US=100

# health FILE
health() {
	read -r value <"/sys/bus/spi/devices/$spi/spiflash/health/$1"
}

# Sets $counts to NAME=VALUE for each counter that has risen since the last call for this chip.
rises() {
	counts=
	for name in $COUNTERS; do
		before=0
		[ ! -e "$chip.$name" ] || read -r before <"$chip.$name"
		health "$name"
		[ "$value" = "$before" ] || counts="$counts $name=$((value - before))"
		echo "$value" >"$chip.$name"
	done
}

# assert_rises [NAME=VALUE]...
# Also waits until the log's rate limit has passed.
assert_rises() {
	rises
	assert_equal "$*" "${counts# }" "counters"
	sleep 6
}

erase_block() {
	mtdctl "$dev" erase $(($1 * block)) "$block"
}

write_block() {
	mtdctl "$dev" pwrite $(($1 * block)) "$page" /tmp/sample
}

# assert_time FILE MICROSECONDS
assert_time() {
	health "$1"
	[ "$value" -ge $(($2 * 9 / 10 - POLL_DELAY_US)) ] || fail "$1 is $value, not $2"
	[ "$value" -le $(($2 * 9 / 8 + 20)) ] || fail "$1 is $value, not $2"
}

keeps_the_longest_times() {
	erase_block 1
	write_block 1
	case $family in
	nand) set -- 400 4000 ;;
	nor) set -- 1500 40000 ;;
	nexflash) set -- 3000 2000 ;;
	esac
	assert_time longest_program_us "$1"
	assert_time longest_erase_us "$2"
	assert_rises
	assert_equal 0 "$(case_log | grep -c "$spi:")" "log lines"
}

notices_a_slow_erase() {
	write_block 2
	case $family in
	nand) set -- 300000 0xd8 ;;
	nor) set -- 2000000 0x20 ;;
	nexflash) set -- 30000 0xf1 ;;
	esac
	sim overrun 1 "$1" erases
	erase_block 2
	assert_time longest_erase_us "$1"
	assert_logged "$spi: slow erase: [0-9]+ us, where the datasheet allows .* $2 at"
	assert_rises
}

counts_a_bus_error() {
	sim fail-bus 1
	erase_block 2
	assert_logged "$spi: trying again: the controller failed 1-1-1 0x[0-9a-f]{2}.* with EIO"
	assert_rises bus_errors=1
}

counts_a_long_dip_once() {
	write_block 2
	sim dip-time 20000
	sim dip 1 erases
	erase_block 2
	assert_logged "$spi: trying again: .*lost power \(after 1-1-1 0x[0-9a-f]{2} at 0x"
	assert_rises power_losses=1
}

counts_a_timeout() {
	sim hang 1 erases
	erase_block 2
	assert_logged "$spi: trying again: the chip stayed busy \(after 1-1-1 0xd8 at 0x80\)"
	assert_rises timeouts=1
}

counts_a_worn_block_once() {
	sim fail-program $((3 * block))
	for _ in 1 2; do
		erase_block 3
		assert_fails EIO write_block 3
	done
	assert_logged "$spi: write failed at 0x[0-9a-f]+: the block has worn out"
	case $family in
	nand) assert_rises worn_blocks=1 ;;
	nor) assert_logged "$spi: verify failed at" && assert_rises failed_verifies=6 worn_blocks=1 ;;
	*) assert_logged "$spi: verify failed at" && assert_rises failed_verifies=4 worn_blocks=1 ;;
	esac
}

tells_a_bad_block_from_wear() {
	mtdctl "$dev" mark-bad $((4 * block))
	assert_fails EIO write_block 4
	assert_logged "$spi: write failed at 0x80000: the block is marked bad"
	assert_rises
}

logs_an_uncorrectable_page() {
	mtdctl "$dev" pwrite $((5 * block)) 4096 /tmp/blank pwrite $((5 * block + 4096)) 2048 /tmp/sample
	sim flip $((5 * block + 4096)) 9
	mtdctl "$dev" pread $((5 * block)) 8192 found
	assert_logged "$spi: the page at 0xa1000 is beyond error correction"
	assert_rises
}

traces_every_command() {
	before=$(counter transfers)
	echo 'module spiflash +p' >"$DEBUG_CONTROL"
	mtdctl "$dev" pread "$block" 256 found
	sim fail-bus 1
	write_block 6
	echo 'module spiflash -p' >"$DEBUG_CONTROL"
	traced=$(($(counter transfers) - before))
	mtdctl "$dev" pread "$block" 256 found
	assert_equal "$traced" "$(case_log | grep -cE "$spi: .*, [0-9]+ us: ")" "lines of the trace"
	assert_logged "$spi: mapped read 1-4-4 0xeb at 0x1000, [0-9]+ us: 256 bytes"
	assert_logged "$spi: read 1-1-1 0x05, [0-9]+ us: EIO"
}

every_file_is_described() {
	cd /sys/bus/spi/devices
	find spi*/spiflash -type f | cut -d/ -f3- | sort -u >/tmp/found
	sed -n 's,^What:.*/spiflash/,,p' /data/abi | grep -vx spare_sectors | sort >/tmp/described
	diff /tmp/described /tmp/found
}

check_chips "$CHIPS" "keeps its longest program and erase" keeps_the_longest_times
check_chips "$CHIPS" "notices a slow erase" notices_a_slow_erase
check_chips "$CHIPS" "counts a bus error" counts_a_bus_error
check_chips "$CHIPS" "counts a long dip once" counts_a_long_dip_once
check_chips fm25ls02bi3 "counts a timeout" counts_a_timeout
check_chips "$CHIPS" "counts a worn block once" counts_a_worn_block_once
check_chips fm25ls02bi3 "tells a bad block from wear" tells_a_bad_block_from_wear
check_chips fm25ls02bi3 "logs an uncorrectable page" logs_an_uncorrectable_page
check_chips fm25q16 "traces every command" traces_every_command
check "the ABI page describes every file" every_file_is_described
finish
