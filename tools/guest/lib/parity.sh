# SPDX-License-Identifier: GPL-2.0
#
# Runs a file system through a fault under spiflash and under mainline's driver, and compares
# the harm. Needs testlib.sh, subject.sh and load.sh. tools/tests/guest/parity/faults.list
# explains the words for the moment, the promise and the harm.
# shellcheck disable=SC2154 # set by subject.sh and load.sh

PARITY_LIST=/data/faults.list
# The blocks that `wear` harms. UBI's reserve has room for them.
PARITY_WORN="3 10 17"
# Far more rounds of changes than it takes to reach a planned fault.
PARITY_PATIENCE=100
# For commands that match this, a test can promise only to end no worse than mainline.
PARITY_UNPROMISED='^$'

# wear COMMAND [ARGUMENT]
# For the list: gives the simulator that command for each of the worn blocks.
wear() {
	for parity_block in $PARITY_WORN; do
		sim "$1" $((parity_block * block)) ${2:+"$2"}
	done
}

# flip_in_each OFFSET COUNT
# For the list: flips bits at that offset of each block.
flip_in_each() {
	for parity_block in $(seq 0 $((parity_blocks - 1))); do
		sim flip $((parity_block * block + $1)) "$2"
	done
}

parity_note() {
	case " $parity_harm " in
	*" $1 "*) ;;
	*) parity_harm="${parity_harm:+$parity_harm }$1" ;;
	esac
}

# parity_inject N
parity_inject() {
	# shellcheck disable=SC2034 # for the list
	local n="$1"
	parity_before=$(counter faults)
	eval "$parity_commands"
	# spi-nor would poll for 40 s in each request, at a great cost to the emulator.
	case $subject_driver:$parity_commands in
	spi-nor:*stuck* | spi-nor:*cut-power* | spi-nor:*hang* | spi-nor:*overrun*) sim transfer-cost 100000 ;;
	esac
}

parity_has_struck() {
	[ "$(counter faults)" != "$parity_before" ]
}

# parity_change COUNT
parity_change() {
	churn_files watch "$CONTROL_FILES/$chip" run "$1" && return
	parity_note error
	return 1
}

parity_check() {
	echo 3 >/proc/sys/vm/drop_caches
	churn_files check || parity_note lost
}

# parity_boot [MOMENT N]
# Powers the chip up and mounts it, with the fault injected at `probe` or at `mount`.
parity_boot() {
	[ ! -e "/sys/bus/spi/devices/$spi/driver" ] || sim unbind
	sim crash
	[ "${1:-}" != probe ] || parity_inject "$2"
	if sim bind && use_chip "$chip" && add_partition $((parity_blocks * block)); then
		[ "${1:-}" != mount ] || parity_inject "$2"
		mount_files && return
	fi
	parity_note refused
	return 1
}

# Notes the harm that this boot did, and ends it and every fault but wear.
parity_shut_down() {
	local bad number
	# UBI tests and retires blocks in the background.
	[ "$family" != nand ] || sleep 1
	if grep -q "/mnt/$chip [a-z0-9]* ro" /proc/mounts || grep -qs 1 /sys/class/ubi/ubi0/ro_mode; then
		parity_note read-only
	fi
	sim cancel
	sim stuck off
	[ "$(counter powered)" = 1 ] || sim power-cycle
	release_files
	[ -e "/sys/bus/spi/devices/$spi/driver" ] || return 0
	[ "$subject_driver" != spiflash ] || parity_retries=$((parity_retries + $(retries)))
	[ "$family" = nand ] || return 0
	bad=$(bad_blocks_among "$parity_blocks")
	for number in $bad; do
		case "$parity_commands: $PARITY_WORN " in
		*wear*:*" $number "*) parity_worn_found=$((parity_worn_found + 1)) ;;
		*) parity_note retired ;;
		esac
	done
}

# spi-nor overlooks a failed program and stores a wrong file, which a later change may replace.
# So under that fault, each change is checked.
parity_meet_lasting_fault() {
	local stride=$parity_changes
	case $family:$parity_commands in
	nor:*fail-program*) stride=1 ;;
	esac
	parity_inject -
	for _ in $(seq $((parity_changes / stride))); do
		parity_change "$stride" && parity_check
		[ -z "$parity_harm" ] || break
	done
	# It is chance when UBI comes to a worn block.
	for _ in 1 2 3 4; do
		[ "$parity_promise:$parity_harm" = retires: ] || break
		[ -z "$(bad_blocks_among "$parity_blocks")" ] || break
		parity_change "$parity_changes" && parity_check
	done
}

parity_meet_while_running() {
	local point round
	[ "$parity_points" != - ] || {
		parity_meet_lasting_fault
		return 0
	}
	for point in $parity_points; do
		parity_inject "$point"
		for round in $(seq $PARITY_PATIENCE); do
			parity_change 2 || return 0
			! parity_has_struck || break
			[ "$round" -lt $PARITY_PATIENCE ] || fail "the fault never struck at $point"
		done
		# Whatever follows a recorded crash is undone.
		[ "$(counter crashed)" = 0 ] || return 0
	done
	if parity_change 2; then parity_check; fi
}

