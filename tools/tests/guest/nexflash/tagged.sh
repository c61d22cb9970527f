#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The tagged layout on every size and controller.
# boards: all
# changes: tagged.dtsi
# share: quick long
. testlib.sh
. data.sh
. wire.sh
. volumes.sh

SECTOR=256
# shellcheck disable=SC2046 # each number is an argument
COUNTING=$(printf '%02x ' $(seq 0 255))
TEST_VECTOR="c9 ${COUNTING}53 46 01 eb 55 28 76"
echo "$COUNTING" | xxd -r -p >counting
erased_file blank $SECTOR

# select_chip LABEL SECTORS
select_chip() {
	chip=$1
	device=$(mtd "$1")
	last=$((($2 - 1) * SECTOR))
}

fresh_chip_is_erased() {
	assert_equal $((last + SECTOR)) "$(mtd_attribute "$chip" size)" size
	assert_holds "$device" "$last" blank
	assert_equal "0 corrected=0 failed=0 bad=0" "$(mtdctl "$device" is-bad "$last" ecc-stats | xargs)"
}

test_vector() {
	mtd_debug write "$device" "$last" "$SECTOR" counting
	assert_equal "$TEST_VECTOR" "$(nexflash_wire_read "$chip" $((last / SECTOR)))"
}

flipped_bits() {
	flashsim "$chip" flip "$last" 1
	assert_holds "$device" "$last" counting
	assert_equal "corrected=1 failed=0 bad=0" "$(mtdctl "$device" ecc-stats)"
	flashsim "$chip" flip "$last" 1
	assert_fails EBADMSG mtdctl "$device" read place "$last" "$SECTOR" held 0 -
	assert_equal "corrected=1 failed=1 bad=0" "$(mtdctl "$device" ecc-stats)"
}

erase_keeps_the_tag() {
	flash_erase --quiet "$device" "$last" 1
	assert_equal "c9 $(hex blank) 53 46 01 11 91 9f 40" "$(nexflash_wire_read "$chip" $((last / SECTOR)))"
}

# The quick share takes one size on each board through JFFS2.
case $SHARE:$BOARD in
long:*) thorough=$NEXFLASH_CHIPS ;;
*:quad) thorough=nx25f041b ;;
*:dual) thorough=nx25f021b ;;
*) thorough=nx25f011b ;;
esac

for size in nx25f011b:512 nx25f021b:1024 nx25f041b:2048; do
	select_chip "${size%:*}" "${size#*:}"
	check "$chip: a fresh chip reads as erased" fresh_chip_is_erased
	check "$chip: the test vector is on the chip" test_vector
	check "$chip: one flipped bit is corrected, two are detected" flipped_bits
	check "$chip: an erase keeps the tag" erase_keeps_the_tag
	check "$chip: mtd-utils across sector edges" rewrites_in_place "$chip" $SECTOR
done
for chip in $thorough; do
	check "$chip: JFFS2 across a rebind" jffs2_from_scratch "$chip"
	release_volumes
done
finish
