#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Behind each imitated controller, a chip works or is refused with one log line. What the driver
# writes and reads is compared with the chip's own account, given behind the controller's back.
# boards: like-cadence like-zynq like-npcm like-bspi like-rockchip like-qpic like-mtk-snfi like-ch341
# changes: no-engine.dtsi
# share: long
# files: expected check-board
. testlib.sh
. data.sh
. wire.sh
. subject.sh
# shellcheck source=expected
. /data/expected

case $SHARE in
quick) CHIPS="fm25ls02bi3 fm25q16 th25d-40la nx25f011b" ;;
*) CHIPS=$ALL_CHIPS ;;
esac

# among WORD LIST
among() {
	case " $2 " in
	*" $1 "*) ;;
	*) return 1 ;;
	esac
}

# Prints what the driver has logged about the subject, less the lines that every probe ends with.
complaints() {
	dmesg | awk -v device="spiflash $spi: " \
		'index($0, device) && !/ bytes, read |probe with driver/'
}

# The log has the lines that the board calls for, and no other.
assert_complaints() {
	local words
	expected_complaints "$chip" >phrases
	assert_equal "$(wc -l <phrases)" "$(complaints | wc -l)" "lines in '$(complaints)'"
	while read -r words; do
		assert_contains "$(complaints)" "$words"
	done <phrases
}

# is_refused LABEL
is_refused() {
	chip=$1
	spi=$(grep -l "^$chip" /sys/bus/spi/devices/*/of_node/label | cut -d/ -f6)
	[ ! -e "/sys/bus/spi/devices/$spi/driver" ] || fail "it is bound"
	assert_equal 1 "$(complaints | wc -l)" "lines in '$(complaints)'"
	assert_complaints
	assert_equal "0 0 0 0" "$(lasting_changes)"
}

is_bound() {
	assert_equal "0 0 0" "$(counter programs erases permanent_bit_set)" "changes by the probe"
	assert_complaints
	[ -n "$(complaints)" ] ||
		assert_equal "" "$(grep failed "$sysfs/device/spiflash/proofs")" "failed proofs"
}

# by_wire PAGE
# Prints the page as the chip has it.
by_wire() {
	case $family in
	nand) nand_wire_read "$chip" "$1" 0 "$page" ;;
	nor) nor_wire_read "$chip" $(($1 * page)) "$page" ;;
	nexflash) nexflash_wire_read "$chip" "$1" ;;
	esac
}

# unaltered COMMAND...
# Once the probe is over, the driver sends nothing that the controller turns into nonsense.
unaltered() {
	local before
	before=$(counter controller_violations)
	"$@"
	# This one lengthens every read of a NAND's cache to a page, so only the data can tell.
	[ "$BOARD:$family" != like-mtk-snfi:nand ] || return 0
	assert_equal "$before" "$(counter controller_violations)" "violations by the controller"
}

# Three pages in the second block, between pages that stay blank.
writes_where_it_should() {
	local first=$((block / page + 1)) number
	random_file data $((3 * page))
	mtdctl "$dev" erase "$block" $(((4 * page / block + 1) * block))
	mtdctl "$dev" pwrite $((first * page)) $((3 * page)) data
	for number in 0 1 2; do
		assert_equal "$(hex -s $((number * page)) -l "$page" data)" \
			"$(by_wire $((first + number)))" "page $number on the chip"
	done
	for number in $((first - 1)) $((first + 3)); do
		assert_equal "$(hex -l "$page" /tmp/blank)" "$(by_wire "$number")" "page $number"
	done
}

# Controllers choose their engines by the address and the length.
reads_in_any_pieces() {
	local start=$((block + page)) piece
	for piece in "0 $((3 * page))" "0 1" "0 3" "0 4" "1 8" "2 9" "4 16" "8 17" "250 300" \
		"$((page - 1)) $((page + 2))" "$((2 * page)) $page"; do
		slice data "${piece% *}" "${piece#* }" >piece
		assert_holds "$dev" $((start + ${piece% *})) piece
	done
}

keeps_data() {
	unaltered writes_where_it_should
	unaltered reads_in_any_pieces
	# A probe has more to go by on a chip that holds data.
	unaltered put_sample 0
	cold_boot
	unaltered reads_in_any_pieces
	unaltered assert_writable $((size - block))
	assert_sample 0
}

# Prints the first bytes of user OTP as the chip has them.
otp_by_wire() {
	local config
	case $chip in
	fm25ls02bi3)
		config=$(nand_feature "$chip" b0)
		send 1f b0 50
		nand_wire_read "$chip" 2 0 256
		send 1f b0 "$config"
		;;
	fm25q16) send b1 && nor_wire_read "$chip" 0 256 && send c1 ;;
	th25d-40la) wire_reply "$chip" 256 48 00 10 00 00 ;;
	esac
}

# The array has data where the OTP area's addresses would land in it.
keeps_otp_apart() {
	local length=512
	[ "$family" != nand ] || length=2048
	[ "$family" = nand ] || put_sample 4096
	random_file otp "$length"
	mtdctl "$dev" otp-select user pread 0 "$length" found
	cmp -n "$length" /tmp/blank found
	mtdctl "$dev" otp-select user pwrite 0 "$length" otp pread 0 "$length" found
	cmp otp found
	assert_equal "$(hex -l 256 otp)" "$(otp_by_wire)" "OTP on the chip"
	assert_sample 0
}

has_otp_switched_off() {
	assert_contains "$(cat "$sysfs/device/spiflash/proofs")" "otp failed"
	assert_fails EOPNOTSUPP mtdctl "$dev" otp-select user pwrite 0 16 /tmp/sample
	[ ! -e "$sysfs/device/spiflash/unique_id" ] || fail "it shows a unique ID"
	assert_equal "$(hex -l 256 /tmp/blank)" "$(otp_by_wire)" "OTP on the chip"
	assert_contains "$(sh /data/check-board)" "FAILED  the proof of otp"
}

locks_and_unlocks() {
	mtdctl "$dev" lock "$top" "$top_size"
	assert_locked "$top" "$top_size"
	assert_protected "$top"
	assert_writable $((top - block))
	mtdctl "$dev" unlock "$top" "$top_size"
	assert_unlocked
	assert_writable "$top"
	assert_nothing_permanent
}

for label in $CHIPS; do
	if among "$label" "$REFUSED_CHIPS"; then
		check "$label: is refused with one log line, and unchanged" is_refused "$label"
		continue
	fi
	check_chips "$label" "is bound, and says what is off" is_bound
	check_chips "$label" "keeps data" keeps_data
	if among "$label" "$CHIPS_WITHOUT_OTP"; then
		check_chips "$label" "has its OTP switched off" has_otp_switched_off
	elif among "$label" "$OTP_CHIPS"; then
		check_chips "$label" "keeps OTP apart from the array" unaltered keeps_otp_apart
	fi
	check_chips "$label" "locks and unlocks" unaltered locks_and_unlocks
done
finish
