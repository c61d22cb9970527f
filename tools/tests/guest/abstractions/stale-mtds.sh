#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# An unbound chip's MTDs leave the kernel's table as soon as nobody uses them.
# changes: partition-cells.dtsi
# kernel: plain debug
. testlib.sh

# The last user's exit only queues the removal.
assert_table_returns() {
	sleep 1
	assert_equal "$table" "$(cat /proc/mtd)" /proc/mtd
}

rebind() {
	echo "$1" >/sys/bus/spi/drivers/spiflash/unbind
	echo "$1" >/sys/bus/spi/drivers/spiflash/bind
}

spi_device() {
	basename "$(readlink -f "/sys/class/mtd/mtd$(mtd_number "$1")/device")"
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

table=$(cat /proc/mtd)
check "a partition with NVMEM cells goes at unbind" partition_with_cells
check "an open partition goes when it is closed" open_partition
check "a chip under UBI goes when UBI is detached" ubi_on_a_whole_chip
check "a partition that the core gave up goes at unbind" abandoned_partition
finish
