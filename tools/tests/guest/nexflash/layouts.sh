#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The remapped layout as its user meets it, and JFFS2's tools in every layout.
# boards: layouts.dts
. testlib.sh
. data.sh
. wire.sh
. volumes.sh

SECTOR=256
random_file data $((4 * SECTOR))

spares() {
	cat "/sys/class/mtd/mtd$(mtd_number "$1")/device/spiflash/spare_sectors"
}

files_on_a_restricted_part() {
	flashsim files unbind
	for sector in 0 5 227 451 511; do
		flashsim files factory-bad $((sector * SECTOR))
	done
	flashsim files bind
	assert_equal "114688 57" "$(mtd_attribute files size) $(spares files)" "size and spares"
	flash_erase --quiet "$(mtd files)" 0 0
	mount_jffs2 files
	for number in $(seq 200); do
		echo "value $number" >"/mnt/f$number"
	done
	umount /mnt
	restart_chip files
	mount_jffs2 files
	assert_equal 200 "$(cat /mnt/f* | sort -u | wc -l)" files
	umount /mnt
	assert_equal c8 "$(nexflash_wire_read files 227 | head -c 2)" "the factory's mark"
	assert_no_complaints
}

wear_and_glitches_under_jffs2() {
	flash_erase --quiet "$(mtd files)" 0 0
	for sector in $(seq 33 32 440); do
		flashsim files fail-program $((sector * SECTOR))
	done
	mount_jffs2 files
	flashsim files dip 3
	flashsim files fail-bus-after 200
	jffs2_keeps_files files
	assert_equal 2 "$(chip_stat files faults)" "faults that struck"
	assert_logged "is worn and has moved"
	assert_equal $((57 - $(case_log | grep -c "has moved"))) "$(spares files)" spares
}

# JFFS2 refuses a flash on which it finds nothing but junk.
first_write_of_all_is_cut() {
	for _ in 1 2 3; do
		flash_erase --quiet "$(mtd files)" 0 0
		mount_jffs2 files
		flashsim files plan-crash 1
		echo text >/mnt/file
		umount /mnt
		restart_after_crash files
		mount_jffs2 files
		echo again >/mnt/file
		umount /mnt
	done
}

# sector_with LABEL TEXT
sector_with() {
	xxd -p -c "$SECTOR" "$(mtd "$1")" | awk "/$(printf %s "$2" | xxd -p)/ { print NR - 1 }"
}

# A new file's first inode node, its name and the start of its data share a sector. Here a cut
# has spared only the middle: the name, and the header of the data.
torn_creation() {
	flash_erase --quiet "$(mtd used)" 0 0
	mount_jffs2 used
	echo text >/mnt/kept
	sync
	cat data >/mnt/torn-file
	umount /mnt
	sector=$(sector_with used torn-file)
	flashsim used unbind
	nexflash_wire_write used "$sector" "$(nexflash_wire_read used "$sector" |
		sed 's/^c9 85 19 02 e0/c9 ff ff ff ff/; s/.. .. .. .. 53 46 02/ff ff ff ff 53 46 02/')"
	flashsim used bind
	mount_jffs2 used
	assert_equal /mnt/kept "$(echo /mnt/*)" "the files"
	echo again >/mnt/torn-file
	assert_equal "text again" "$(cat /mnt/* | xargs)" "their contents"
	umount /mnt
}

# The link's 12-byte header ends a sector. Were the next to read as zeros, JFFS2 would find a
# valid entry for inode 0 there, on which its garbage collector can loop for ever.
torn_after_a_header() {
	flash_erase --quiet "$(mtd used)" 0 0
	mount_jffs2 used
	head -c 64 data >/mnt/kept
	ln /mnt/kept /mnt/torn-link
	umount /mnt
	flashsim used flip $(($(sector_with used torn-link) * SECTOR)) 20
	mount_jffs2 used
	assert_logged "Node CRC failed on node at 0x[0-9a-f]*f4:"
	assert_equal /mnt/kept "$(echo /mnt/*)" "the files"
	umount /mnt
}

spares_run_out() {
	device=$(mtd worn)
	mtdctl "$device" pwrite $((100 * SECTOR)) $((4 * SECTOR)) data
	for sector in $(seq 0 62); do
		flashsim worn fail-program $((sector * SECTOR))
	done
	random_file many $((62 * SECTOR))
	mtdctl "$device" pwrite 0 $((62 * SECTOR)) many
	assert_equal 0 "$(spares worn)" spares
	assert_fails EIO mtdctl "$device" pwrite $((62 * SECTOR)) "$SECTOR" data
	restart_chip worn
	assert_holds "$(mtd worn)" 0 many
	assert_holds "$(mtd worn)" $((100 * SECTOR)) data
}

