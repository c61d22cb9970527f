#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The chip alone loses power, in a program or an erase under UBIFS and JFFS2, and the
# system lives on: no synced file is lost, and no block is retired. The tests in
# crashes/ and nexflash/ cut the power of the whole machine.
# boards: tagged.dts
# changes: ../raw-nexflash.dtsi
# share: quick long
. testlib.sh
. subject.sh
. load.sh

# Far more files than it takes to reach any cut.
ENDLESS=1000

# Sets $cut to a number from 1 to LIMIT, from the same series in every run.
draw_cut() {
	seed=$(((seed * 1103515245 + 12345) % 2147483648))
	cut=$((seed / 65536 % $1 + 1))
}

cut_and_restart() {
	sim cut-power "$cut"
	! write_files "$ENDLESS" 2>/dev/null || fail "writes went on without power"
	assert_equal 0 "$(counter powered)" "power when the writes failed"
	unmount_files
	cold_boot
	add_partition "$partition_size"
	assert_equal 0 "$(bad_blocks "$partition")" "bad blocks"
	mount_files
	assert_files
}

# survives_cuts COUNT
survives_cuts() {
	local round erases file_size latest_cut
	case $chip in
	fm25ls02bi3) partition_size=$((32 * block)) file_size=49152 latest_cut=60 ;;
	fm25q16) partition_size=$((6 * block)) file_size=8192 latest_cut=120 ;;
	*) partition_size=$((24 * block)) file_size=2048 latest_cut=60 ;;
	esac
	seed=$size
	create_files "$partition_size" "$file_size"
	# Far enough that the cuts meet garbage collection too.
	write_files $((partition_size / file_size / 2))
	erases=$(counter erases)
	for round in $(seq "$1"); do
		draw_cut "$latest_cut"
		echo "cut $round, in operation $cut"
		cut_and_restart
		echo "# $chip: cut $round" >&3
	done
	write_files 8
	assert_files
	unmount_files
	echo "# $chip: $1 cuts, $(($(counter erases) - erases)) erases, $load_version files synced" >&3
}

# cuts CHIPS COUNT
cuts() {
	check_chips "$1" "survives $2 cuts" survives_cuts "$2"
}

# Progress, without which a long case would count as hung.
exec 3>&1
quieten_console
if [ "$SHARE" = long ]; then
	cuts "$NOR_CHIPS" 25
	cuts fm25ls02bi3 50
else
	cuts "fm25ls02bi3 th25d-40la" 1
fi
finish
