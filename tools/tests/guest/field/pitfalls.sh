#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Ways in which other serial flash drivers have lost data.
# boards: tagged.dts
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh
. load.sh

ECC_STEP=512

binds_without_wear() {
	local before
	before=$(lasting_changes)
	rebind
	cold_boot
	assert_equal "$before" "$(lasting_changes)"
}

mounts_image_for_64k_blocks() {
	mkdir -p root /mnt/image
	random_file root/settings 100000
	mkfs.jffs2 --root root --eraseblock 64KiB --output image.jffs2
	flash_erase -q "$dev" 0 0
	flashcp image.jffs2 "$dev"
	mount -t jffs2 "${dev#/dev/}" /mnt/image
	cmp root/settings /mnt/image/settings
	umount /mnt/image
	assert_equal 65536 "$block" "the erase size"
}

# The sample is in the chip's cache, from a write and from a read.
writes_nothing_stale() {
	local next=$((2 * block))
	mtdctl "$dev" erase "$block" $((2 * block)) \
		write auto "$block" "$page" /tmp/sample 46 /tmp/sample
	mtdctl "$dev" pread "$block" "$page" /dev/null write auto "$next" 0 - 2 /dev/zero \
		pread "$block" "$page" /dev/null pwrite $((next + page)) "$page" /dev/zero
	assert_blank "$next"
	mtdctl "$dev" read-oob $((next + page)) 64 /tmp/oob
	cmp -n 64 /tmp/blank /tmp/oob
	rebind
	assert_good "$next"
}

keeps_sram_out_of_next_write() {
	put_sample "$block"
	mtdctl "$dev" erase $((2 * block)) "$block" pread "$block" "$page" /dev/null \
		pwrite $((3 * block - 1)) 1 /dev/zero pread $((2 * block)) "$page" /tmp/found
	cmp -n $((page - 1)) /tmp/blank /tmp/found
}

# keeps_mark fail-program|fail-erase BLOCK
keeps_mark() {
	local offset=$(($2 * block))
	put_sample "$offset"
	sim "$1" "$offset"
	assert_fails EIO put_sample "$offset"
	assert_logged "failed at $(printf %#x "$offset")"
	mtdctl "$dev" mark-bad "$offset"
	cold_boot
	assert_equal 1 "$(mtdctl "$dev" is-bad "$offset")" "bad-block state"
	assert_good $((offset + block))
}

# read_page OFFSET
# Prints the counts of the request, and its errno if it has one.
read_page() {
	{ mtdctl "$dev" read place "$1" "$page" /tmp/found 0 - 2>&1 || true; } |
		sed 's/^mtdctl: read: \([A-Z]*\).*/\1/' | xargs
}

# The chip reports ranges, which count as their upper ends.
counts_flips() {
	local offset=$((10 * block)) counted expected corrected failures
	put_sample "$offset"
	for counted in 0 3 3 3 6 6 6 8 8; do
		expected="corrected=$counted max=$counted failed=0"
		[ "$counted" -eq 0 ] || expected="$expected EUCLEAN"
		corrected=$(cat "$sysfs/corrected_bits")
		assert_equal "$expected" "$(read_page "$offset")"
		assert_equal $((corrected + counted)) "$(cat "$sysfs/corrected_bits")" corrected_bits
		head -c "$page" /tmp/sample | cmp - /tmp/found
		sim flip $((offset + ECC_STEP)) 1
	done
	failures=$(cat "$sysfs/ecc_failures")
	assert_equal "corrected=0 max=0 failed=1 EBADMSG" "$(read_page "$offset")"
	assert_equal $((failures + 1)) "$(cat "$sysfs/ecc_failures")" ecc_failures
	assert_equal "$page" "$(wc -c </tmp/found)" "bytes returned"
}

counts_flips_in_sector() {
	local offset=$((10 * block))
	put_sample "$offset"
	sim flip "$offset" 1
	assert_sample "$offset"
	assert_equal "corrected=1 failed=0" "$(mtdctl "$dev" ecc-stats | cut -d ' ' -f 1-2)"
	for _ in 2 3 4 5 6 7 8 9; do
		sim flip "$offset" 1
		mtdctl "$dev" pread "$offset" "$page" /tmp/found
	done
	assert_equal "corrected=1 failed=8" "$(mtdctl "$dev" ecc-stats | cut -d ' ' -f 1-2)"
}

works_with_slowest_chip() {
	sim timing max
	cold_boot
	put_sample 0
	mtdrace -n 2 -l "$top_size" "$dev"
	flash_unlock "$dev"
	mtdctl "$dev" erase 0 "$top_size"
	[ "$family" != nor ] || mtdctl "$dev" erase 0 "$size"
	assert_blank 0
	sim timing typical
}

check_chips "$ALL_CHIPS" "binding again writes no register" binds_without_wear
check_chips fm25q16 "mounts a JFFS2 image made for 64 KiB blocks" mounts_image_for_64k_blocks
check_chips fm25ls02bi3 "programs nothing stale from the cache" writes_nothing_stale
check_chips "$NEXFLASH_CHIPS nx25f011b-tagged" "programs nothing stale from the SRAM" \
	keeps_sram_out_of_next_write
check_chips "fm25ls02bi3 nx25f011b-tagged" "keeps the mark of a block that does not program" \
	keeps_mark fail-program 40
check_chips "fm25ls02bi3 nx25f011b-tagged" "keeps the mark of a block that does not erase" \
	keeps_mark fail-erase 42
check_chips fm25ls02bi3 "reports 0 to 9 bitflips" counts_flips
check_chips nx25f011b-tagged "reports 0 to 9 bitflips" counts_flips_in_sector
check_chips "$ALL_CHIPS" "every request works at the datasheet's longest times" \
	works_with_slowest_chip
finish
