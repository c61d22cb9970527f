# SPDX-License-Identifier: GPL-2.0
#
# Makes test data, and compares it with what a chip holds. Needs testlib.sh.

# erased_file PATH BYTES
erased_file() {
	head -c $(($2)) /dev/zero | tr '\0' '\377' >"$1"
}

# slice FILE OFFSET BYTES
slice() {
	dd if="$1" skip=$(($2)) count=$(($3)) bs=64k iflag=skip_bytes,count_bytes status=none
}

# splice FILE OFFSET
# Overwrites FILE from OFFSET with the standard input.
splice() {
	dd of="$1" seek=$(($2)) bs=64k oflag=seek_bytes conv=notrunc status=none
}

# hex [FILE]
# Prints bytes as `flashsim xfer` takes and prints them.
hex() {
	od -An -v -tx1 "$@" | xargs
}

# assert_holds DEVICE OFFSET FILE
assert_holds() {
	mtdctl "$1" pread "$2" "$(stat -c %s "$3")" held
	cmp "$3" held || fail "$1 does not hold $3 at $2"
}

# assert_erased DEVICE OFFSET BYTES
assert_erased() {
	erased_file erased "$3"
	assert_holds "$1" "$2" erased
}

# commands_sent LABEL OPCODES COMMAND...
# Runs COMMAND, and prints how often the chip got each of the OPCODES meanwhile,
# as in "20*3 d8*1", leaving out those that it did not get.
commands_sent() {
	local chip="$1" opcodes="$2"
	shift 2
	flashsim "$chip" stats >stats.before
	"$@" >&2 || fail "failed: $*"
	flashsim "$chip" stats | awk -v opcodes="$opcodes" '
		{ sent[$1] += FILENAME == "stats.before" ? -$2 : $2 }
		END {
			for (i = 1; i <= split(opcodes, list); i++)
				if (count = sent["opcode_" list[i]])
					printf "%s%s*%d", shown++ ? " " : "", list[i], count
		}' stats.before -
}

# opcodes_sent LABEL OPCODES COMMAND...
# Like commands_sent, without the counts.
opcodes_sent() {
	commands_sent "$@" | sed 's/\*[0-9]*//g'
}

# restart_chip LABEL
# Takes the chip from the driver, switches it off and on, and gives it back.
restart_chip() {
	flashsim "$1" unbind
	flashsim "$1" power-cycle
	flashsim "$1" bind
}

# restart_after_crash LABEL
# Gives the driver the chip as its planned crash left it.
restart_after_crash() {
	flashsim "$1" unbind
	flashsim "$1" crash
	flashsim "$1" bind
}

# run_mtd_test NAME LABEL LAST_WORDS [PARAMETER...]
# Runs one of the kernel's test modules, some of which only log their failures.
run_mtd_test() {
	local module="mtd_$1" number last_words="$3"
	number=$(mtd_number "$2")
	shift 3
	modprobe "$module" dev="$number" "$@"
	rmmod "$module"
	assert_logged "$module: $last_words\$"
}

# rewrites_in_place LABEL SECTOR_SIZE
# On a DataFlash, writes need no erase and leave the bytes around them as they were.
rewrites_in_place() {
	local device range
	device=$(mtd "$1")
	random_file image $((10 * $2))
	flashcp image "$device"
	for range in "$(($2 - 1)) 2" "600 1" "1000 1001"; do
		random_file data "${range#* }"
		mtd_debug write "$device" "${range% *}" "${range#* }" data
		splice image "${range% *}" <data
	done
	flash_erase --quiet "$device" $((8 * $2)) 1
	erased_file erased "$2"
	splice image $((8 * $2)) <erased
	mtd_debug read "$device" 1 $((10 * $2 - 1)) dump
	tail -c +2 image | cmp - dump
}
