#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# An unbound chip's MTDs leave the kernel's table as soon as nobody uses them.
# changes: partition-cells.dtsi
# kernel: plain debug
. testlib.sh
. checkers.sh

# The last user's exit only queues the removal.
assert_table_returns() {
	sleep 1
	assert_equal "$table" "$(cat /proc/mtd)" /proc/mtd
}

rebind() {
	echo "$1" >/sys/bus/spi/drivers/spiflash/unbind
	echo "$1" >/sys/bus/spi/drivers/spiflash/bind
}

# A partition's parent can be the whole chip's MTD.
spi_device() {
	readlink -f "/sys/class/mtd/mtd$(mtd_number "$1")" | grep -o 'spi[0-9]*\.[0-9]*'
}

partition_with_cells() {
	rebind "$(spi_device with-cells)"
	assert_table_returns
	assert_equal 6 "$(cat "/sys/bus/nvmem/devices/mtd$(mtd_number with-cells)"/cells/mac* | wc -c)"
}

open_partition() {
	device=$(spi_device with-cells)
	exec 3<"$(mtd with-cells)"
	echo "$device" >/sys/bus/spi/drivers/spiflash/unbind
	assert_fails ENODEV dd bs=1 count=1 <&3
	exec 3<&-
	sleep 1
	echo "$device" >/sys/bus/spi/drivers/spiflash/bind
	assert_table_returns
}

ubi_on_a_whole_chip() {
	device=$(spi_device ft25h04)
	number=$(mtd_number ft25h04)
	ubiattach -m "$number"
	rebind "$device"
	assert_equal "(unbound)" "$(cat "/sys/class/mtd/mtd$number/name")"
	assert_succeeds mtd_debug read "$(mtd ft25h04)" 0 1 byte
	ubidetach -m "$number"
	sleep 1
	rebind "$device"
	assert_table_returns
}

# The core then falls back to the whole chip.
abandoned_partition() {
	flashsim ft25h02 unbind
	flashsim ft25h02 bind
	assert_logged 'Deleting doomed MTD partition'
	flashsim ft25h02 unbind
	sleep 1
	assert_equal 0 "$(grep -c doomed /proc/mtd)" "partitions left"
}

deleted_partition_with_cells() {
	device=$(spi_device with-cells)
	mtdpart del "$(mtd outer-whole)" "$(mtd_number inner-cells)"
	sleep 1
	assert_equal 0 "$(grep -c -e inner-cells -e '""' /proc/mtd)" "partitions left"
	rebind "$device"
	assert_table_returns
}

aliased_chip_in_use() {
	device=$(spi_device th25d-40la)
	assert_equal "$ALIAS" "$(mtd_number th25d-40la)"
	exec 3<"/dev/mtd$ALIAS"
	rebind "$device"
	assert_logged ": the number of its mtd alias is still in use"
	assert_succeeds mtd_debug read "$(mtd th25d-40la)" 0 1 byte
	assert_fails ENODEV dd bs=1 count=1 <&3
	exec 3<&-
	sleep 1
	rebind "$device"
	assert_table_returns
}

# With MTD_PARTITIONED_MASTER the chip itself is listed, and so kept for its partition's user.
aliased_chip_with_a_partition_in_use() {
	device=$(spi_device plain)
	exec 3<"$(mtd plain)"
	rebind "$device"
	assert_succeeds mtd_debug read "$(mtd plain)" 0 1 byte
	assert_equal 6 "$(cat "/sys/bus/nvmem/devices/mtd$(mtd_number with-cells)"/cells/mac* | wc -c)"
	exec 3<&-
	sleep 1
	rebind "$device"
	assert_table_returns
}

aliased_partition_in_use() {
	device=$(spi_device plain)
	exec 3<"$(mtd plain)"
	rebind "$device"
	assert_logged "plain: the number of its mtd alias is still in use"
	assert_equal "65536 65536" "$(mtd_attribute plain offset) $(mtd_attribute plain size)"
	assert_fails "Permission denied" flash_erase "$(mtd plain)" 0 1
	assert_contains "$(mtd_attribute plain uevent)" "OF_NAME=partition"
	assert_equal 22 "$(mtd_number with-cells)" "the other alias"
	assert_succeeds mtd_debug read "$(mtd inner-cells)" 0 1 byte
	exec 3<&-
	sleep 1
	rebind "$device"
	assert_table_returns
}

sfdp_stays_off_the_bus() {
	before=$(flashsim th25d-40la opcode 5a)
	assert_equal SFDP "$(head -c 4 "/sys/bus/spi/devices/$(spi_device th25d-40la)/spiflash/sfdp")"
	assert_equal "$before" "$(flashsim th25d-40la opcode 5a)" "SFDP reads"
}

ALIAS=20
table=$(cat /proc/mtd)
check "a partition with NVMEM cells goes at unbind" partition_with_cells
check "an open partition goes when it is closed" open_partition
check "a chip under UBI goes when UBI is detached" ubi_on_a_whole_chip
check "a partition with NVMEM cells goes when it is deleted" deleted_partition_with_cells
check "a chip whose alias is still in use gets another number" aliased_chip_in_use
check "so does one with partitions, and it keeps them" aliased_chip_with_a_partition_in_use
check "so does a partition, and the others keep theirs" aliased_partition_in_use
check "reading the sfdp file sends nothing to the chip" sfdp_stays_off_the_bus
check "a partition that the core gave up goes at unbind" abandoned_partition
finish_checked
