#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The parity tests leave out no fault, and their verdict can go against us.
# files: faults.list
. testlib.sh
. subject.sh
. parity.sh

# `identity` makes the NAND another part, and is how mainline's driver comes to take it.
NO_FAULTS="stats opcode violations acknowledge xfer unbind bind cancel identity"
# A regulator's fault needs a driver that switches it, which mainline's in 6.12 do not.
NO_FAULTS="$NO_FAULTS supply-faults"
# These are no faults, and the tests in rough-nor run under them.
NO_FAULTS="$NO_FAULTS measured-times wel-falls"
# No NOR model has these.
NAND_ONLY="factory-bad dead-block slow-program slow-erase ready-too-early damage"

# lists_every_fault KIND EXCEPTIONS
lists_every_fault() {
	local command commands
	commands=$(flashsim --help | awk '/^  [a-z]/ { print $1 }')
	assert_contains "$commands" cut-power
	awk -v kind="$1" '!/^#/ && $2 ~ kind' "$PARITY_LIST" | sed 's/flip_in_each/sim flip/' >listed
	for command in $commands; do
		case " $2 " in
		*" $command "*) ;;
		*) grep -qE "(sim|wear) $command( |;|\$)" listed || fail "faults.list has no $command for $1" ;;
		esac
	done
}

nor_lacks_the_rest() {
	local command
	for command in "factory-bad 0" "dead-block 0" "slow-program 0 1" "slow-erase 0 1" \
		"ready-too-early 1" "damage parameters 0"; do
		assert_contains "$NAND_ONLY" "${command%% *}"
		# shellcheck disable=SC2086 # several words
		assert_fails "flashsim: ${command%% *}: " flashsim th25d-40la $command
	done
}

# is_worse OUR_HARM MAINLINE_HARM
is_worse() {
	# With another state folder, or `fail` would fail this case too.
	assert_contains "$(test_state=/tmp && assert_no_worse "$@" 2>&1)" "worse than mainline"
}

judges_harm() {
	local harm
	for harm in error read-only lost retired refused; do
		is_worse "$harm" ""
		assert_no_worse "$harm" "$harm"
		assert_no_worse "" "$harm"
	done
	is_worse "error read-only" error
	is_worse lost "error read-only retired refused"
	is_worse retired "error read-only lost refused"
	is_worse refused "error read-only lost retired"
	assert_no_worse "error read-only" lost
}

check "every fault is listed for the NAND" lists_every_fault nand "$NO_FAULTS"
check "every fault is listed for NOR" lists_every_fault nor "$NO_FAULTS $NAND_ONLY"
check "the simulator refuses the NAND's own faults on NOR" nor_lacks_the_rest
check "each kind of harm counts against us" judges_harm
finish
