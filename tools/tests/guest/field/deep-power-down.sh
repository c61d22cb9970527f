#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Runtime PM sends an idle chip to sleep, and callers never notice.
# boards: sleepy.dts
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh
. load.sh

SLEEPERS="fm25q16 th25d-40la"

let_sleep() {
	sleep 1
	assert_equal suspended "$(cat "$sysfs/device/power/runtime_status")"
	assert_equal "ff ff ff ff" "$(sim xfer 9f 00 00 00)" "the ID of a sleeping chip"
}

stays_awake() {
	put_sample 0
	sleep 1
	assert_equal 0 "$(sim opcode b9)" "power-down commands"
	assert_bootable
}

allow_sleep() {
	echo auto >"$sysfs/device/power/control"
}

stays_awake_though_allowed() {
	allow_sleep
	stays_awake
}

sleeps_when_allowed() {
	allow_sleep
	let_sleep
}

wakes_for_each_request() {
	let_sleep
	mtdctl "$dev" erase 0 "$block"
	let_sleep
	mtdctl "$dev" pwrite 0 "$page" /tmp/sample
	let_sleep
	assert_sample 0
	let_sleep
	mtdctl "$dev" lock "$top" "$top_size"
	let_sleep
	assert_protected "$top"
	let_sleep
	mtdctl "$dev" otp-select user pwrite 0 16 /tmp/sample
	let_sleep
	cmp -n 16 /tmp/sample "$sysfs"/device/user-otp*/nvmem
}

wakes_for_sysfs() {
	let_sleep
	assert_equal spiflash-sim-nor "$(xxd -r -p "$sysfs/device/spiflash/unique_id")"
	let_sleep
	assert_equal SFDP "$(head -c 4 "$sysfs/device/spiflash/sfdp")"
}

wakes_after_power_loss() {
	let_sleep
	sim power-cycle
	assert_sample 0
	assert_locked "$top" "$top_size"
}

wakes_despite_bus_fault() {
	let_sleep
	sim fail-bus 1
	assert_sample 0
	let_sleep
}

sleeps_between_racing_requests() {
	local before
	echo 0 >"$sysfs/device/power/autosuspend_delay_ms"
	before=$(sim opcode b9)
	for _ in 1 2 3; do
		mtdrace -n 2 -l "$top_size" "$dev"
	done
	[ "$(sim opcode b9)" -gt "$before" ] || fail "it never slept"
}

wakes_for_unbind() {
	let_sleep
	sim unbind
	assert_bootable
}

check_chips fm25q16 "stays awake unasked" stays_awake
check_chips "ft25h04 fm25ls02bi3 nx25f011b" "has no deep power-down" stays_awake_though_allowed
check_chips fm25q16 "sleeps when sysfs allows it" sleeps_when_allowed
check_chips th25d-40la "sleeps when the device tree allows it" let_sleep
check_chips "$SLEEPERS" "wakes for each kind of request" wakes_for_each_request
check_chips th25d-40la "wakes for sysfs" wakes_for_sysfs
check_chips "$SLEEPERS" "may lose power in its sleep" wakes_after_power_loss
check_chips "$SLEEPERS" "wakes although the first try fails" wakes_despite_bus_fault
check_chips "$SLEEPERS" "sleeps between racing requests" sleeps_between_racing_requests
check_chips "$SLEEPERS" "is left awake by unbind" wakes_for_unbind
finish
