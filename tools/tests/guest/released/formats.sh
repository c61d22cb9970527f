#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Today's driver takes the device tree of release ad6f646, reads what that release
# stored, and stores the same bytes itself.
#
# The images were made by this script in a checkout of ad6f646, with the line
# "cmdline: RECORD=1" added to this header. It then has the driver store the data, and
# prints the cells, read behind the driver's back, into its log in build/logs/.
# Never record them again: a new format gets images of its own.
# boards: released.dts
# files: data.image jffs2.image
. testlib.sh
. subject.sh
. cells.sh
. images.sh

TAGGED="nx25f041b-tagged nx25f011b-unrestricted"
NAND_PAGE=2048
NAND_BLOCK=131072

# Sets $units to the cells that `store` changes, and their neighbours.
list_units() {
	case $chip in
	fm25ls02bi3) units="array:0:4 array:64:66 otp:2:4 otp:26:26" ;;
	fm25q16) units="array:0:3 otp:0:1" ;;
	th25d-40la) units="array:0:3 otp:16:17 otp:32:33 otp:48:49" ;;
	ft25h*) units="array:0:3" ;;
	nx25f*) units="array:0:7" ;;
	esac
	[ "$family" != nor ] || units="$units array:$((size / 256 - 1)):$((size / 256 - 1))"
}

store_nand() {
	mtdctl "$dev" pwrite 0 "$NAND_PAGE" /tmp/text \
		write auto "$NAND_PAGE" "$NAND_PAGE" /tmp/other 46 /tmp/text \
		write-oob $((2 * NAND_PAGE + 2)) 20 /tmp/other
	{ printf '\377\377' && head -c 126 /tmp/text; } >/tmp/spare
	mtdctl "$dev" write raw $((3 * NAND_PAGE)) "$NAND_PAGE" /tmp/text 128 /tmp/spare \
		mark-bad "$NAND_BLOCK" \
		otp-select user pwrite 0 "$NAND_PAGE" /tmp/text pwrite $((24 * NAND_PAGE)) "$NAND_PAGE" /tmp/other
}

verify_nand() {
	local clean="corrected=0 max=0 failed=0"
	assert_bytes 0 "$NAND_PAGE" /tmp/text
	assert_answers "$clean" read auto "$NAND_PAGE" "$NAND_PAGE" /tmp/found 46 /tmp/spare
	cmp /tmp/found /tmp/other
	head -c 46 /tmp/text | cmp - /tmp/spare
	mtdctl "$dev" read-oob $((2 * NAND_PAGE + 2)) 20 /tmp/spare
	head -c 20 /tmp/other | cmp - /tmp/spare
	assert_answers "$clean" read raw $((3 * NAND_PAGE)) "$NAND_PAGE" /tmp/found 128 /tmp/spare
	head -c "$NAND_PAGE" /tmp/text | cmp - /tmp/found
	{ printf '\377\377' && head -c 126 /tmp/text; } | cmp - /tmp/spare
	assert_answers "0 1 0" is-bad 0 is-bad "$NAND_BLOCK" is-bad $((2 * NAND_BLOCK))
	assert_bytes 0 "$NAND_PAGE" /tmp/text otp-select user
	assert_bytes "$NAND_PAGE" "$NAND_PAGE" /tmp/blank otp-select user
	assert_bytes $((24 * NAND_PAGE)) "$NAND_PAGE" /tmp/other otp-select user
}

# The length of a write to a NOR's user OTP, from offset 7 to the end.
nor_otp_length() {
	case $chip in
	fm25q16) echo $((512 - 7)) ;;
	th25d-40la) echo $((1536 - 7)) ;;
	esac
}

store_nor() {
	mtdctl "$dev" pwrite 100 500 /tmp/text pwrite $((size - 50)) 50 /tmp/other
	[ -z "$(nor_otp_length)" ] || mtdctl "$dev" otp-select user pwrite 7 "$(nor_otp_length)" /tmp/text
}

verify_nor() {
	assert_bytes 0 100 /tmp/blank
	assert_bytes 100 500 /tmp/text
	assert_bytes $((size - 50)) 50 /tmp/other
	[ -z "$(nor_otp_length)" ] || assert_bytes 7 "$(nor_otp_length)" /tmp/text otp-select user
}

# Sectors 0 to 3 get data, 4 is erased, 5 stays as it left the factory, and 6 may be marked bad.
store_nexflash() {
	mtdctl "$dev" erase 0 $((5 * block)) pwrite 0 $((3 * block)) /tmp/text \
		pwrite $((3 * block + 10)) 30 /tmp/other
	[ "$chip" != nx25f041b-tagged ] || mtdctl "$dev" mark-bad $((6 * block))
}

