#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A board that ran spi-nor comes to no harm, and nor does one that ran this driver before.
# changes: after-spi-nor.dtsi
. testlib.sh
. drivers.sh
. data.sh
. volumes.sh

NOR=th25d-40la
SMALL_SECTORS=/sys/module/spiflash/parameters/nor_4k_sectors

# boot_with Y|N LABEL
# Probes the chip as a kernel with or without MTD_SPI_NOR_USE_4K_SECTORS would.
boot_with() {
	echo "$1" >"$SMALL_SECTORS"
	restart_chip "$2"
}

# blank_with Y|N LABEL
blank_with() {
	release_volumes
	boot_with Y "$2"
	flash_erase --quiet "$(mtd "$2")" 0 0
	boot_with "$1" "$2"
}

assert_blocks() {
	assert_equal "$2" "$(mtd_attribute "$1" erasesize)" "erase size of $1"
}

# jffs2_is_whole LABEL
jffs2_is_whole() {
	mount_jffs2 "$1"
	assert_mounted_tree tree
	umount /mnt
	assert_no_complaints
}

put_ubi_volume() {
	ubiformat --quiet --yes "$(mtd "$NOR")"
	ubiattach --devn 0 --dev-path "$(mtd "$NOR")"
	ubimkvol /dev/ubi0 --name data --type static --size 20000
	ubiupdatevol /dev/ubi0_0 tree/long
	ubidetach --devn 0
}

blank_chips() {
	assert_equal Y "$(cat "$SMALL_SECTORS")" "the kernel's own setting"
	for chip in "$NOR" fm25q16 th25d-ours th25d-chosen; do
		boot_with N "$chip"
	done
	assert_blocks "$NOR" 65536
	assert_logged "erase blocks of 65536 bytes, as under this kernel's spi-nor"
	for chip in fm25q16 th25d-ours th25d-chosen; do
		assert_blocks "$chip" 4096
	done
}

# large_image LABEL
large_image() {
	blank_with N "$1"
	flashcp image "$(mtd "$1")"
	[ "$1" != "$NOR" ] || jffs2_is_whole "$1"
	boot_with N "$1"
	assert_logged "erase blocks of 65536 bytes, as its contents need"
	jffs2_is_whole "$1"
}

# jffs2_written_with Y|N BLOCK_SIZE
jffs2_written_with() {
	blank_with "$1" "$NOR"
	mount_jffs2 "$NOR"
	cp -a tree/. /mnt
	umount /mnt
	boot_with N "$NOR"
	assert_blocks "$NOR" "$2"
	jffs2_is_whole "$NOR"
}

# ubi_written_with Y|N BLOCK_SIZE
ubi_written_with() {
	blank_with "$1" "$NOR"
	put_ubi_volume
	boot_with N "$NOR"
	assert_logged "erase blocks of $2 bytes, as its contents need"
	ubiattach --devn 0 --dev-path "$(mtd "$NOR")"
	cmp tree/long /dev/ubi0_0
	ubidetach --devn 0
}

both_sizes() {
	blank_with Y "$NOR"
	put_ubi_volume
	flashcp image "$(mtd "$NOR")"
	boot_with N "$NOR"
	assert_logged "both 4096 and 65536 bytes, and is read-only until spiflash,erase-size"
	assert_fails "Permission denied" flash_erase "$(mtd "$NOR")" 0 1
	boot_with Y "$NOR"
	assert_blocks "$NOR" 4096
}

# A NexFlash's SRAM shows whether the power stayed on.
supply_stays_on_in_suspend() {
	flashsim nx25f011b xfer 72 00 00 12 34 00
	echo +2 >/sys/class/rtc/rtc0/wakealarm
	echo mem >/sys/power/state
	assert_equal "12 34" "$(flashsim nx25f011b xfer 71 00 00 00 00 00 | cut -d ' ' -f 5-)" SRAM
}

# keeps_its_rail LABEL ERROR
keeps_its_rail() {
	assert_fails "$2" flashsim "$1" bind
	assert_equal 1 "$(chip_stat "$1" powered)" power
}

holds_a_boot_on_rail() {
	name=$(grep -lx nx25f021b-vcc /sys/class/regulator/*/name)
	assert_equal 1 "$(cat "${name%/*}/num_users")" "consumers that ask for power"
}

old_style_partitions() {
	assert_equal "262144 524288" "$(mtd_attribute loader size) $(mtd_attribute all size)"
	assert_equal 1536 "$(cat "$(spi_device old-style)"/user-otp*/nvmem | wc -c)" "bytes of OTP"
}

cell_is_in_the_array() {
	printf 1234 >serial
	mtdctl "$(mtd with-cell)" pwrite 16 4 serial
	assert_equal 1234 "$(cat /sys/bus/nvmem/devices/*/cells/serial*)" "all cells of that name"
	for area in /sys/bus/nvmem/devices/*-otp*; do
		[ -e "$area/nvmem" ] || fail "no OTP area is an NVMEM device"
		[ ! -e "$area/of_node" ] || fail "$area has a node"
	done
}

sample_tree tree 20000
mkfs.jffs2 --root tree --eraseblock 64KiB --output image

check "without 4 KiB sectors, only a chip that spi-nor would take has its blocks" blank_chips
check "an image for 64 KiB blocks is whole on that chip" large_image "$NOR"
check "and on another that is probed with it" large_image fm25q16
check "JFFS2 in 64 KiB blocks opens" jffs2_written_with N 65536
check "JFFS2 in 4 KiB blocks opens" jffs2_written_with Y 4096
check "UBI in 64 KiB blocks opens" ubi_written_with N 65536
check "UBI in 4 KiB blocks opens" ubi_written_with Y 4096
check "data for both sizes is read-only" both_sizes
check "old-style partitions are found" old_style_partitions
check "a cell on the chip's node is in the array" cell_is_in_the_array
check "the supply stays on while the system sleeps" supply_stays_on_in_suspend
check "a foreign chip keeps its boot-on rail" keeps_its_rail foreign ENODEV
check "so does one with a bad property" keeps_its_rail refused EINVAL
check "a bound chip asks for its boot-on rail" holds_a_boot_on_rail
finish
