#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# What WP# guards, and volatile locks: by default, and with the properties for them.
# boards: options.dts
. testlib.sh
. subject.sh

GUARDED="fm25ls02bi3 fm25ls02bi3-all-held fm25q16 th25d-40la th25d-40la-both"
GUARDED_BY_DEFAULT="fm25q16-plain th25d-40la-plain th25d-40la-volatile"
VOLATILE="th25d-40la-volatile th25d-40la-both"

wp_holds_locks() {
	put_sample "$top"
	mtdctl "$dev" lock "$top" "$top_size"
	sim wp low
	assert_fails EPERM flash_unlock "$dev"
	assert_logged "WP# or a lock-down holds the protection register"
	assert_fails EPERM flash_lock "$dev"
	rebind
	assert_fails EPERM flash_unlock "$dev"
	assert_locked "$top" "$top_size"
	assert_protected "$top"
	assert_sample "$top"
	assert_writable 0
	sim wp high
	flash_unlock "$dev"
	assert_writable "$top"
	assert_nothing_permanent
}

leaves_wp_pin_free() {
	assert_contains "$(cat "$sysfs/device/spiflash/read_mode")" "-2 "
	assert_contains "$(cat "$sysfs/device/spiflash/program_mode")" 1-1-1
}

# ignores_wp REASON
ignores_wp() {
	sim wp low
	flash_lock "$dev"
	assert_logged "$spi: WP# does not guard the locks: $1"
	flash_unlock "$dev"
	assert_writable 0
	assert_nothing_permanent
}

survives_wp_tied_low() {
	sim wp low
	flash_lock "$dev"
	assert_fails EPERM flash_unlock "$dev"
	cold_boot
	assert_locked 0 "$size"
	flash_unlock "$dev"
	sim wp high
}

locks_are_volatile() {
	flash_lock "$dev"
	assert_protected 0
	rebind
	assert_locked 0 "$size"
	cold_boot
	assert_unlocked
	assert_writable 0
	assert_equal 0 "$(counter nv_register_writes)" "non-volatile writes"
}

volatile_locks_come_back() {
	mtdctl "$dev" lock "$top" "$top_size"
	sim power-cycle
	assert_protected "$top"
	assert_locked "$top" "$top_size"
	flash_unlock "$dev"
}

otp_lock_keeps_them_volatile() {
	mtdctl "$dev" lock "$top" "$top_size" otp-select user otp-lock 0 512
	assert_locked "$top" "$top_size"
	cold_boot
	assert_unlocked
	assert_contains "$(flash_otp_info -u "$dev" | grep 0x0000)" "[locked]"
}

outlasts_boot_loaders_lock() {
	sim unbind
	send 50
	send 01 04 00
	bind_chip
	flash_lock "$dev" "$top" $((top_size / block))
	cold_boot
	assert_locked "$top" "$top_size"
	flash_unlock "$dev"
}

keeps_boot_loaders_lock_through_suspend() {
	sim unbind
	send 50
	send 01 84 00
	sim wp low
	bind_chip
	echo +2 >/sys/class/rtc/rtc0/wakealarm
	echo mem >/sys/power/state
	assert_equal 84 "$(reply_to 05)" "the status register"
	assert_protected "$top"
	assert_fails EPERM flash_unlock "$dev"
	sim wp high
	cold_boot
	assert_unlocked
}

run_flashrom() {
	flashrom --programmer "linux_mtd:dev=${dev#/dev/mtd}" "$@"
}

flashrom_protects() {
	run_flashrom --wp-range "$top,$top_size" --wp-enable
	assert_contains "$(run_flashrom --wp-status)" "Protection mode: hardware"
	assert_locked "$top" "$top_size"
	sim wp low
	assert_fails EPERM flash_unlock "$dev"
	sim wp high
	run_flashrom --wp-range 0,0 --wp-disable
	assert_unlocked
}

check_chips "$GUARDED $GUARDED_BY_DEFAULT" "WP# low holds the locks" wp_holds_locks
check_chips "fm25ls02bi3 fm25q16" "the guard rules out four lanes" leaves_wp_pin_free
check_chips th25d-40la-no-wp "WP# holds nothing with no-wp" ignores_wp "the node has no-wp"
check_chips fm25q16-quad "WP# holds nothing as a data lane" ignores_wp "the pin is a data lane"
check_chips ft25h04 "a lock does not set SRWD" ignores_wp "the chip has no such pin"
check_chips th25d-40la-plain "WP# tied low does not lock it for good" survives_wp_tied_low
check_chips th25d-40la-plain "a boot loader's volatile lock lasts through a suspend" \
	keeps_boot_loaders_lock_through_suspend
check_chips "$VOLATILE" "locks end with the power, and wear nothing" locks_are_volatile
check_chips "$VOLATILE" "locks come back if only the chip lost power" volatile_locks_come_back
check_chips "$VOLATILE" "an OTP lock does not make them last" otp_lock_keeps_them_volatile
check_chips th25d-40la-plain "a lock outlasts a boot loader's volatile one" \
	outlasts_boot_loaders_lock
check_chips "fm25q16-plain th25d-40la-plain" "WP# holds flashrom's lock" flashrom_protects
finish
