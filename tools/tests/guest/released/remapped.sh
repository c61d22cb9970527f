#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Today's driver reads what release 6f70996 stored in the NexFlash's remapped layout, and
# stores the same bytes itself. The images were made in a checkout of that release, in the
# way that formats.sh describes. Never record them again.
# boards: remapped.dts
# files: remapped.image remapped-jffs2.image
. testlib.sh
. subject.sh
. cells.sh
. images.sh

SECTOR=256
SLOTS=64
RESTRICTED=5
WORN=34

# Sets $slots to the units of the table and the spares, but for the last, which is restricted.
restrict_sectors() {
	local sectors stride="$SECTOR"
	case $chip in
	nx25f011b*) sectors=512 ;;
	nx25f021b*) sectors=1024 ;;
	nx25f041b*) sectors=2048 ;;
	esac
	# The simulator counts offsets by the node's layout.
	[ "$chip" != nx25f011b-unnamed ] || stride=264
	sim unbind
	sim factory-bad $((RESTRICTED * stride))
	sim factory-bad $(((sectors - 1) * stride))
	slots=array:$((sectors - SLOTS)):$((sectors - 2))
	bind_chip
}

spares() {
	cat "/sys/bus/spi/devices/$spi/spiflash/spare_sectors"
}

# assert_sectors FIRST COUNT FILE
assert_sectors() {
	assert_bytes $(($1 * SECTOR)) $(($2 * SECTOR)) "$3"
}

# Block 0 has a restricted sector, and 1 a worn one. Block 2 is erased again, and 3 is pinned.
stores_the_same() {
	restrict_sectors
	sim fail-program $((WORN * SECTOR))
	mtdctl "$dev" pwrite 0 $((8 * SECTOR)) /tmp/text \
		pwrite $((32 * SECTOR)) $((4 * SECTOR)) /tmp/other \
		pwrite $((64 * SECTOR)) $((4 * SECTOR)) /tmp/text erase $((64 * SECTOR)) $((32 * SECTOR)) \
		pwrite $((98 * SECTOR)) "$SECTOR" /tmp/other
	units="array:0:4 array:6:8 array:32:33 array:35:36 array:64:68 array:96:99 $slots"
	assert_image remapped.image
}

assert_stored() {
	assert_sectors 0 8 /tmp/text
	assert_sectors 8 24 /tmp/blank
	assert_sectors 32 4 /tmp/other
	assert_sectors 36 62 /tmp/blank
	assert_sectors 98 1 /tmp/other
	assert_sectors 99 29 /tmp/blank
	assert_equal "59 0 0" "$(spares) $(cat "$sysfs/corrected_bits" "$sysfs/ecc_failures" | xargs)" \
		"spares and ECC events"
}

reads_image() {
	restrict_sectors
	load_image remapped.image "${chip%-*}"
	assert_stored
	# This pins a block, so today's driver has to carry the released table on.
	mtdctl "$dev" pwrite $((130 * SECTOR)) "$SECTOR" /tmp/text
	cold_boot
	assert_stored
	assert_sectors 130 1 /tmp/text
}

# Five blocks are the least that JFFS2 takes.
mount_files() {
	mtdpart add "$dev" files 0 $((5 * 32 * SECTOR))
	mount -t jffs2 mtd:files /mnt
}

record_jffs2() {
	restrict_sectors
	flash_erase --quiet "$dev" 0 0
	mount_files
	echo gone >/mnt/deleted
	cat /tmp/other >/mnt/kept
	rm /mnt/deleted
	sleep 2
	umount /mnt
	units="array:0:4 array:6:159 $slots"
	record_image remapped-jffs2.image
}

mounts_jffs2() {
	restrict_sectors
	load_image remapped-jffs2.image "${chip%-*}"
	mount_files
	ls /mnt >/tmp/names
	cat /mnt/* >/tmp/found
	umount /mnt
	assert_equal kept "$(cat /tmp/names)" files
	cmp /tmp/other /tmp/found
}

check_chips "$NEXFLASH_CHIPS" "stores the same bytes" stores_the_same
check "no violations before the chips are replaced" renew_chips
check_chips "$NEXFLASH_CHIPS nx25f011b-unnamed" "reads the released data" reads_image
check "no violations before the chips are replaced" renew_chips
if [ -n "${RECORD:-}" ]; then
	check_chips nx25f011b "records a JFFS2" record_jffs2
else
	check_chips "nx25f011b nx25f011b-unnamed" "mounts the released JFFS2" mounts_jffs2
fi
finish
