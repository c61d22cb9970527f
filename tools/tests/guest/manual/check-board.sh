#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The script for board owners passes on sound chips, changes nothing, and notices faults.
# files: check-board
. testlib.sh

changes() {
	for chip in $ALL_CHIPS; do
		flashsim "$chip" stats | grep -E '^(programs|erases|nv_register_writes) '
	done
}

passes_and_only_reads() {
	random_file data 65536
	flashcp data "$(mtd fm25q16)"
	before=$(changes)
	report=$(sh /data/check-board) || fail "$report"
	assert_equal 8 "$(echo "$report" | grep -c '^spi0\.')" "chips checked"
	assert_contains "$report" "ok      the parameter page has ONFI's CRC"
	assert_contains "$report" "ok      the proof of otp"
	assert_contains "$report" "open    the proof of read"
	assert_contains "$report" "ok      power_losses 0"
	assert_equal "$before" "$(changes)"
}

notices_faults() {
	for chip in ft25h04 ft25h02 th25d-40la $NEXFLASH_CHIPS; do
		flashsim "$chip" unbind
	done
	flashsim fm25ls02bi3 unbind
	for block in $(seq 100 140); do
		flashsim fm25ls02bi3 factory-bad $((block * 131072))
	done
	flashsim fm25ls02bi3 bind
	flashsim fm25q16 stuck ff
	flashsim fm25ls02bi3 flip 0 9
	for copy in 0 1 2; do
		flashsim fm25ls02bi3 damage parameters "$copy"
	done
	if report=$(sh /data/check-board); then
		fail "$report"
	fi
	flashsim fm25q16 stuck off
	assert_contains "$report" "FAILED  mtd0: no uncorrectable page"
	assert_contains "$report" "FAILED  the parameter page has ONFI's CRC"
	assert_contains "$report" "FAILED  the bad blocks (41)"
	assert_contains "$report" "FAILED  mtd1: reads in large and in odd pieces agree"
}

check "passes, and only reads" passes_and_only_reads
check "notices faults" notices_faults
finish
