# SPDX-License-Identifier: GPL-2.0
#
# For guest tests: `check NAME COMMAND...` for each case, then `finish`.

# shellcheck disable=SC2034 # for the tests
{
	NAND_CHIPS="fm25ls02bi3"
	NOR_CHIPS="fm25q16 ft25h04 ft25h02 th25d-40la"
	NEXFLASH_CHIPS="nx25f011b nx25f021b nx25f041b"
	ALL_CHIPS="$NAND_CHIPS $NOR_CHIPS $NEXFLASH_CHIPS"
}

test_cases=0
test_failures=0
test_state=/run/test
mkdir -p $test_state

# check NAME COMMAND...
# Runs COMMAND as one case, in a subshell under `set -e` and `pipefail`. Its
# output is shown if it fails. Never call this within `if`, `&&` or `||`, where
# the shell ignores `set -e`.
check() {
	test_name=$1
	shift
	test_cases=$((test_cases + 1))
	rm -f $test_state/failed
	echo "test: $test_name" >/dev/kmsg
	set +e
	(
		set -e
		# shellcheck disable=SC3040 # busybox has it
		set -o pipefail
		"$@"
	) >$test_state/output 2>&1
	test_status=$?
	if [ $test_status -eq 0 ] && [ ! -e $test_state/failed ]; then
		echo "ok $test_cases - $test_name"
	else
		test_failures=$((test_failures + 1))
		tr '\r' '\n' <$test_state/output | tail -n 40 | awk '{ print "# " $0 }'
		echo "# exit status $test_status"
		echo "not ok $test_cases - $test_name"
	fi
}

# Ends the test, with a last case that no chip saw a violation.
finish() {
	[ -z "$(simulated_chips)" ] || check "no violations on any chip" assert_no_violations
	echo "1..$test_cases"
	exit $((test_failures > 0))
}

# fail MESSAGE...
# Fails the case, even from a command substitution or a background job.
fail() {
	echo "$*" >&2
	: >$test_state/failed
	exit 1
}

# assert_equal EXPECTED ACTUAL [WHAT]
assert_equal() {
	[ "$1" = "$2" ] || fail "${3:-value}: expected '$1', got '$2'"
}

# assert_contains TEXT PART
assert_contains() {
	case $1 in
	*"$2"*) ;;
	*) fail "'$2' is not in: $1" ;;
	esac
}

# assert_succeeds COMMAND...
assert_succeeds() {
	"$@" || fail "failed with status $?: $*"
}

# assert_fails ERROR COMMAND...
# COMMAND must fail, and print ERROR: an errno's name stands for its text.
assert_fails() {
	test_error=$(errno_text "$1")
	shift
	if test_printed=$("$@" 2>&1); then
		fail "succeeded, but should fail with '$test_error': $*"
	fi
	assert_contains "$test_printed" "$test_error"
	# ENODEV's text is the start of ENXIO's.
	case $test_printed in
	*"$test_error or address"*) fail "ENXIO, not ENODEV: $test_printed" ;;
	esac
}

# assert_logged PATTERN
# The kernel logged a line that matches this extended regex during the case.
assert_logged() {
	case_log | grep -E -- "$1" >/dev/null || fail "the kernel did not log '$1'"
}

# The kernel's log since the case began.
case_log() {
	dmesg | awk '/^\[[ 0-9.]*\] test: / { n = 0; next } { lines[n++] = $0 }
		END { for (i = 0; i < n; i++) print lines[i] }'
}

errno_text() {
	case $1 in
	EBADMSG) echo "Bad message" ;;
	EBUSY) echo "Device or resource busy" ;;
	ECOMM) echo "Communication error on send" ;;
	EINVAL) echo "Invalid argument" ;;
	EIO) echo "Input/output error" ;;
	ENODEV) echo "No such device" ;;
	ENOMEM) echo "Cannot allocate memory" ;;
	ENOSPC) echo "No space left on device" ;;
	ENXIO) echo "No such device or address" ;;
	EOPNOTSUPP) echo "Operation not supported" ;;
	EPERM) echo "Operation not permitted" ;;
	EROFS) echo "Read-only file system" ;;
	ETIMEDOUT) echo "Connection timed out" ;;
	EUCLEAN) echo "Structure needs cleaning" ;;
	*) echo "$1" ;;
	esac
}

# mtd_number LABEL
mtd_number() {
	awk -v name="\"$1\"" '$4 == name { print substr($1, 4) + 0; found = 1; exit }
		END { exit !found }' /proc/mtd || fail "no MTD is labelled $1"
}

# mtd LABEL
# Prints /dev/mtdN.
mtd() {
	test_number=$(mtd_number "$1") && echo "/dev/mtd$test_number"
}

# mtd_attribute LABEL NAME
# Prints size, erasesize, corrected_bits or another file of the MTD in sysfs.
mtd_attribute() {
	cat "/sys/class/mtd/mtd$(mtd_number "$1")/$2"
}

# chip_stat LABEL NAME
# Prints one of the simulator's counters.
chip_stat() {
	flashsim "$1" stats | awk -v name="$2" '$1 == name { print $2; found = 1 }
		END { exit !found }' || fail "$1 has no counter $2"
}

# random_file PATH BYTES
random_file() {
	head -c "$(($2))" /dev/urandom >"$1"
}

# read_label DEVICE
# Sets $test_label to the label of the SPI device with this folder in sysfs, if it has one.
read_label() {
	for test_node in "$1/of_node/label" "$1/firmware_node/description"; do
		[ -e "$test_node" ] || continue
		# A device tree's ends with a NUL, which `read` drops, and not with a newline.
		read -r test_label <"$test_node" || true
		return 0
	done
	return 1
}

# The labels of the simulated chips, bound or not.
simulated_chips() {
	for test_device in /sys/bus/spi/devices/*; do
		test_controller=$(readlink -f "$test_device/../../../driver/module")
		[ "${test_controller##*/}" = spiflash_sim ] || continue
		! read_label "$test_device" || echo "$test_label"
	done
}

# expect_violations LABEL COUNT
# Asserts that the test has provoked COUNT so far, and lets `finish` accept them.
expect_violations() {
	assert_equal "$2" "$(chip_stat "$1" violations)" "violations on $1"
	echo "$2" >"$test_state/violations.$1"
}

assert_no_violations() {
	for test_chip in $(simulated_chips); do
		test_provoked=$(cat "$test_state/violations.$test_chip" 2>/dev/null || echo 0)
		expect_violations "$test_chip" "$test_provoked"
	done
}
