#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Restricted sectors, and damage in the tagged layout.
# changes: tags.dtsi
. testlib.sh
. data.sh
. wire.sh
. volumes.sh

CHIP=nx25f011b
SECTOR=256
device=$(mtd $CHIP)
random_file data $((3 * SECTOR))
head -c $SECTOR data >sector

# assert_badness EXPECTED SECTOR
# Of that sector and its neighbours.
assert_badness() {
	assert_equal "$1" "$(mtdctl "$device" is-bad $((($2 - 1) * SECTOR)) is-bad $(($2 * SECTOR)) \
		is-bad $((($2 + 1) * SECTOR)) | xargs)" "badness around sector $2"
}

restricted_is_bad() {
	flashsim "$CHIP" unbind
	flashsim "$CHIP" factory-bad $((40 * SECTOR))
	flashsim "$CHIP" bind
	assert_badness "0 1 0" 40
}

restricted_is_never_written() {
	before=$(nexflash_wire_read "$CHIP" 40)
	assert_fails EIO mtdctl "$device" pwrite $((40 * SECTOR + 7)) 1 data
	assert_fails EIO mtdctl "$device" erase $((32 * SECTOR)) $((32 * SECTOR))
	mtdctl "$device" mark-bad $((40 * SECTOR))
	flash_erase --quiet "$device" $((32 * SECTOR)) 32
	assert_equal "$before" "$(nexflash_wire_read "$CHIP" 40)" "the sector"
}

mark_lasts() {
	flashsim "$CHIP" fail-program $((50 * SECTOR))
	assert_fails EIO mtdctl "$device" pwrite $((50 * SECTOR)) "$SECTOR" data
	mtdctl "$device" mark-bad $((50 * SECTOR))
	restart_chip "$CHIP"
	assert_badness "0 1 0" 50
}

statistics_of_a_request() {
	mtdctl "$device" pwrite 0 $((3 * SECTOR)) data
	flashsim "$CHIP" flip 0 1
	flashsim "$CHIP" flip $((2 * SECTOR)) 1
	assert_fails EUCLEAN mtdctl "$device" read place 0 $((3 * SECTOR)) held 0 -
	cmp data held
	assert_equal "corrected=0 max=0 failed=0" "$(mtdctl "$device" read raw 0 "$SECTOR" held 0 -)"
	assert_fails differ cmp sector held
	assert_fails EINVAL mtdctl "$device" read place 0 0 - 1 held
	flashsim "$CHIP" flip "$SECTOR" 2
	assert_fails "corrected=2 max=1 failed=1" mtdctl "$device" read place 0 $((3 * SECTOR)) held 0 -
}

partial_writes_meet_damage() {
	mtdctl "$device" pwrite 0 1 data read place 0 "$SECTOR" held 0 -
	cmp sector held
	assert_fails EBADMSG mtdctl "$device" pwrite "$SECTOR" 1 data
	mtdctl "$device" pwrite "$SECTOR" "$SECTOR" sector read place "$SECTOR" "$SECTOR" held 0 -
	cmp sector held
}

flip_in_the_tag() {
	mtdctl "$device" pwrite $((60 * SECTOR)) "$SECTOR" sector
	flashsim "$CHIP" unbind
	nexflash_wire_write "$CHIP" 60 "$(nexflash_wire_read "$CHIP" 60 | sed 's/^c9/c8/')"
	flashsim "$CHIP" bind
	assert_badness "0 0 0" 60
	assert_fails "corrected=1" mtdctl "$device" read place $((60 * SECTOR)) "$SECTOR" held 0 -
	cmp sector held
}

lost_tag_is_written_again() {
	nexflash_wire_write nx25f021b 3 "00 $(hex sector) 00 00 00 00 00 00 00"
	flash_erase --quiet "$(mtd nx25f021b)" $((3 * SECTOR)) 1
	assert_equal c9 "$(nexflash_wire_read nx25f021b 3 | head -c 2)" tag
}

raw_layout_overwrites_tags() {
	mtdctl "$(mtd nx25f041b)" pread 0 2 held erase 0 264
	assert_equal "c9 ff" "$(hex held)" "a fresh sector"
	assert_erased "$(mtd nx25f041b)" 0 264
}

# JFFS2 asks for bad blocks only on NAND. Here it learns of them from failed writes.
jffs2_meets_bad_sectors() {
	flash_erase --quiet "$device" 0 0
	before=$(nexflash_wire_read "$CHIP" 40)
	mount_jffs2 "$CHIP"
	for _ in 1 2 3 4 5 6 7 8; do
		sample_tree tree 20000
		cp -a tree/. /mnt
		sync
	done
	umount /mnt
	assert_logged "failed at $(printf %#x $((40 * SECTOR))):"
	mount_jffs2 "$CHIP"
	assert_mounted_tree tree
	umount /mnt
	assert_equal "$before" "$(nexflash_wire_read "$CHIP" 40)" "the restricted sector"
}

check "a restricted sector is a bad block" restricted_is_bad
check "it is never written" restricted_is_never_written
check "a worn sector can be marked" mark_lasts
check "a request's bitflips are counted" statistics_of_a_request
check "a partial write mends one flip, and does not hide two" partial_writes_meet_damage
check "a flipped bit in the tag loses no data" flip_in_the_tag
check "without restricted sectors, a lost tag is written again" lost_tag_is_written_again
check "the raw layout overwrites the tags" raw_layout_overwrites_tags
check "JFFS2 goes round restricted sectors" jffs2_meets_bad_sectors
finish
