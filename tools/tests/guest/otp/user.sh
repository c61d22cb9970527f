#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# User OTP through mtd-utils and nvmem, from blank to locked.
# boards: cells.dts small-fifo
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh

random_file /tmp/otp 51200

# with_otp COMMAND...
with_otp() {
	case $chip in
	fm25ls02bi3) regions=25 region=2048 ;;
	fm25q16) regions=1 region=512 ;;
	th25d-40la) regions=3 region=512 ;;
	esac
	area=$((regions * region))
	"$@"
	assert_bootable
	assert_sample 0
}

# check_otp CHIPS NAME COMMAND
# Each case ends by checking that the chip is back on its array, which is unchanged.
check_otp() {
	check_chips "$1" "$2" with_otp "$3"
}

# part_of FILE OFFSET LENGTH
part_of() {
	dd if="$1" iflag=skip_bytes,count_bytes skip="$2" count="$3" status=none
}

# assert_otp FILE OFFSET LENGTH
assert_otp() {
	mtdctl "$dev" otp-select user pread "$2" "$3" /tmp/found
	part_of "$@" | cmp - /tmp/found
}

# write_otp OFFSET LENGTH
write_otp() {
	part_of /tmp/otp "$1" "$2" >/tmp/part
	flash_otp_write -u "$dev" "$1" </tmp/part
}

# assert_regions COUNT locked|unlocked
assert_regions() {
	assert_equal "$1" "$(flash_otp_info -u "$dev" | grep -c "size = $region bytes  \[$2\]")" \
		"$2 regions"
}

starts_blank() {
	put_sample 0
	assert_contains "$(flash_otp_info -u "$dev")" "user blocks on $dev: $regions"
	assert_regions "$regions" unlocked
	assert_otp /tmp/blank 0 "$area"
}

programs_pages_in_order() {
	local before
	write_otp 0 "$region"
	write_otp $((2 * region)) "$region"
	before=$(lasting_changes)
	assert_fails EINVAL write_otp "$region" "$region"
	assert_logged "programmed once and in order"
	assert_fails EINVAL write_otp $((2 * region)) "$region"
	assert_fails EINVAL mtdctl "$dev" otp-select user pwrite $((3 * region)) 6 /tmp/otp
	assert_logged "whole pages"
	assert_equal "$before" "$(lasting_changes)"
	write_otp $((3 * region)) $((area - 3 * region))
	dd if=/tmp/blank of=/tmp/otp bs="$region" seek=1 count=1 conv=notrunc status=none
}

programs_any_bytes() {
	write_otp 250 11
	assert_otp /tmp/blank 0 250
	assert_otp /tmp/blank 261 $((area - 261))
	write_otp 0 250
	write_otp 261 $((area - 261))
}

reads_anywhere_after_power_cycle() {
	cold_boot
	assert_otp /tmp/otp 0 "$area"
	assert_otp /tmp/otp 1 1
	assert_otp /tmp/otp $((region - 3)) $((area - region + 3))
	mtdctl "$dev" otp-select user pread $((area - 5)) 100 /tmp/found
	assert_equal 5 "$(wc -c </tmp/found)" "bytes before the end"
	assert_contains "$(flash_otp_dump -u "$dev" | grep '^0x0010:')" "$(hex -s 16 -l 16 /tmp/otp)"
}

provides_nvmem() {
	part_of /tmp/otp 0 "$area" | cmp - "$sysfs"/device/user-otp*/nvmem
	[ "$BOARD" = cells ] || return 0
	assert_equal "$(hex -s 16 -l 6 /tmp/otp)" "$(hex "$sysfs"/device/user-otp*/cells/mac-address*)"
}

erases_one_region() {
	assert_fails EINVAL flash_otp_erase -u "$dev" "$region" 256
	flash_otp_erase -u "$dev" "$region" "$region"
	assert_otp /tmp/otp 0 "$region"
	assert_otp /tmp/blank "$region" "$region"
	assert_otp /tmp/otp $((2 * region)) "$region"
	write_otp "$region" "$region"
}

cannot_erase() {
	assert_fails EOPNOTSUPP flash_otp_erase -u "$dev" 0 "$area"
}

refuses_inexact_locks() {
	local range before
	before=$(lasting_changes)
	for range in "0 1" "0 $((area - 1))" "1 $((area - 1))" "1 $area" "256 $region" \
		"0 $((area + region))" "$area $region" "0 0xffffffff" "0xfffffe00 0x400"; do
		# shellcheck disable=SC2086 # offset and length
		assert_fails EINVAL mtdctl "$dev" otp-select user otp-lock $range
	done
	[ "$family" != nand ] || assert_fails EINVAL mtdctl "$dev" otp-select user otp-lock 0 "$region"
	assert_fails EINVAL mtdctl "$dev" otp-select user pwrite $((area - region)) $((2 * region)) \
		/dev/zero
	assert_equal "$before" "$(lasting_changes)"
	assert_nothing_permanent
}

# lock_otp OFFSET LENGTH
lock_otp() {
	echo y | flash_otp_lock -u "$dev" "$1" "$2"
}

locks_one_region() {
	lock_otp "$region" "$region"
	cold_boot
	assert_regions 1 locked
	assert_fails EROFS flash_otp_erase -u "$dev" "$region" "$region"
	assert_fails EROFS flash_otp_erase -u "$dev" 0 "$area"
	assert_fails EROFS mtdctl "$dev" otp-select user pwrite $((region - 1)) 2 /dev/zero
	assert_otp /tmp/otp 0 "$area"
	flash_otp_erase -u "$dev" 0 "$region"
	write_otp 0 "$region"
}

locks_for_good() {
	local before
	lock_otp 0 "$area"
	assert_regions "$regions" locked
	assert_equal 1 "$(counter permanent_bit_set)" "a permanent bit"
	cold_boot
	assert_regions "$regions" locked
	before=$(lasting_changes)
	lock_otp 0 "$area"
	assert_fails EROFS mtdctl "$dev" otp-select user pwrite 0 "$region" /dev/zero
	assert_equal "$before" "$(lasting_changes)"
	assert_otp /tmp/otp 0 "$area"
	flash_lock "$dev"
	flash_unlock "$dev"
	assert_writable 0
}

has_none() {
	assert_fails EOPNOTSUPP flash_otp_info -u "$dev"
	assert_fails "No such file" ls "$sysfs"/device/user-otp*
}

check_otp "$OTP_CHIPS" "starts blank and unlocked" starts_blank
check_otp fm25ls02bi3 "programs whole pages, once and in order" programs_pages_in_order
check_otp "fm25q16 th25d-40la" "programs any bytes" programs_any_bytes
check_otp "$OTP_CHIPS" "reads anywhere after a power cycle" reads_anywhere_after_power_cycle
check_otp "$OTP_CHIPS" "is an nvmem provider" provides_nvmem
check_otp th25d-40la "erases one region" erases_one_region
check_otp "fm25ls02bi3 fm25q16" "cannot be erased" cannot_erase
check_otp "$OTP_CHIPS" "an inexact range locks nothing" refuses_inexact_locks
check_otp th25d-40la "locks one region" locks_one_region
check_otp "$OTP_CHIPS" "locks for good" locks_for_good
check_chips "ft25h04 ft25h02 $NEXFLASH_CHIPS" "has no user OTP" has_none
finish
