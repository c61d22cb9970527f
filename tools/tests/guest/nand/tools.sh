#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# mtd-utils and the kernel's MTD tests, on partitions from the device tree.
# changes: partitions.dtsi
# share: quick long
. testlib.sh
. data.sh
. wire.sh
. volumes.sh

CHIP=fm25ls02bi3
PAGE=2048
OOB=128
BLOCK=131072

case $SHARE in
quick) partition=small operations=50 ;;
*) partition=large operations=5000 ;;
esac
device=$(mtd $partition)

# placed LABEL OFFSET SIZE
placed() {
	assert_equal "$(($2)) $(($3))" "$(mtd_attribute "$1" offset) $(mtd_attribute "$1" size)" "$1"
}

partitions() {
	placed boot 0 0x20000
	placed small 0x20000 0x80000
	placed ubi 0xf600000 0xa00000
	random_file page "$PAGE"
	mtdctl "$(mtd small)" pwrite 0 "$PAGE" page
	assert_equal "$(head -c 32 page | hex)" "$(nand_wire_read "$CHIP" $((0x20000 / PAGE)) 0 32)"
	assert_fails EINVAL mtdctl "$(mtd small)" erase 0x80000 "$BLOCK"
	assert_fails EPERM mtdctl "$(mtd boot)" erase 0 "$BLOCK"
}

# The chip makes the second half of the spare bytes, so only the first comes back.
write_and_dump_with_oob() {
	erased_file image $((4 * (PAGE + OOB)))
	for page in 0 1 2 3; do
		head -c "$PAGE" /dev/urandom | splice image $((page * (PAGE + OOB)))
		head -c 46 /dev/urandom | splice image $((page * (PAGE + OOB) + PAGE + 2))
	done
	flash_erase --quiet "$device" 0 2
	nandwrite --quiet --oob "$device" image
	nanddump --quiet --oob --length $((4 * PAGE)) --file dump "$device"
	for page in 0 1 2 3; do
		slice image $((page * (PAGE + OOB))) $((PAGE + 64)) >expected
		slice dump $((page * (PAGE + OOB))) $((PAGE + 64)) | cmp expected -
	done

	nandwrite --quiet --oob --noecc --start "$BLOCK" "$device" dump
	nanddump --quiet --oob --noecc --startaddress "$BLOCK" --length $((4 * PAGE)) "$device" | cmp dump -
}

runs_nandtest() {
	nandtest --reads 1 "$device" >report
	assert_contains "$(tail -n 1 report)" "Finished pass 1 successfully"
	assert_contains "$(mtdctl "$device" ecc-stats)" "corrected=0 failed=0 bad=0"
}

ubinize_image() {
	sample_tree tree 300000
	mkfs.ubifs --root tree --min-io-size "$PAGE" --leb-size $((BLOCK - 2 * PAGE)) \
		--max-leb-cnt 32 --output ubifs.image
	printf '%s\n' '[data]' mode=ubi image=ubifs.image vol_id=0 vol_type=dynamic vol_name=data \
		vol_flags=autoresize >ubinize.ini
	ubinize --min-io-size "$PAGE" --peb-size "$BLOCK" --output ubi.image ubinize.ini
	flashsim "$CHIP" factory-bad $((0xf600000 + 3 * BLOCK))
	restart_chip "$CHIP"
	ubiformat --quiet --yes --flash-image ubi.image "$(mtd ubi)"
	mount_ubifs ubi
	assert_equal "1 1" "$(mtd_attribute ubi bad_blocks) $(cat /sys/class/ubi/ubi0/bad_peb_count)" \
		"bad blocks of the partition and of UBI"
	assert_mounted_tree tree
	unmount_ubifs
	assert_no_complaints
}

# Flips bits in the volume's first block, which follows the two of the volume table.
flip_and_read_volume() {
	flashsim "$CHIP" flip $((0xf600000 + 2 * BLOCK + 2 * PAGE)) "$1"
	head -c "$PAGE" /dev/ubi0_0 >held
	sleep 1
}

# The MTD core turns a count from the threshold on into EUCLEAN, on which UBI moves the data.
scrubbing_starts_at_the_threshold() {
	ubiformat --quiet --yes --flash-image ubi.image "$(mtd ubi)"
	ubiattach --devn 0 --dev-path "$(mtd ubi)"
	sleep 1
	assert_equal "" "$(opcodes_sent "$CHIP" "10 d8" flip_and_read_volume 3)" "after 3 bitflips"
	flip_and_read_volume 1
	assert_logged "schedule PEB 2 for scrubbing"
	head -c "$PAGE" ubifs.image | cmp - held
	# If its thread runs while the reader still holds the block, UBI puts the move off to its next erase.
	ubirename /dev/ubi0 data renamed
	sleep 1
	assert_logged "scrubbed PEB 2 "
	head -c "$PAGE" /dev/ubi0_0 | cmp - held
	ubidetach --devn 0
}

# This module fails to load even when it passes, so modprobe may run it twice.
# Each run programs one page eleven times, where the datasheet allows four.
bit_errors() {
	assert_fails EIO modprobe mtd_nandbiterrs dev="$(mtd_number "$partition")" mode=0
	assert_logged "Successfully corrected 8 bit errors per subpage"
	assert_logged "After 9 biterrors per subpage, read reported error -74"
	runs=$(case_log | grep -c "mtd_nandbiterrs: finished successfully")
	assert_equal "10 more than four programs of a page" "$(flashsim "$CHIP" violations | sort -u)"
	expect_violations "$CHIP" $((runs * (11 - 4)))
}

check "partitions lie where the device tree says" partitions
check "nandwrite and nanddump with spare bytes" write_and_dump_with_oob
check "nandtest" runs_nandtest
check "a ubinize image goes on through ubiformat" ubinize_image
release_volumes
check "UBI scrubs from the bitflip threshold on" scrubbing_starts_at_the_threshold
check "mtd_readtest" run_mtd_test readtest $partition finished
check "mtd_oobtest" run_mtd_test oobtest $partition "finished with 0 errors"
check "mtd_pagetest" run_mtd_test pagetest $partition "finished with 0 errors"
check "mtd_stresstest" \
	run_mtd_test stresstest $partition "finished, $operations operations done" count=$operations
check "none of these broke a rule of the chip" expect_violations $CHIP 0
check "mtd_nandbiterrs" bit_errors
finish
