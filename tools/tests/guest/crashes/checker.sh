#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The crash tests notice each kind of harm. Were they blind, any driver would pass them.
. testlib.sh
. subject.sh
. load.sh
. crashes.sh

# harmed_by COMPLAINT COMMAND
# COMMAND changes $present, a file with some bytes, or $absent, in a folder in RAM.
harmed_by() {
	local name present='' absent=''
	cd "$(mktemp -d)" || return
	churn /tmp/record . start 1 3000 run 100 check
	for name in a b c d e f g h i j k l; do
		[ ! -s file-"$name" ] || present=file-$name
		[ -e file-"$name" ] || absent=file-$name
	done
	"$2"
	assert_fails "$1" churn /tmp/record . check
}

lose() { rm "$present"; }
bring_back() { : >"$absent"; }
shorten() { truncate -s $(($(wc -c <"$present") - 1)) "$present"; }
lengthen() { printf '\0' >>"$present"; }
garble() { tr '\0-\377' '\1-\377\0' <"$present" >garbled && mv garbled "$present"; }

# Unless it watches the chip, `churn` takes the changes after the crash for synced. That is
# how a driver would look that reports success for writes that never reach the flash.
notices_lost_writes() {
	start_crashes $((20 * block)) 3000 1
	sim plan-crash 20
	churn_files run 20
	unmount_files
	boot_after_crash
	mount_files
	assert_fails "in doubt: nothing" churn_files check
	unmount_files
}

notices_retired_block() {
	crashes_bytes=$((4 * block)) crashes_bad_at_start=0
	boot_after_crash
	mtdctl "$dev" mark-bad "$block"
	# With another state folder, or `fail` would fail this case too.
	assert_contains "$(test_state=/tmp && boot_after_crash 2>&1)" "bad blocks: expected '0', got '1'"
}

check "a lost file is noticed" harmed_by "is lost" lose
check "a file that returns is noticed" harmed_by "has returned" bring_back
check "a shorter file is noticed" harmed_by differs shorten
check "a longer file is noticed" harmed_by differs lengthen
check "other bytes are noticed" harmed_by "differs from byte 0" garble
check_chips th25d-40la "writes that a crash undid are noticed" notices_lost_writes
check_chips "$NAND_CHIPS" "a retired block is noticed" notices_retired_block
finish
