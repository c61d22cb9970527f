#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Data, locks and OTP of the NOR parts behind imitations of real controllers.
# boards: like-cadence like-zynq like-npcm like-bspi like-rockchip
# changes: ../raw-nexflash.dtsi
. testlib.sh
. data.sh
. wire.sh

proofs() {
	cat "/sys/class/mtd/mtd$(mtd_number "$1")/device/spiflash/proofs"
}

# The chip is blank here, which is when an OTP read that gives the array is hardest to notice.
otp_is_off() {
	assert_contains "$(proofs "$1")" "otp failed"
	assert_contains "$(dmesg)" "OTP and the unique ID are off"
	assert_fails EOPNOTSUPP mtdctl "$(mtd "$1")" otp-select user pwrite 0 16 /dev/zero
	assert_equal 0 "$(chip_stat "$1" programs)" programs
}

otp() {
	random_file secret 300
	mtdctl "$(mtd "$1")" otp-select user pwrite 100 300 secret
	restart_chip "$1"
	mtdctl "$(mtd "$1")" otp-select user pread 100 300 found
	cmp secret found
	assert_erased "$(mtd "$1")" 0 8192
}

# The second round has data for the probe to try its wide reads on.
data() {
	for offset in 1 5000; do
		random_file data 1001
		mtdctl "$(mtd "$1")" pwrite "$offset" 1001 data
		assert_holds "$(mtd "$1")" "$offset" data
		assert_equal "$(hex data)" "$(nor_wire_read "$1" "$offset" 1001)" "data on the chip"
		restart_chip "$1"
	done
	assert_contains "$(proofs "$1")" "read passed"
	mtdctl "$(mtd "$1")" erase 0 4096
	assert_erased "$(mtd "$1")" 0 4096
	assert_holds "$(mtd "$1")" 5000 data
}

locks() {
	flash_lock "$(mtd "$1")"
	assert_fails EROFS mtdctl "$(mtd "$1")" pwrite 0 1 /dev/zero
	flash_unlock "$(mtd "$1")"
	mtdctl "$(mtd "$1")" pwrite 0 1 /dev/zero
}

check "fm25q16: OTP" otp fm25q16
case $BOARD in
like-bspi) check "th25d-40la: OTP is off, and nothing is burnt" otp_is_off th25d-40la ;;
*) check "th25d-40la: OTP" otp th25d-40la ;;
esac
for chip in $NOR_CHIPS; do
	check "$chip: data" data "$chip"
	check "$chip: locks" locks "$chip"
done
finish
