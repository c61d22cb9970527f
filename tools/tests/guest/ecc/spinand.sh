#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# On each host ECC engine, spiflash and spinand store the same bytes and read each other's.
# boards: engines.dts
# share: quick long
# autoload: no
. testlib.sh
. drivers.sh
. data.sh
. wire.sh
. volumes.sh

PAGE=2048
OOB=128
BLOCK=131072

case $SHARE in
quick) engines="bch qpic mtk-snfi" ;;
*) engines="bch bch-8 bch-most hamming hamming-512 qpic mtk-snfi" ;;
esac

echo 0 >/sys/bus/spi/drivers_autoprobe
modprobe spiflash
random_file page $PAGE

# use LABEL DRIVER
use() {
	case $2:$(driver_of "$1") in
	spiflash:spiflash | spinand:spi-nand) ;;
	*) restart_nand_with "$1" "$2" ;;
	esac
	device=$(mtd "$1")
}

description() {
	local name
	use "$1" "$2"
	for name in oobsize oobavail ecc_strength ecc_step_size bitflip_threshold flags; do
		echo "$name $(mtd_attribute "$1" "$name")"
	done
	# A run of no bytes has no place.
	mtdctl "$device" oob-layout | sed 's/=[0-9]*+0 /=0+0 /'
}

is_described_alike() {
	assert_equal "$(description "$1" spinand)" "$(description "$1" spiflash)" description
}

# on_chip LABEL BLOCK PAGE
# Prints a page as the chip has it, spare bytes and all.
on_chip() {
	wire_send "$1" 13 "$(big_endian $(($2 * 64 + $3)) 3)"
	for column in $(seq 0 544 $((PAGE + OOB - 1))); do
		wire_reply "$1" 544 03 "$(big_endian "$column" 2)" 00
	done
}

# store LABEL DRIVER BLOCK
# Makes each kind of write to the block, and marks the next one bad. spinand pads a request with the
# spare bytes that it moved last, so each follows a read of blank ones. With software ECC, it also
# loses the parity of data that comes with `auto` spare bytes.
store() {
	local at=$(($3 * BLOCK)) blank="read raw $((9 * BLOCK)) 0 - $OOB found"
	use "$1" "$2"
	set -- "$1" "mark-bad $((at + BLOCK))" "pwrite $at $PAGE page" \
		"write raw $((at + PAGE)) $PAGE page $OOB spare"
	[ "$1" = qpic ] || set -- "$@" "write place $((at + 2 * PAGE)) $PAGE page $OOB spare" \
		"write auto $((at + 3 * PAGE)) 0 - $free_bytes free"
	shift
	for request; do
		# shellcheck disable=SC2086 # several words each
		mtdctl "$device" $blank $request >/dev/null
	done
}

# fetch LABEL DRIVER BLOCK
# Prints all that the driver reads of what `store` wrote.
fetch() {
	local at=$(($3 * BLOCK)) mode number
	use "$1" "$2"
	assert_holds "$device" "$at" page
	mtdctl "$device" is-bad "$at" is-bad $((at + BLOCK))
	for number in 0 2 3; do
		for mode in place raw; do
			mtdctl "$device" read "$mode" $((at + number * PAGE)) "$PAGE" found 0 - >/dev/null
			md5sum <found
		done
		mtdctl "$device" read auto $((at + number * PAGE)) 0 - "$free_bytes" found >/dev/null
		hex found
	done
	mtdctl "$device" read raw $((at + PAGE)) "$PAGE" found 0 - >/dev/null
	cmp page found
}

stores_the_same() {
	local number ours theirs
	use "$1" spiflash
	free_bytes=$(mtd_attribute "$1" oobavail)
	random_file free "$free_bytes"
	erased_file spare "$OOB"
	[ "$1" = qpic ] || head -c 6 /dev/urandom | splice spare 2
	store "$1" spiflash 4
	store "$1" spinand 2
	for number in 0 1 2 3; do
		assert_equal "$(on_chip "$1" 2 "$number")" "$(on_chip "$1" 4 "$number")" "page $number"
	done
	if [ "$1" = qpic ]; then
		# Its driver stores no mark for either. For spinand it stores the parity of blank bytes.
		assert_equal "ff ff" "$(nand_wire_read "$1" $((3 * 64)) "$PAGE" 1) $(nand_wire_read "$1" $((5 * 64)) "$PAGE" 1)"
	else
		assert_equal "$(on_chip "$1" 3 0)" "$(on_chip "$1" 5 0)" "the marked page"
	fi
	theirs=$(fetch "$1" spinand 4)
	ours=$(fetch "$1" spiflash 2)
	assert_equal "$theirs" "$ours" "what the other reads"
	if [ "$1" = qpic ]; then
		assert_fails EOPNOTSUPP mtdctl "$device" write auto $((8 * BLOCK)) "$PAGE" page "$free_bytes" free
	else
		assert_equal "0 1" "$(echo "$ours" | head -n 2 | xargs)" "bad blocks"
		assert_contains "$ours" "$(hex free)"
	fi
}