verify_nexflash() {
	assert_bytes 0 $((3 * block)) /tmp/text
	assert_bytes $((3 * block)) 10 /tmp/blank
	assert_bytes $((3 * block + 10)) 30 /tmp/other
	assert_bytes $((3 * block + 40)) $((2 * block - 40)) /tmp/blank
	assert_bytes $((5 * block + 1)) $((block - 1)) /tmp/blank
	[ "$chip" != nx25f041b-tagged ] ||
		assert_answers "0 1 0" is-bad $((5 * block)) is-bad $((6 * block)) is-bad $((7 * block))
	assert_equal "0 0" "$(cat "$sysfs/corrected_bits" "$sysfs/ecc_failures" | xargs)" "ECC events"
}

stores_the_same() {
	"store_$family"
	list_units
	assert_image data.image
}

reads_image() {
	load_image data.image
	"verify_$family"
}

# Five of the blocks that JFFS2 makes of the default erase size, which is the least it takes.
jffs2_partition() {
	local units_in_block=32
	[ "$family" != nor ] || units_in_block=16
	units=array:0:$((5 * units_in_block - 1))
	mtdpart add "$dev" files 0 $((5 * units_in_block * page))
}

record_jffs2() {
	jffs2_partition
	flash_erase --quiet "$(mtd files)" 0 0
	mount -t jffs2 mtd:files /mnt
	echo gone >/mnt/deleted
	head -c 1500 /tmp/text >/mnt/kept
	rm /mnt/deleted
	sleep 2
	umount /mnt
	record_image jffs2.image
}

mounts_jffs2() {
	load_image jffs2.image
	jffs2_partition
	mount -t jffs2 mtd:files /mnt
	ls /mnt >/tmp/names
	cat /mnt/* >/tmp/found
	umount /mnt
	assert_equal kept "$(cat /tmp/names)" files
	head -c 1500 /tmp/text | cmp - /tmp/found
}

# has_geometry LABEL "TYPE SIZE ERASE_SIZE WRITE_SIZE OOB_SIZE FREE_OOB"
has_geometry() {
	use_chip "$1"
	cd "$sysfs" || return
	assert_equal "$2" "$(cat type size erasesize writesize oobsize oobavail | xargs)" geometry
}

# Without a layout in its node, a NexFlash is raw only if it holds raw data.
holds_raw_data() {
	sim unbind
	echo "array 500 500 $(xxd -p -c 264 -l 264 /tmp/text)" | write_cells
	bind_chip
}

check_chips "$NEXFLASH_CHIPS" "has been used" holds_raw_data
while read -r label geometry; do
	check "$label binds with the same geometry" has_geometry "$label" "$geometry"
done <<EOF
fm25ls02bi3 nand 268435456 131072 2048 128 46
fm25ls02bi3-options nand 268435456 131072 2048 128 46
fm25q16 nor 2097152 4096 1 0 0
fm25q16-options nor 2097152 65536 1 0 0
ft25h04 nor 524288 4096 1 0 0
ft25h02 nor 262144 4096 1 0 0
th25d-40la nor 524288 4096 1 0 0
th25d-40la-options nor 524288 256 1 0 0
jesd216 nor 33554432 4096 1 0 0
nx25f011b dataflash 135168 264 264 0 0
nx25f021b dataflash 270336 264 264 0 0
nx25f021b-options dataflash 270336 8448 264 0 0
nx25f041b dataflash 540672 264 264 0 0
nx25f041b-tagged dataflash 524288 256 256 0 0
nx25f011b-unrestricted dataflash 131072 256 256 0 0
EOF

DATA_CHIPS="$NAND_CHIPS $NOR_CHIPS nx25f011b $TAGGED"
JFFS2_CHIPS="ft25h02 nx25f011b $TAGGED"

check_chips "$DATA_CHIPS" "stores the same bytes" stores_the_same
check "no violations before the chips are replaced" renew_chips
check_chips "$DATA_CHIPS" "reads the released data" reads_image
check "no violations before the chips are replaced" renew_chips
if [ -n "${RECORD:-}" ]; then
	check_chips "$JFFS2_CHIPS" "records a JFFS2" record_jffs2
else
	check_chips "$JFFS2_CHIPS" "mounts the released JFFS2" mounts_jffs2
fi
finish
