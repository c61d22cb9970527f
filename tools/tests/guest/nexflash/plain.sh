#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The raw layout: all 264 bytes of each sector, on every size and controller.
# boards: all
# changes: ../raw-nexflash.dtsi
# share: quick long
. testlib.sh
. data.sh
. wire.sh
. volumes.sh

SECTOR=264

last_sector() {
	size=$(mtd_attribute "$1" size)
	random_file data "$SECTOR"
	mtdctl "$(mtd "$1")" pwrite $((size - SECTOR)) "$SECTOR" data pread $((size - SECTOR)) 999 held
	cmp data held
	assert_equal "$(hex data)" "$(nexflash_wire_read "$1" $((size / SECTOR - 1)))" "on the chip"
}

whole_chip() {
	random_file image "$(mtd_attribute "$1" size)"
	flashcp image "$(mtd "$1")"
	restart_chip "$1"
	assert_holds "$(mtd "$1")" 0 image
}

# The quick share takes one size on each board through JFFS2.
case $SHARE:$BOARD in
long:*) thorough=$NEXFLASH_CHIPS ;;
*:quad) thorough=nx25f041b ;;
*:dual) thorough=nx25f021b ;;
*) thorough=nx25f011b ;;
esac

for chip in $NEXFLASH_CHIPS; do
	check "$chip: mtd-utils across sector edges" rewrites_in_place "$chip" $SECTOR
	check "$chip: the last sector" last_sector "$chip"
	[ "$SHARE" = quick ] || check "$chip: all of it" whole_chip "$chip"
done
for chip in $thorough; do
	check "$chip: JFFS2 across a rebind" jffs2_from_scratch "$chip"
	release_volumes
done
finish
