#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A transfer fails. The request gets ECOMM, the chip is left for a boot ROM to
# read, and the next request is right. The quick share fails one transfer in the
# middle of each request, and the long share each in turn.
# share: quick long
. testlib.sh
. subject.sh

NEVER=1000000000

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

# assert_never_reached TRANSFER START
# A request may need fewer status polls than it did before.
assert_never_reached() {
	[ $(($(counter transfers) - $2)) -lt "$1" ] || fail "transfer $1 failed unnoticed"
	sim fail-bus "$NEVER"
}

# fails_at TRANSFER
fails_at() {
	local start printed
	run "$before"
	start=$(counter transfers)
	sim fail-bus "$1"
	if printed=$(run "$request" 2>&1); then
		assert_never_reached "$1" "$start"
	else
		assert_contains "$printed" ECOMM
		assert_bootable
		run "$before $request"
	fi
	$outcome
}

# survives KIND
survives() {
	local start transfers points nth
	describe "$1"
	run "$before"
	start=$(counter transfers)
	run "$request"
	transfers=$(($(counter transfers) - start))
	points=$(((transfers + 1) / 2))
	[ "$SHARE" = quick ] || points=$(seq "$transfers")
	for nth in $points; do
		fails_at "$nth"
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
	local start transfers points nth printed
	sim unbind
	start=$(counter transfers)
	sim bind
	transfers=$(($(counter transfers) - start))
	# The last ones belong to the MTD core's own read of the factory OTP area.
	points="$((transfers / 2)) $((transfers - 1))"
	[ "$SHARE" = quick ] || points=$(seq "$transfers")
	for nth in $points; do
		sim unbind
		start=$(counter transfers)
		sim fail-bus "$nth"
		if printed=$(sim bind 2>&1); then
			# The search for a NexFlash's ready word has a second try.
			[ "$family $nth" = "nexflash 1" ] || assert_never_reached "$nth" "$start"
			sim unbind
		else
			assert_contains "$printed" "$(errno_text ECOMM)"
		fi
		assert_bootable
		bind_chip
		assert_sample 0
	done
}

check_chips "$ALL_CHIPS" "survives a failed transfer in each kind of request" \
	survives_in_each_request
check_chips "$ALL_CHIPS" "survives a failed transfer in probe" survives_in_probe
finish
