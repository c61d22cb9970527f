#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Every range in every datasheet's protection table can be locked, exactly.
# changes: ../raw-nexflash.dtsi
. testlib.sh
. subject.sh

KIB=1024

# locks_exactly OFFSET LENGTH
locks_exactly() {
	local end=$(($1 + $2))
	flash_lock "$dev" "$1" $(($2 / block))
	assert_locked "$1" "$2"
	assert_fails EROFS mtdctl "$dev" pwrite "$1" "$page" /tmp/sample
	assert_fails EROFS mtdctl "$dev" erase $((end - block)) "$block"
	# The chip itself has to agree that the neighbour is free.
	[ "$1" -eq 0 ] || put_sample $(($1 - block))
	[ "$end" -eq "$size" ] || put_sample "$end"
	flash_unlock "$dev" "$1" $(($2 / block))
}

# locks_ends ENDS UNIT COUNT...
# ENDS has one or more of top, bottom, all-but-top and all-but-bottom.
locks_ends() {
	local ends="$1" unit=$2 end count length
	shift 2
	for end in $ends; do
		for count; do
			length=$((count * unit))
			case $end in
			top) locks_exactly $((size - length)) "$length" ;;
			bottom) locks_exactly 0 "$length" ;;
			all-but-top) locks_exactly 0 $((size - length)) ;;
			all-but-bottom) locks_exactly "$length" $((size - length)) ;;
			esac
		done
	done
}

locks_every_row() {
	local every_end="top bottom all-but-top all-but-bottom"
	case $chip in
	fm25ls02bi3)
		locks_ends "$every_end" "$block" 32 64 128 256 512
		locks_ends "top bottom" "$block" 1024
		locks_ends bottom "$block" 1
		;;
	fm25q16) locks_ends "top bottom" "$KIB" 4 8 16 32 64 128 256 512 1024 ;;
	ft25h04) locks_ends top "$KIB" 64 128 256 ;;
	ft25h02) locks_ends top "$KIB" 64 128 ;;
	th25d-40la) locks_ends "$every_end" "$KIB" 4 8 16 32 64 128 256 ;;
	nx25f*) locks_ends "top bottom" $((32 * block)) 1 2 3 4 5 6 7 8 9 10 11 12 13 14 ;;
	esac
	locks_exactly 0 "$size"
	assert_unlocked
	assert_nothing_permanent
}

check_chips "$ALL_CHIPS" "locks every row of its table" locks_every_row
finish
