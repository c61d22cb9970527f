#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# What locking and unlocking do, and what they leave alone.
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh

lock_top() {
	flash_lock "$dev" "$top" $((top_size / block))
}

survives_power_cycle() {
	put_sample "$top"
	lock_top
	assert_contains "$(flash_lock -i "$dev" "$top" 1)" "Lock status: locked"
	assert_contains "$(flash_lock -i "$dev")" "Lock status: unlocked"
	rebind
	assert_locked "$top" "$top_size"
	cold_boot
	if [ "$family" = nand ]; then
		# Its register is volatile, and power-up's lock on everything is nobody's wish.
		assert_unlocked
	else
		assert_locked "$top" "$top_size"
		assert_protected "$top"
	fi
	assert_sample "$top"
	flash_unlock "$dev"
	cold_boot
	assert_unlocked
}

adds_and_removes() {
	local below=$((top - top_size)) blocks=$((top_size / block))
	lock_top
	flash_lock "$dev" "$below" "$blocks"
	assert_locked "$below" $((2 * top_size))
	flash_unlock "$dev" "$below" "$blocks"
	assert_locked "$top" "$top_size"
	flash_unlock "$dev"
}

refuses_other_ranges() {
	local before
	lock_top
	before=$(lasting_changes)
	assert_fails EINVAL flash_lock "$dev" "$block" 1
	assert_logged "cannot lock .*nearest ranges .* are .+ and .+"
	assert_fails EINVAL mtdctl "$dev" unlock "$top" 100
	assert_logged "cannot unlock .*locks come in blocks of"
	assert_locked "$top" "$top_size"
	assert_equal "$before" "$(lasting_changes)"
	flash_unlock "$dev"
}

writes_only_changes() {
	local before
	lock_top
	before=$(lasting_changes)
	lock_top
	flash_lock "$dev" "$top" 1
	flash_unlock "$dev" 0 1
	rebind
	assert_equal "$before" "$(lasting_changes)"
	flash_unlock "$dev"
}

refuses_straddling_requests() {
	local before
	put_sample $((top - block))
	lock_top
	before=$(lasting_changes)
	assert_fails EROFS mtdctl "$dev" erase $((top - block)) $((2 * block))
	assert_fails EROFS mtdctl "$dev" erase 0 "$size"
	assert_fails EROFS mtdctl "$dev" pwrite $((top - page)) $((2 * page)) /dev/zero
	[ "$family" != nand ] || assert_fails EROFS mtdctl "$dev" mark-bad "$top"
	assert_equal "$before" "$(lasting_changes)"
	assert_sample $((top - block))
	flash_unlock "$dev"
	rebind
	assert_good "$top"
	assert_writable "$top"
}

# On the NAND all but the first 32 blocks, and on the others everything.
keeps_boot_loader_protection() {
	put_sample "$top"
	sim unbind
	case $family in
	nand) send 1f a0 0e ;;
	nor) send 06 && send 01 1c ;;
	nexflash) send 06 00 && send 8a 00 fd 00 00 ;;
	esac
	sleep 1
	bind_chip
	assert_protected "$top"
	assert_sample "$top"
	flash_unlock "$dev"
	assert_writable "$top"
}

keeps_quad_reads() {
	local mode_file="$sysfs/device/spiflash/read_mode" mode enable
	mode=$(cat "$mode_file")
	enable=$(reply_to 35)
	if [ "$BOARD" = quad ]; then
		assert_contains "$mode" 1-4-4
		assert_equal 02 "$enable" "QE at first"
	fi
	put_sample 0
	lock_top
	assert_sample 0
	assert_equal "$enable" "$(reply_to 35)" "QE when locked"
	flash_unlock "$dev"
	assert_sample 0
	assert_equal "$enable" "$(reply_to 35)" "QE when unlocked"
	assert_equal "$mode" "$(cat "$mode_file")" "the read mode"
}

keeps_configuration() {
	local before
	before=$(sim xfer 8c 00 00)
	lock_top
	assert_equal 1d "$(reply_to 8c 00)" "the register with one block locked"
	flash_unlock "$dev"
	assert_equal "$before" "$(sim xfer 8c 00 00)"
}

erases_right_after_slow_unlock() {
	put_sample "$top"
	lock_top
	sim timing max
	mtdctl "$dev" unlock 0 "$size" erase "$top" "$block"
	assert_blank "$top"
	sim timing typical
}

# Everything is locked, and the register is held.
assert_held() {
	assert_fails EPERM flash_unlock "$dev"
	assert_logged "cannot unlock .*holds the protection register"
	assert_locked 0 "$size"
	assert_protected 0
	assert_sample 0
}

reports_lock_down() {
	put_sample 0
	sim unbind
	send 06
	send 01 1c 01
	sleep 1
	bind_chip
	assert_held
	cold_boot
	flash_unlock "$dev"
	assert_writable 0
}

reports_srwd() {
	put_sample 0
	sim unbind
	send 06
	send 01 9c
	sleep 1
	bind_chip
	assert_held
}

reports_wp_pin() {
	put_sample 0
	sim wp low
	assert_protected 0
	assert_fails EPERM flash_lock "$dev"
	assert_sample 0
	sim wp high
	assert_unlocked
	assert_writable 0
}

check_chips "$ALL_CHIPS" "locks last across a rebind and a power cycle" survives_power_cycle
check_chips "$ALL_CHIPS" "lock adds and unlock removes" adds_and_removes
check_chips "$ALL_CHIPS" "a lock that it cannot express changes nothing" refuses_other_ranges
check_chips "$ALL_CHIPS" "the register is written only to change it" writes_only_changes
check_chips "$ALL_CHIPS" "a request that reaches into a lock changes nothing" \
	refuses_straddling_requests
check_chips "$ALL_CHIPS" "a boot loader's protection is kept" keeps_boot_loader_protection
check_chips fm25q16 "locking keeps QE" keeps_quad_reads
check_chips "$NEXFLASH_CHIPS" "locking keeps the other configuration bits" keeps_configuration
check_chips "$ALL_CHIPS" "an erase right after a slow unlock is not lost" \
	erases_right_after_slow_unlock
check_chips "fm25q16 th25d-40la" "a lock-down is reported" reports_lock_down
check_chips "$NEXFLASH_CHIPS" "WP# low is reported" reports_wp_pin
check_chips "$ALL_CHIPS" "none of this set a permanent bit" assert_nothing_permanent
check_chips "ft25h04 ft25h02" "an SRWD set by others is reported" reports_srwd
finish