# findings LABEL DRIVER BLOCK
# Prints what the driver makes of each page that `corrects` has damaged.
findings() {
	local flips data report
	use "$1" "$2"
	for flips in $all_flips; do
		set -- "$1" "$2" "$3" $(($3 * BLOCK + flips * PAGE))
		report=$(mtdctl "$device" read place "$4" "$PAGE" found 0 - 2>&1 || true)
		mtdctl "$device" pread "$4" "$PAGE" found
		cmp -s page found && data=right || data=wrong
		# Of a page that it cannot correct, spinand gives the most bitflips only with software ECC.
		[ "$data" = right ] || report=$(echo "$report" | sed 's/max=[0-9]* //')
		echo "$flips flips: $data, $report" | xargs
	done
}

# corrects LABEL WRITER BLOCK
# Page N of the block gets N bitflips in one step.
corrects() {
	local strength flips at ours theirs
	use "$1" "$2"
	strength=$(mtd_attribute "$1" ecc_strength)
	all_flips=$(printf '%s\n' 0 1 "$strength" $((strength + 1)) | uniq)
	for flips in $all_flips; do
		at=$(($3 * BLOCK + flips * PAGE))
		mtdctl "$device" pwrite "$at" "$PAGE" page
		[ "$flips" -eq 0 ] || flashsim "$1" flip "$at" "$flips"
	done
	theirs=$(findings "$1" spinand "$3")
	ours=$(findings "$1" spiflash "$3")
	assert_equal "$theirs" "$ours" findings
	assert_contains "$ours" "$strength flips: right"
	assert_contains "$ours" EUCLEAN
	# Its steps are half as long as the simulator's, so two flips may fall into different ones.
	[ "$1" = hamming ] || assert_contains "$(echo "$ours" | tail -n 1)" EBADMSG
}

# use_partition LABEL DRIVER
use_partition() {
	use "$1" "$2"
	mtdpart add "$device" ubi $((16 * BLOCK)) $((64 * BLOCK))
}

shares_ubifs() {
	local driver
	use_partition "$1" spinand
	create_ubifs ubi
	for driver in spiflash spinand; do
		sample_tree tree 100000
		cp -a tree/. /mnt
		unmount_ubifs
		use_partition "$1" "$driver"
		mount_ubifs ubi
		assert_mounted_tree tree
	done
	unmount_ubifs
	assert_no_complaints
}

# passes_mtd_tests LABEL DRIVER
passes_mtd_tests() {
	use "$1" "$2"
	mtdpart add "$device" tested $((100 * BLOCK)) $((4 * BLOCK))
	run_mtd_test pagetest tested "finished with 0 errors"
	run_mtd_test readtest tested finished
	run_mtd_test subpagetest tested "finished with 0 errors"
	run_mtd_test stresstest tested "finished, 200 operations done" count=200
	# Qualcomm's driver stores no spare bytes, and on MediaTek's, spinand pads with stale ones.
	# The strongest BCH leaves none free.
	case $1:$2 in
	qpic:* | mtk-snfi:spinand | bch-most:*) ;;
	*) run_mtd_test oobtest tested "finished with 0 errors" ;;
	esac
	assert_equal "" "$(case_log | grep -E 'mtd_[a-z]*test: error' | grep -v 'as expected' || true)" errors
}

# The module fails to load even when it passes, and programs one page more often than is allowed.
finds_the_strength() {
	use "$1" spiflash
	mtdpart add "$device" flipped $((110 * BLOCK)) "$BLOCK"
	assert_fails EIO modprobe mtd_nandbiterrs dev="$(mtd_number flipped)" mode=0
	assert_logged "Successfully corrected $(mtd_attribute "$1" ecc_strength) bit errors per subpage"
	assert_logged "read reported error -74"
	assert_equal "" "$(flashsim "$1" violations | grep -v 'more than four programs' || true)"
	flashsim "$1" acknowledge
}

for engine in $engines; do
	check "$engine: both describe the flash alike" is_described_alike "$engine"
	check "$engine: both store the same bytes, and read the other's" stores_the_same "$engine"
	check "$engine: both correct what we wrote" corrects "$engine" spiflash 6
	if [ "$SHARE" = long ]; then
		check "$engine: both correct what spinand wrote" corrects "$engine" spinand 7
		check "$engine: each mounts the other's UBIFS" shares_ubifs "$engine"
		release_volumes
		case $engine in
		qpic | mtk-snfi) check "$engine: spinand passes the MTD tests" passes_mtd_tests "$engine" spinand ;;
		esac
		check "$engine: we pass the MTD tests" passes_mtd_tests "$engine" spiflash
		check "$engine: mtd_nandbiterrs" finds_the_strength "$engine"
	fi
	flashsim "$engine" unbind
done
finish
