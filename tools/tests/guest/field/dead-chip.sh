#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A chip whose output is stuck, or that loses power under the running driver,
# gives errors in bounded time: no wrong data, no false success, no bad block.
# boards: tagged.dts
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh
. load.sh

CHIPS="$ALL_CHIPS nx25f011b-tagged"
DEADLINE_CS=100
# For up to eleven requests, each of which is tried again a few times.
REQUESTS_DEADLINE_CS=300

# The chip is dead. Block 0 has the sample, block 1 is blank, and block 4 has not been looked at.
assert_requests_fail() {
	local start
	start=$(centiseconds)
	assert_faulty mtdctl "$dev" pread 0 "$page" /tmp/found
	assert_faulty mtdctl "$dev" pwrite "$block" "$page" /dev/zero
	assert_faulty mtdctl "$dev" pwrite "$block" "$page" /tmp/blank
	assert_faulty mtdctl "$dev" erase 0 "$block"
	assert_faulty mtdctl "$dev" is-locked 0 "$size"
	assert_faulty mtdctl "$dev" lock 0 "$size"
	assert_faulty mtdctl "$dev" unlock 0 "$size"
	case $chip in
	fm25ls02bi3 | *-tagged)
		assert_faulty mtdctl "$dev" is-bad $((4 * block))
		assert_faulty mtdctl "$dev" mark-bad $((4 * block))
		;;
	esac
	case $chip in
	fm25* | th25*)
		assert_faulty mtdctl "$dev" otp-select user pread 0 16 /tmp/found
		assert_faulty mtdctl "$dev" otp-select user pwrite 0 "$page" /dev/zero
		;;
	nx25*) assert_faulty mtdctl "$dev" otp-select factory pread 0 16 /tmp/found ;;
	esac
	[ $(($(centiseconds) - start)) -lt "$REQUESTS_DEADLINE_CS" ] || fail "the errors took too long"
}

assert_unharmed() {
	assert_sample 0
	assert_blank "$block"
	assert_equal "" "$(bad_blocks_among 5)" "bad blocks"
	assert_unlocked
	assert_nothing_permanent
}

# survives_stuck LEVEL
survives_stuck() {
	local before
	put_sample 0
	mtdctl "$dev" erase "$block" "$block"
	rebind
	before=$(lasting_changes)
	sim stuck "$1"
	assert_requests_fail
	sim stuck off
	assert_unharmed
	assert_equal "$before" "$(lasting_changes)"
}

# refuses_to_bind_stuck LEVEL
refuses_to_bind_stuck() {
	local start
	sim unbind
	sim stuck "$1"
	start=$(centiseconds)
	assert_fails ENODEV sim bind
	[ $(($(centiseconds) - start)) -lt "$DEADLINE_CS" ] || fail "the probe took too long"
	sim stuck off
	bind_chip
	assert_sample 0
}

# survives_cut_in COMMAND...
survives_cut_in() {
	rebind
	mtdctl "$dev" erase $((2 * block)) "$block"
	sim cut-power 1
	assert_faulty mtdctl "$dev" "$@"
	assert_requests_fail
	sim power-cycle
	assert_unharmed
	assert_writable $((2 * block))
}

survives_cuts() {
	survives_cut_in pwrite $((2 * block)) "$page" /tmp/sample
	survives_cut_in erase $((2 * block)) "$block"
}

hides_dip_while_idle() {
	mtdctl "$dev" lock "$top" "$top_size"
	sim power-cycle
	assert_sample 0
	sim power-cycle
	assert_protected "$top"
	sim power-cycle
	assert_writable $((2 * block))
	assert_locked "$top" "$top_size"
	flash_unlock "$dev"
}

# hides_reset "HEX..."...
hides_reset() {
	local command
	assert_sample 0
	for command; do
		send "$command"
	done
	assert_sample 0
	assert_writable $((2 * block))
}

# A NOR chip keeps no trace of a dip, so one in a request and another in its retry look like wear.
wait_for_retry() {
	local start pause_us=5000
	start=$(counter erases)
	while [ "$(counter erases)" -lt $((start + 2)) ]; do
		usleep "$pause_us"
		pause_us=$((pause_us * 2))
	done
}

survives_dips_under_load() {
	start_race -f
	for _ in 1 2 3 4; do
		sim power-cycle
		wait_for_retry
	done
	stop_races
	assert_sample 0
	rebind
	# A torn page must not look like a mark.
	assert_equal "" "$(bad_blocks_among 5)" "bad blocks"
	assert_good $((size - block))
	assert_writable "$block"
	# The driver cannot know of a dip before the command that meets it.
	sim acknowledge
}

for level in 00 ff; do
	check_chips "$CHIPS" "requests fail with the output stuck at $level" survives_stuck $level
	check_chips "$CHIPS" "probe fails with the output stuck at $level" refuses_to_bind_stuck $level
done
check_chips "$ALL_CHIPS" "requests fail from a cut until power is back" survives_cuts
check_chips "$CHIPS" "a dip while idle goes unseen" hides_dip_while_idle
check_chips fm25ls02bi3 "a reset while idle goes unseen" hides_reset ff
check_chips th25d-40la "a reset while idle goes unseen" hides_reset 66 99
check "no violations so far" assert_no_violations
check_chips "$ALL_CHIPS" "dips under load give no wrong data" survives_dips_under_load
finish
