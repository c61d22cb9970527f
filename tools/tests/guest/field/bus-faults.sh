#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A transfer fails, before, while or after the chip gets it. The driver tries again, counts
# that, and the caller never knows. A bus that stays dead gives ECOMM. The quick share fails
# one transfer in the middle of each request, and the long share each in turn.
# share: quick long
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh

FAULTS="fail-bus fail-bus-after fail-bus-partway"
# The kernel's usual rate limit.
LINES_IN_A_BURST=10
BURST_SECONDS=5

# Each kind of request has the mtdctl commands that come before it, itself, and a check.
describe() {
	case $1 in
	read)
		before="is-locked 0 1" request="pread 0 $page /tmp/found"
		outcome="cmp -n $page /tmp/sample /tmp/found"
		;;
	write)
		before="erase $block $block" request="pwrite $block $page /tmp/sample"
		outcome="assert_sample $block"
		;;
	erase)
		before="erase $block $block pwrite $block $page /tmp/sample"
		request="erase $block $block" outcome="assert_blank $block"
		;;
	lock)
		before="unlock 0 $size" request="lock $top $top_size"
		outcome="assert_locked $top $top_size"
		;;
	user-otp-read | factory-otp-read)
		mtdctl "$dev" otp-select "${1%%-*}" pread 0 16 /tmp/otp
		before="is-locked 0 1" request="otp-select ${1%%-*} pread 0 16 /tmp/found"
		outcome="cmp /tmp/otp /tmp/found"
		;;
	otp-write)
		# Blank data changes no cell, so that the request can be repeated.
		before="is-locked 0 1" request="otp-select user pwrite 0 $page /tmp/blank"
		outcome=assert_nothing_permanent
		;;
	otp-erase)
		before="otp-select user pwrite 0 $page /tmp/sample"
		request="otp-select user otp-erase 0 512 pread 0 $page /tmp/found"
		outcome="cmp -n $page /tmp/blank /tmp/found"
		;;
	esac
}

# run COMMANDS
run() {
	# shellcheck disable=SC2086 # several words
	mtdctl "$dev" $1
}

# hides FAULT TRANSFER
hides() {
	local faults programs tries
	run "$before"
	tries=$(retries) faults=$(counter faults) programs=$(counter programs)
	sim "$1" "$2"
	run "$request" || fail "the caller saw $1 $2"
	sim cancel
	# A request may need fewer status polls than it did before.
	[ "$(counter faults)" = "$faults" ] || [ "$(retries)" -gt "$tries" ] ||
		fail "$1 $2 was not counted"
	[ "$family" != nand ] || [ "$(counter programs)" -le $((programs + 1)) ] ||
		fail "the page was programmed twice after $1 $2"
	assert_bootable
	$outcome
	forgive_fragments "$1"
}

# The chip takes a command that is cut short for a violation.
forgive_fragments() {
	if [ "$1" = fail-bus-partway ]; then
		sim acknowledge
	else
		assert_equal 0 "$(counter violations)" "violations $(sim violations)"
	fi
}

# survives KIND
survives() {
	local start transfers fault nth
	describe "$1"
	run "$before"
	start=$(counter transfers)
	run "$request"
	transfers=$(($(counter transfers) - start))
	if [ "$SHARE" = quick ]; then
		hides fail-bus-after $(((transfers + 1) / 2))
		return
	fi
	for fault in $FAULTS; do
		for nth in $(seq "$transfers"); do
			hides "$fault" "$nth"
		done
		# A whole case takes minutes, and the rig takes a long silence for a hang.
		echo "# $chip: $fault hidden in each of $transfers transfers of $1" >&3
	done
}

survives_in_each_request() {
	local kinds="read write erase lock" kind
	case $chip in
	fm25ls02bi3) kinds="$kinds user-otp-read factory-otp-read otp-write" ;;
	fm25q16) kinds="$kinds user-otp-read otp-write" ;;
	th25d-40la) kinds="$kinds user-otp-read factory-otp-read otp-write otp-erase" ;;
	nx25f*) kinds="$kinds factory-otp-read" ;;
	esac
	put_sample 0
	put_sample $((2 * block))
	for kind in $kinds; do
		echo "$kind"
		survives "$kind"
	done
	rebind
	assert_good "$block"
	assert_sample $((2 * block))
}

survives_in_probe() {
	local start transfers points nth
	sim unbind
	start=$(counter transfers)
	sim bind
	transfers=$(($(counter transfers) - start))
	# The last ones belong to the MTD core's own read of the factory OTP area.
	points="$((transfers / 2)) $((transfers - 1))"
	# From some 300 on, a NAND's are those of its thousands of bad-block marks.
	[ "$SHARE" = quick ] || points="$(seq $((transfers < 300 ? transfers : 300))) $points"
	for nth in $points; do
		sim unbind
		sim fail-bus "$nth"
		sim bind || fail "the probe gave up at transfer $nth"
		sim cancel
		use_chip "$chip"
		assert_bootable
		assert_sample 0
	done
}

gives_up_on_dead_bus() {
	local kind
	for kind in read write erase; do
		describe "$kind"
		run "$before"
		sim fail-bus 1 forever
		assert_fails ECOMM run "$request"
		sim cancel
		run "$before $request"
		$outcome
	done
	assert_good "$block"
}

counts_all_and_logs_few() {
	local tries count=$((LINES_IN_A_BURST + 2))
	describe read
	tries=$(retries)
	sleep $((BURST_SECONDS + 1))
	for _ in $(seq "$count"); do
		sim fail-bus 1
		run "$request"
	done
	assert_equal $((tries + count)) "$(retries)" retries
	assert_equal "$LINES_IN_A_BURST" "$(case_log | grep -c "$spi: trying again")" "log lines"
}

exec 3>&1
check_chips "$ALL_CHIPS" "hides a failed transfer in each kind of request" survives_in_each_request
check_chips "$ALL_CHIPS" "hides a failed transfer in probe" survives_in_probe
check_chips "$ALL_CHIPS" "gives up on a dead bus, and works when it is back" gives_up_on_dead_bus
check_chips "$ALL_CHIPS" "counts every retry, and logs only some" counts_all_and_logs_few
finish
