#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Unbind and a real reboot leave each chip as a boot ROM expects it.
#
# Processes go on running while the kernel shuts its devices down. The last chip
# holds that up with a long erase, and meanwhile this looks at the others.
# boards: shutdown.dts
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh
. load.sh

BUSY_CHIPS="fm25ls02bi3 fm25q16 ft25h04 nx25f011b"

assert_released() {
	if [ "$family" = nand ]; then
		assert_equal 10 "$(reply_to 0f b0)" "the configuration, as after power-up"
		assert_equal "ff ff ff ff $(hex -l 4 /tmp/sample)" "$(sim xfer 03 00 00 00 00 00 00 00)" \
			"the cache, as after power-up"
	fi
	assert_bootable
}

unbinds_for_boot_rom() {
	put_sample 0
	assert_writable "$block"
	sim unbind
	assert_released
	sim bind
}

# The chip cannot protect all but its last sector, so the driver holds that lock.
unlocks_last_sector() {
	flash_lock "$dev"
	flash_unlock "$dev" $((size - block)) 1
	assert_equal 00 "$(reply_to 05)" "the status register"
}

has_taken_the_lock() {
	assert_equal 0c "$(reply_to 05)" "the status register"
}

reboots_under_load() {
	local chip
	for chip in $BUSY_CHIPS; do
		use_chip "$chip"
		start_race -r
	done
	assert_equal 0 "$(chip_stat th25d-40la ready_for_boot_rom)" "the TH25D is awake"
	use_chip fm25q16-last
	modprobe spiflash_consumer "name=mtd$(mtd_number fm25ls02bi3)" "beside=$spi"
	sim timing max
	mtdctl "$dev" erase 0 "$size" &
	usleep 10000
	reboot -n -f &
	sleep 5
	assert_equal 0 "$(counter ready_for_boot_rom)" "the last chip has finished"
	assert_logged "shutdown: read 1 byte"
}

# An error would make UBI dump its stack, so the request waits for the reset.
stays_shut_down() {
	local transfers
	transfers=$(counter transfers)
	mtdctl "$dev" erase 0 "$block" &
	usleep 200000
	# It wakes now and then to look.
	grep -E 'State:.[DR] ' "/proc/$!/status" >/dev/null || fail "the erase is not waiting"
	assert_equal "$transfers" "$(counter transfers)" transfers
	assert_released
}

check_chips "$ALL_CHIPS" "unbind leaves it for a boot ROM" unbinds_for_boot_rom
check_chips ft25h02 "the driver holds a lock" unlocks_last_sector
check "the system reboots with requests in flight" reboots_under_load
check_chips "$ALL_CHIPS" "shutdown leaves it for a boot ROM" stays_shut_down
check_chips ft25h02 "shutdown gives that lock to the chip" has_taken_the_lock
finish