# move_sectors FROM TO SECTOR...
# The device tree cannot change while the guest runs, so the sectors move to another chip.
move_sectors() {
	local from="$1" to="$2"
	shift 2
	for sector; do
		nexflash_wire_write "$to" "$sector" "$(nexflash_wire_read "$from" "$sector")"
	done
}

# The manual's way from the tagged layout.
from_version_1() {
	flashsim tagged factory-bad $((300 * SECTOR))
	restart_chip tagged
	mtdctl "$(mtd tagged)" pwrite 0 $((2 * SECTOR)) data pwrite $((511 * SECTOR)) "$SECTOR" data
	flashsim used unbind
	flashsim used factory-bad $((300 * SECTOR))
	move_sectors tagged used 0 1
	assert_fails "" flashsim used bind
	assert_logged "holds data of another layout"
	assert_equal "$(nexflash_wire_read tagged 0)" "$(nexflash_wire_read used 0)" "the data"

	flash_erase --quiet "$(mtd tagged)" 0 0
	move_sectors tagged used 0 1 288 301 511
	flashsim used bind
	assert_equal 61 "$(spares used)" spares
	jffs2_from_scratch used
}

# takes_image LABEL ERASE_SIZE
takes_image() {
	sample_tree tree 10000
	mkfs.jffs2 --root tree --eraseblock "$2" --no-cleanmarkers --pad --output image
	flash_erase --quiet "$(mtd "$1")" 0 0
	flashcp image "$(mtd "$1")"
	mount_jffs2 "$1"
	assert_mounted_tree tree
	cp data tree
	cp data /mnt
	umount /mnt
	restart_chip "$1"
	mount_jffs2 "$1"
	assert_mounted_tree tree
	umount /mnt
	# JFFS2 remarks on the rest of the image's last sector, which it has skipped.
	assert_equal "" "$(case_log | awk '/jffs2: / && !/write-buffering|building xattr subsystem|Empty flash/')" complaints
}

# JFFS2 expects no clean markers on this type of flash, and takes them for junk.
clean_markers_alone_do_not_mount() {
	flash_erase --quiet --jffs2 "$(mtd used)" 0 0
	assert_fails EIO mount_jffs2 used
	flash_erase --quiet "$(mtd used)" 0 0
	mount_jffs2 used
	umount /mnt
}

wrapped_write_is_refused() {
	mtdctl "$(mtd misnamed)" pwrite 0 $((4 * SECTOR)) data
	restart_chip misnamed
	assert_fails EINVAL mtdctl "$(mtd misnamed)" pwrite 135168 10 data
	assert_logged "the chip has only 512 sectors"
	assert_fails EINVAL mtdctl "$(mtd misnamed)" erase 135168 264
	assert_holds "$(mtd misnamed)" 0 data
	# Looking for the chip's end means going past it.
	flashsim misnamed acknowledge
}

unverified_writes() {
	mtdctl "$(mtd unverified)" erase 0 8192
	assert_equal "f2*4" "$(commands_sent unverified "50 f2 f3" \
		mtdctl "$(mtd unverified)" pwrite 0 $((4 * SECTOR)) data)"
	reads=$(flashsim unverified opcode 52)
	mtdctl "$(mtd unverified)" pwrite 1024 $((4 * SECTOR)) data
	[ $(($(flashsim unverified opcode 52) - reads)) -lt 4 ] || fail "the sectors were read back"
	assert_holds "$(mtd unverified)" 1024 data
}

odd_chip() {
	jffs2_from_scratch odd
	assert_equal 62 "$(spares odd)" spares
}

check "JFFS2 makes files on a part with restricted sectors" files_on_a_restricted_part
check "JFFS2 notices no wear, dip or failed transfer" wear_and_glitches_under_jffs2
check "JFFS2 mounts after a crash in its very first write" first_write_of_all_is_cut
release_volumes
check "when the spares run out, writes fail and the data stays" spares_run_out
check "a JFFS2 image works in the tagged layout" takes_image tagged 8KiB
check "a chip with tagged data is refused until it is erased" from_version_1
check "a JFFS2 image works in the remapped layout" takes_image used 8KiB
check "a JFFS2 image works in the raw layout" takes_image raw 8448
check "flash_erase --jffs2 does not" clean_markers_alone_do_not_mount
check "a torn sector leaves no name without its inode" torn_creation
check "it makes no valid node of a header before it" torn_after_a_header
release_volumes
check "a write past the end of a misnamed chip is refused" wrapped_write_is_refused
check "spiflash,no-verify reads nothing back" unverified_writes
check "a chip with the other readings of the datasheet works" odd_chip
finish
