#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Factory OTP and unique IDs, against what the chips give behind the driver's back.
# boards: cells.dts
. testlib.sh
. subject.sh

NAND_ID=0123456789abcdef1032547698badcfe
NOR_ID=$(printf spiflash-sim-nor | xxd -p)

dump() {
	flash_otp_dump -f "$dev" | sed -n 's/^0x....://p' | tr -d ' \n'
}

# has_regions SIZE...
has_regions() {
	assert_equal "$*" "$(flash_otp_info -f "$dev" | awk '/\[locked\]/ { print $8 }' | xargs)" sizes
	assert_equal "$(dump)" "$(xxd -p -c 4096 "$sysfs"/device/factory-otp*/nvmem)" nvmem
	assert_equal "$(dump | cut -c 7-16)" \
		"$(mtdctl "$dev" otp-select factory pread 3 5 /dev/stdout | xxd -p)" "bytes 3 to 7"
	assert_fails EROFS mtdctl "$dev" otp-select factory pwrite 0 1 /dev/zero
	assert_equal 1 "$(counter ready_for_boot_rom)" "ready for a boot ROM"
}

# has_id HEX
has_id() {
	assert_equal "$1" "$(cat "$sysfs/device/spiflash/unique_id")" "the ID in sysfs"
	assert_equal "$1" "$(dump | cut -c 1-32)" "the ID in OTP"
}

nand_has_id_and_parameters() {
	cold_boot
	has_regions 32 256
	has_id "$NAND_ID"
	mtdctl "$dev" otp-select factory pread 32 256 /tmp/parameters
	assert_equal ONFI "$(head -c 4 /tmp/parameters)"
	assert_contains "$(strings /tmp/parameters)" FM25LS02BI3
}

# damage PAGE COPY...
damage() {
	local which="$1" copy
	shift
	for copy; do
		sim damage "$which" "$copy"
	done
}

finds_good_copy() {
	local good
	good=$(dump)
	# shellcheck disable=SC2046 # one word a copy
	damage unique-id $(seq 0 14)
	damage parameters 0 1
	rebind
	assert_equal "$good" "$(dump)"
	has_id "$NAND_ID"
}

binds_without_good_copy() {
	damage unique-id 15
	damage parameters 2
	rebind
	assert_logged "no copy of the unique ID passes"
	dump >/dev/null
	assert_logged "no copy of the parameter page passes"
	assert_writable 0
}

nor_has_id() {
	cold_boot
	has_regions 16
	has_id "$NOR_ID"
}

factory_lock_holds_user_otp() {
	assert_contains "$(flash_otp_info -u "$dev")" "[locked]"
	assert_fails EROFS mtdctl "$dev" otp-select user pwrite 256 1 /dev/zero
}

has_information_sector() {
	local sector
	cold_boot
	has_regions 264
	# shellcheck disable=SC2046 # one word a byte
	sector=$(sim xfer 15 $(hex -l $((8 + 264)) /dev/zero) | cut -d ' ' -f 10- | tr -d ' ')
	assert_equal "$sector" "$(dump)"
}

has_none() {
	assert_fails EOPNOTSUPP flash_otp_info -f "$dev"
	[ ! -e "$sysfs/device/spiflash/unique_id" ] || fail "there is a unique_id"
}

check_chips fm25ls02bi3 "has a unique ID and a parameter page" nand_has_id_and_parameters
check_chips fm25ls02bi3 "finds the one good copy" finds_good_copy
check_chips fm25ls02bi3 "binds without a good copy" binds_without_good_copy
check_chips "th25d-40la fm25q16-serial" "has a unique ID" nor_has_id
check_chips fm25q16-serial "the factory's lock holds user OTP" factory_lock_holds_user_otp
check_chips "$NEXFLASH_CHIPS" "has a Device Information Sector" has_information_sector
check_chips "fm25q16 ft25h04 ft25h02" "has no factory OTP" has_none
finish
