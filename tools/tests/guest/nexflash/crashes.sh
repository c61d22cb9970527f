#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The whole machine crashes under JFFS2 on -R parts in the remapped layout. No
# synced file is lost, no deleted one returns, and no sector is retired. The two
# exceptions are JFFS2's own, as jffs2shadows.c and jffs2sizes.c describe.
# changes: remapped.dtsi
# share: quick long
. testlib.sh
. subject.sh
. load.sh
. crashes.sh

spares() {
	cat "/sys/bus/spi/devices/$spi/spiflash/spare_sectors"
}

# restrict SECTOR...
restrict() {
	sim unbind
	for sector; do
		sim factory-bad $((sector * 256))
	done
	bind_chip
}

# survives COUNT SEED
survives() {
	local last=$((size / 256 + 63))
	# The first and the last sector, the table's usual place, and a block's first, middle and last.
	restrict 0 "$last" $((last - 1)) 64 77 78 159 $((last - 63)) $((size / 256 - 40))
	assert_equal 53 "$(spares)" "spares before"
	survives_crashes "$1" "$size" $((size / 40)) $((size / 1400)) "$2"
	assert_equal 53 "$(spares)" "spares after"
}

# delete_name_beside_cold_data COMMAND
# Leaves the entry of file-a in a block that garbage collection seldom takes, and its deletion
# in one that it soon will. COMMAND comes right after the entry is made.
delete_name_beside_cold_data() {
	local folder="/mnt/$chip"
	start_crashes "$size" 1 1
	ln "$folder/anchor" "$folder/file-a"
	"$1"
	cat /tmp/noise >"$folder/cold"
	cat /tmp/noise >"$folder/hot"
	rm "$folder/file-a"
	cat /tmp/noise >>"$folder/hot"
	rm "$folder/hot"
	unmount_files
}

# Where a block lies means nothing to JFFS2, and after some use any order comes about.
reverse_blocks() {
	local number
	for number in $(seq $((size / 8192 - 1)) -1 0); do
		dd if="$dev" bs=8192 skip="$number" count=1 2>/dev/null
	done >/tmp/reversed
	flashcp /tmp/reversed "$dev"
}

# fill_until_name_returns COMMAND REORDER...
# Leaves the files mounted. Garbage collection picks its blocks at random, hence several tries.
fill_until_name_returns() {
	local order after_entry="$1"
	shift
	random_file /tmp/noise 9000
	for order; do
		release_files
		rebind
		delete_name_beside_cold_data "$after_entry"
		$order
		crashes_note_own_faults
		mount_files
		cat /tmp/noise /tmp/noise /tmp/noise /tmp/noise >"/mnt/$chip/filler"
		while head -c 3000 /tmp/noise >>"/mnt/$chip/filler"; do
			unmount_files
			mount_files
			[ ! -e "/mnt/$chip/file-a" ] || return 0
		done
	done
}

# There is no crash. Should JFFS2 be mended, this fails, and the exception can go.
padded_name_returns() {
	fill_until_name_returns sync true reverse_blocks true reverse_blocks true reverse_blocks
	[ -e "/mnt/$chip/file-a" ] || fail "the name did not come back"
	assert_fails "file-a has returned" churn_files check
	assert_equal 1 "$(churn_files excuse "$CRASHES_SHADOWS" check excused)" "names excused"
}

other_name_stays_away() {
	fill_until_name_returns true true reverse_blocks
	[ ! -e "/mnt/$chip/file-a" ] || fail "the name came back"
}

# crashes CHIP COUNT SEED
crashes() {
	check_chips "$1" "survives $2 crashes from seed $3" survives "$2" "$3"
	release_files
}

exec 3>&1
quieten_console
if [ "$SHARE" = long ]; then
	crashes nx25f011b 300 1
	crashes nx25f021b 125 2
	crashes nx25f041b 75 3
	check_chips nx25f011b "JFFS2 can bring back a name that has padding behind it" padded_name_returns
	release_files
	check_chips nx25f011b "it brings back none that has a node behind it" other_name_stays_away
else
	crashes nx25f011b 15 1
fi
finish
