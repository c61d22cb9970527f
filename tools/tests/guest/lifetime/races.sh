#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Readers, writers, erasers, lock and OTP requests at once on two CPUs, with
# every byte checked: no array read sees OTP data, or a suspended erase.
# kernel: debug
# share: quick long
# cpus: 2
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh
. checkers.sh

rounds=3
[ "$SHARE" = quick ] || rounds=50

races() {
	put_sample 0
	mtdrace -n "$rounds" -l "$top_size" "$dev"
	assert_bootable
	assert_nothing_permanent
}

# On a busy host an erase can be over before any reader gets a turn.
reads_during_erases() {
	local tries=0
	sim timing max
	while [ "$(sim opcode 75)" -eq 0 ]; do
		tries=$((tries + 1))
		[ "$tries" -le 10 ] || fail "no erase was suspended"
		races
	done
}

check_chips "$ALL_CHIPS" "serves every kind of request at once" races
check_chips "fm25q16 th25d-40la" "suspended erases for those reads" reads_during_erases
finish_checked
