#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The chip, the controller and the modules go away under their users, who get
# errors and nothing worse.
# boards: partitions.dts
# changes: ../raw-nexflash.dtsi
# kernel: plain debug
# cpus: 2
. testlib.sh
. subject.sh
. load.sh
. checkers.sh

SPLIT=th25d-40la-split
CONTROLLER=/sys/bus/platform/drivers/spiflash_sim
ENDLESS=1000000
IN_USE="Resource temporarily unavailable"

# assert_gone DESCRIPTOR
assert_gone() {
	assert_fails ENODEV dd bs=1 count=1 <&"$1"
}

unbinds_under_load() {
	start_race -r
	exec 3<"$dev"
	sim unbind
	finish_races
	assert_bootable
	# The successor has nothing to do with the file that is still open.
	sim bind
	assert_gone 3
	exec 3<&-
	use_chip "$chip"
	assert_sample 0
}

# Opens every kind of file that leads to the chip with partitions.
open_files() {
	use_chip "$SPLIT"
	device=/sys/bus/spi/devices/$spi
	exec 3<"$(mtd inner)" 4<"/dev/mtdblock$(mtd_number outer)" \
		5<"$device/spiflash/unique_id" 6<"$(echo "$device"/user-otp*/nvmem)" \
		7<"$device/spiflash/sfdp"
}

assert_sysfs_gone() {
	assert_gone 5
	assert_gone 6
	assert_gone 7
}

assert_files_gone() {
	assert_gone 3
	assert_equal 0 "$({ dd bs=1 count=1 <&4 || true; } | wc -c)" "bytes from mtdblock"
	assert_sysfs_gone
}

unbinds_with_partitions_open() {
	open_files
	sim unbind
	assert_files_gone
	bind_chip
	assert_writable 0
}

start_file_system() {
	local start
	case $family in
	nand) create_files $((32 * block)) 4096 ;;
	nor) create_files $((16 * block)) 512 ;;
	nexflash) create_files $((32 * 32 * block)) 512 ;;
	esac
	start=$(counter programs)
	syncfiles write "/mnt/$chip" "$load_file_size" "$load_version" "$ENDLESS" "$dev" >/tmp/synced &
	writer=$!
	while [ "$(counter programs)" -lt $((start + 4)) ]; do
		kill -0 "$writer"
		usleep 10000
	done
}

finish_file_system() {
	! wait "$writer" || fail "the writes went on"
	read -r load_version </tmp/synced
	unmount_files
}

unbinds_under_file_system() {
	local partition_size
	start_file_system
	read -r partition_size <"/sys/class/mtd/mtd$partition/size"
	sim unbind
	finish_file_system
	bind_chip
	add_partition "$partition_size"
	assert_equal 0 "$(bad_blocks "$partition")" "bad blocks"
	mount_files
	assert_files
	unmount_files
	rebind
}

# removes_under_load COMMAND...
removes_under_load() {
	local racer
	open_files
	use_chip fm25ls02bi3
	start_file_system
	for racer in fm25q16 $SPLIT nx25f011b; do
		use_chip "$racer"
		start_race -r
	done
	assert_fails "$IN_USE" rmmod spiflash
	assert_fails "$IN_USE" rmmod spiflash_sim
	use_chip fm25ls02bi3
	"$@"
	finish_races
	finish_file_system
	assert_files_gone
}

unbind_controller() {
	echo simulator >"$CONTROLLER"/unbind
}

bind_controller() {
	echo simulator >"$CONTROLLER"/bind
}

# comes_back_after COMMAND...
comes_back_after() {
	local tries=0
	# The last reference may be dropped by a work item.
	while grep -q '^mtd' /proc/mtd; do
		tries=$((tries + 1))
		[ "$tries" -lt 100 ] || fail "MTDs are left: $(cat /proc/mtd)"
		usleep 100000
	done
	"$@"
	use_chip fm25ls02bi3
	assert_writable 0
}

# Its module is pinned only for as long as the open files can reach it.
unloads_controller_once_unbound() {
	open_files
	assert_fails "$IN_USE" rmmod spiflash_sim
	sim unbind
	rmmod spiflash_sim
	assert_files_gone
}

# These files do not pin the module.
unloads_with_sysfs_open() {
	open_files
	exec 3<&- 4<&-
	while cat "$device/spiflash/unique_id" "$device"/user-otp*/nvmem; do
		:
	done >/dev/null 2>&1 &
	rmmod spiflash
	wait
	assert_sysfs_gone
}

quieten_console
check_chips "$ALL_CHIPS $SPLIT" "unbinds with requests in flight" unbinds_under_load
check "unbinds with partitions, mtdblock, nvmem and sysfs open" unbinds_with_partitions_open
# Without its patches, JFFS2 does not outlive the failure of its write buffer.
buffered=nx25f021b
[ "$PATCHED" = yes ] || buffered=
check_chips "fm25ls02bi3 fm25q16 $buffered" "unbinds under a busy file system" \
	unbinds_under_file_system
check "no violations so far" assert_no_violations
check "the controller is unbound under all of these" removes_under_load unbind_controller
check "the controller comes back" comes_back_after bind_controller
check "the controller's module goes once the open chip is unbound" unloads_controller_once_unbound
check "the controller's module comes back" comes_back_after modprobe spiflash_sim
check "the driver is removed with sysfs files in use" unloads_with_sysfs_open
check "the driver comes back" comes_back_after modprobe spiflash
finish_checked