parity_meet_while_booting() {
	local point
	for point in $parity_points; do
		parity_shut_down
		parity_boot "$parity_moment" "$point" || continue
		parity_check
		parity_change 4 || true
		[ "$point" = - ] || parity_has_struck || fail "the fault never struck at $point"
	done
}

# parity_trial spiflash|mainline
# Sets $parity_harm, from three boots on a new chip: before, with and after the fault.
parity_trial() {
	parity_harm='' parity_retries=0 parity_worn_found=0
	renew_chips
	use_chip "$chip"
	use_driver "$1"
	# shellcheck disable=SC2034 # load_reserve is for load.sh
	case $family in
	nand) parity_blocks=28 parity_changes=120 parity_file_bytes=32768 load_reserve=2 ;;
	nor) parity_blocks=20 parity_changes=100 parity_file_bytes=3000 ;;
	nexflash) parity_blocks=320 parity_changes=100 parity_file_bytes=2000 ;;
	esac
	[ "$family" != nexflash ] || mtdctl "$dev" erase 0 $((parity_blocks * block))
	# The log line's rate limit forgets the last case.
	sleep 5
	dmesg -c >/dev/null

	[ "$parity_moment" != new ] || parity_inject -
	if parity_boot; then
		churn_files start 1 "$parity_file_bytes"
		if parity_change 12; then
			case $parity_moment in
			running) parity_meet_while_running ;;
			probe | mount) parity_meet_while_booting ;;
			esac
		fi
		parity_shut_down
		parity_worn_at_first=$parity_worn_found parity_worn_found=0
		if parity_boot; then
			parity_check
			# A block that died with its header intact looks free, until UBI next uses it.
			[ "$parity_moment:$parity_promise" != running:retires ] ||
				parity_change "$parity_changes" || true
			parity_change 4 || true
		fi
	fi
	parity_shut_down
	parity_faults=$(counter faults)

	# After these, no driver can know what state the chip is in.
	case $1:$parity_commands in
	mainline:* | *dip* | *power* | *partway* | *stuck* | *too-early*) sim acknowledge ;;
	esac
	assert_no_violations
}

parity_assert_promise() {
	case $parity_promise:$parity_harm in
	none:* | safe: | safe:error | safe:read-only | "safe:error read-only") ;;
	unseen:) ;;
	retried:)
		[ "$parity_retries" -gt 0 ] || fail "no retry was counted for $parity_faults faults"
		assert_logged "spiflash $spi: trying again"
		;;
	retires:)
		[ "$parity_worn_at_first" -gt 0 ] || fail "no worn block was retired"
		[ "$parity_worn_found" -gt 0 ] || fail "no worn block is bad at the next boot"
		;;
	*) fail "the promise is '$parity_promise', and the harm: $parity_harm" ;;
	esac
}

# assert_no_worse OUR_HARM MAINLINE_HARM
# To stop with an error is no worse than to lose a file, or not to start.
assert_no_worse() {
	local harm
	for harm in $1; do
		case "$harm: $2 " in
		*:*" $harm "* | error:*" read-only "*) ;;
		error:*" lost "* | read-only:*" lost "* | error:*" refused "* | read-only:*" refused "*) ;;
		*) fail "worse than mainline, whose harm is '${2:-none}': $1" ;;
		esac
	done
}

parity_compare() {
	local ours
	parity_trial spiflash
	ours=$parity_harm
	echo "spiflash's harm: ${ours:-none}"
	parity_assert_promise
	# Mainline has no driver for NexFlash. Nor can it do better than no harm, which saves time.
	[ "$family" != nexflash ] || return 0
	[ -n "$ours" ] || [ "$SHARE" = long ] || return 0
	parity_trial mainline
	echo "# spiflash: ${ours:-unharmed}; mainline: ${parity_harm:-unharmed}" >&3
	assert_no_worse "$ours" "$parity_harm"
}

# check_faults LABEL KIND [PATTERN]
# One case for each line of the list that is for this kind of chip and share, and that matches.
# What each driver came to goes to file descriptor 3.
check_faults() {
	local line_share kinds
	chip=$1
	grep -v '^#' $PARITY_LIST | grep -E "${3:-.}" | grep -E "${FAULTS:-.}" >/tmp/faults
	while read -r line_share kinds parity_moment parity_promise parity_points parity_commands <&4; do
		case "$SHARE:$line_share:,$kinds," in
		long:*:*",$2,"* | quick:quick:*",$2,"*) ;;
		*) continue ;;
		esac
		! echo "$parity_commands" | grep -qE "$PARITY_UNPROMISED" || parity_promise=none
		parity_points=$(echo "$parity_points" | tr , ' ')
		check "$1, $parity_moment: $parity_commands" parity_compare
		release_files
		sim acknowledge
	done 4</tmp/faults
}
