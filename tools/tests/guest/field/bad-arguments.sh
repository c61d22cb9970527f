#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Zero, huge, overflowing and misaligned arguments get the usual errno, and change nothing.
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh

NEGATIVE=0x8000000000000000
MINUS_ONE=0xffffffffffffffff
MAX32=0xffffffff
# Would be offset 0 if it were cut to 32 bits.
FOUR_GIB=0x100000000
# With /dev/null for its file, mtdctl sends zeros and spends no time on a huge buffer.

# answer ERRNO COMMAND...
answer() {
	local error="$1"
	shift
	assert_fails "$error" mtdctl "$dev" "$@"
}

refuses_erases() {
	answer EINVAL erase 1 "$block"
	answer EINVAL erase 0 $((block + 1))
	answer EINVAL erase "$size" "$block"
	answer EINVAL erase 0 $((size + block))
	answer EINVAL erase "$FOUR_GIB" "$block"
	answer EINVAL erase 0 $((FOUR_GIB + block))
	answer EINVAL erase "$NEGATIVE" "$NEGATIVE"
	answer EINVAL erase "$block" $((-block))
}

refuses_locks() {
	local request
	for request in lock unlock is-locked; do
		answer EINVAL "$request" "$size" 1
		answer EINVAL "$request" "$block" "$MAX32"
		answer EINVAL "$request" "$MAX32" "$MAX32"
	done
	answer EINVAL lock 1 $((size - 1))
}

refuses_pages() {
	local request file=/dev/null
	for request in read write; do
		answer EINVAL "$request" 3 0 "$page" "$file" 0 -
		answer EINVAL "$request" 255 0 0 - 2 "$file"
		answer EINVAL "$request" place "$FOUR_GIB" "$page" "$file" 0 -
		answer EINVAL "$request" place "$MINUS_ONE" "$page" "$file" 0 -
		answer EINVAL "$request" place 0 "$MAX32" "$file" 0 -
		answer EINVAL "$request" place "$size" 0 - 2 "$file"
		answer EINVAL "$request" auto $((size - page)) 0 - 47 "$file"
		answer EINVAL "$request"-oob "$FOUR_GIB" 2 "$file"
		answer EINVAL "$request"-oob "$NEGATIVE" 2 "$file"
		answer EINVAL "$request"-oob 0 "$MAX32" "$file"
	done
	answer EINVAL write-oob 127 2 "$file"
	answer EINVAL is-bad "$NEGATIVE"
	answer EINVAL mark-bad "$FOUR_GIB"
	answer EINVAL mark-bad "$size"
	mtdctl "$dev" write place 0 0 - 0 - read place 0 0 - 0 - write-oob 0 0 "$file"
}

refuses_oob() {
	answer EOPNOTSUPP read place 0 "$page" /dev/null 0 -
	answer EOPNOTSUPP write 3 0 "$page" /dev/null 2 /dev/null
	answer EOPNOTSUPP write-oob 0 2 /dev/null
	answer EOPNOTSUPP mark-bad 0
}

refuses_otp() {
	answer EINVAL otp-select 7
	answer EINVAL otp-select user otp-lock "$MAX32" "$MAX32"
	mtdctl "$dev" otp-select user otp-lock 0 0
	answer EINVAL otp-select user pwrite 51200 "$page" /dev/null
	answer EINVAL otp-select user pwrite 0 "$size" /dev/null
	mtdctl "$dev" otp-select user pread 51200 1 /tmp/found
	assert_equal 0 "$(wc -c </tmp/found)" "bytes beyond the end"
	[ "$chip" != th25d-40la ] || answer EINVAL otp-select user otp-erase 512 0xfffffe00
}

refuses_all() {
	local before
	put_sample 0
	before=$(lasting_changes)
	mtdctl "$dev" erase 0 0 lock 0 0 unlock 0 0 pread 0 0 - pwrite 0 0 -
	answer ENOSPC pwrite "$FOUR_GIB" "$page" /dev/null
	answer EINVAL region "$MAX32"
	refuses_erases
	refuses_locks
	if [ "$family" = nand ]; then refuses_pages; else refuses_oob; fi
	case $OTP_CHIPS in *"$chip"*) refuses_otp ;; esac
	assert_equal "$before" "$(lasting_changes)"
	assert_unlocked
	assert_sample 0
}

# The kernel's usual rate limit is ten lines in five seconds.
refusals_cannot_flood_the_log() {
	sleep 6
	for _ in $(seq 12); do
		answer EINVAL lock $((size / 2)) "$block"
	done
	assert_equal 10 "$(case_log | grep -c "$spi: cannot lock")" "log lines"
	use_chip th25d-40la
	answer EINVAL lock $((size / 2)) "$block"
	assert_logged "$spi: cannot lock"
}

check_chips "$ALL_CHIPS" "refuses bad arguments" refuses_all
check_chips fm25q16 "refusals neither flood the log nor hide another chip's" \
	refusals_cannot_flood_the_log
finish
