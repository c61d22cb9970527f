#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Bitflips, bad blocks and wear, as each interface reports them.
. testlib.sh
. data.sh

CHIP=fm25ls02bi3
PAGE=2048
BLOCK=131072
# Rebinding keeps the number, since it is the lowest free one.
device=$(mtd $CHIP)

random_file data $((3 * PAGE))
head -c $PAGE data >page

# Prints the device's counts of corrected bits and of failures.
ecc_counts() {
	mtdctl "$device" ecc-stats | sed 's/[a-z]*=//g; s/ [0-9]*$//'
}

# assert_counted CORRECTED FAILED COMMAND...
assert_counted() {
	before=$(ecc_counts)
	expected="$((${before% *} + $1)) $((${before#* } + $2))"
	shift 2
	"$@"
	assert_equal "$expected" "$(ecc_counts)" "corrected and failed"
}

read_fails() {
	assert_fails "$1" mtdctl "$device" read place 0 $((3 * PAGE)) held 0 -
}

clean_read() {
	mtdctl "$device" pwrite 0 $((3 * PAGE)) data
	assert_equal "corrected=0 max=0 failed=0" "$(mtdctl "$device" read place 0 "$PAGE" held 0 -)"
}

# The chip tells ranges of bitflips apart, not their number.
one_more_flip_counts_as() {
	flashsim "$CHIP" flip $((PAGE + 512)) 1
	assert_counted "$1" 0 read_fails "corrected=$1 max=$1 failed=0"
	cmp data held
}

corrected_is_euclean() {
	read_fails EUCLEAN
	assert_counted 8 0 assert_holds "$device" 0 data
	assert_equal "$(ecc_counts)" \
		"$(mtd_attribute "$CHIP" corrected_bits) $(mtd_attribute "$CHIP" ecc_failures)" sysfs
}

pages_add_up() {
	flashsim "$CHIP" flip 0 1
	read_fails "corrected=11 max=8 failed=0"
}

raw_read_shows_flips() {
	assert_counted 0 0 mtdctl "$device" read raw 0 "$PAGE" held 0 -
	assert_fails differ cmp page held
}

ninth_flip() {
	flashsim "$CHIP" flip $((PAGE + 512)) 1
	assert_counted 3 1 read_fails EBADMSG
	read_fails failed=1
	# The read went on past the damage.
	slice data $((2 * PAGE)) "$PAGE" >expected
	slice held $((2 * PAGE)) "$PAGE" | cmp expected -
	assert_fails "1 uncorrectable" sh -c "! nanddump -l $((3 * PAGE)) -f dump $device"
}

flips_in_an_erased_page() {
	flashsim "$CHIP" flip $((8 * PAGE)) 2
	assert_counted 3 0 assert_erased "$device" $((8 * PAGE)) "$PAGE"
}

# assert_bad BLOCK
assert_bad() {
	assert_equal "0 1 0" "$(mtdctl "$device" is-bad $((($1 - 1) * BLOCK)) is-bad $(($1 * BLOCK)) \
		is-bad $((($1 + 1) * BLOCK)) | xargs)" "badness around block $1"
}

factory_marks() {
	flashsim "$CHIP" unbind
	flashsim "$CHIP" factory-bad $((10 * BLOCK))
	flashsim "$CHIP" factory-bad $((12 * BLOCK + PAGE))
	flashsim "$CHIP" bind
	assert_bad 10
	assert_bad 12
	assert_equal 2 "$(mtd_attribute "$CHIP" bad_blocks)" "bad blocks in sysfs"
	assert_contains "$(nanddump -l "$PAGE" -f dump "$device" 2>&1 || true)" "Number of bad blocks: 2"
}

bad_block_is_left_alone() {
	assert_equal "" "$(opcodes_sent "$CHIP" "10 d8" refuses_block 10)" "commands that change it"
}

refuses_block() {
	assert_fails EIO mtdctl "$device" erase $(($1 * BLOCK)) "$BLOCK"
	assert_fails EIO mtdctl "$device" pwrite $(($1 * BLOCK)) "$PAGE" page
	mtdctl "$device" mark-bad $(($1 * BLOCK))
}

tools_skip_bad_blocks() {
	random_file image $((2 * BLOCK))
	flash_erase --quiet "$device" $((9 * BLOCK)) 3
	nandwrite --quiet --start $((9 * BLOCK)) "$device" image
	nanddump --quiet --startaddress $((9 * BLOCK)) --length $((2 * BLOCK)) "$device" | cmp image -
	tail -c "$BLOCK" image >expected
	assert_holds "$device" $((11 * BLOCK)) expected
}

worn_for_programs() {
	flashsim "$CHIP" fail-program $((21 * BLOCK))
	assert_fails EIO mtdctl "$device" pwrite $((21 * BLOCK - PAGE)) $((3 * PAGE)) data
	assert_logged "write failed at $(printf %#x $((21 * BLOCK))):"
	assert_holds "$device" $((21 * BLOCK - PAGE)) page
}

worn_for_erases() {
	mtdctl "$device" pwrite $((30 * BLOCK)) "$PAGE" page
	flashsim "$CHIP" fail-erase $((31 * BLOCK))
	assert_fails EIO mtdctl "$device" erase $((30 * BLOCK)) $((3 * BLOCK))
	assert_logged "erase failed at $(printf %#x $((31 * BLOCK))):"
	assert_erased "$device" $((30 * BLOCK)) "$PAGE"
}

marks_last() {
	mtdctl "$device" pwrite $((40 * BLOCK)) $((3 * PAGE)) data
	flashsim "$CHIP" fail-program $((50 * BLOCK))
	flashsim "$CHIP" fail-erase $((50 * BLOCK))
	for block in 21 31 40 50; do
		mtdctl "$device" mark-bad $((block * BLOCK + 5 * PAGE))
	done
	assert_equal 6 "$(mtd_attribute "$CHIP" bad_blocks)" "bad blocks in sysfs"
	restart_chip "$CHIP"
	assert_equal 6 "$(mtd_attribute "$CHIP" bad_blocks)" "bad blocks after a restart"
	for block in 21 31 40 50; do
		assert_bad "$block"
	done
}

check "a clean read counts nothing" clean_read
flips=0
for counted in 3 3 3 6 6 6 8 8; do
	flips=$((flips + 1))
	check "$flips bitflips are corrected and count as $counted" one_more_flip_counts_as $counted
done
check "a corrected read is EUCLEAN, and no error to read()" corrected_is_euclean
check "the pages of a request add up" pages_add_up
check "a raw read corrects and counts nothing" raw_read_shows_flips
check "9 bitflips are EBADMSG" ninth_flip
check "an erased page with bitflips reads as erased" flips_in_an_erased_page
check "factory marks on page 0 and on page 1" factory_marks
check "a bad block is neither erased nor written" bad_block_is_left_alone
check "mtd-utils go round a bad block" tools_skip_bad_blocks
check "P_FAIL is EIO with its address" worn_for_programs
check "E_FAIL is EIO with its address" worn_for_erases
check "marks outlast a power cycle, on worn blocks too" marks_last
finish
