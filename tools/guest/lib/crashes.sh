# SPDX-License-Identifier: GPL-2.0
#
# Crashes the whole machine, as the subject sees it, under UBIFS or JFFS2.
# Needs testlib.sh, subject.sh and load.sh.
#
# `plan-crash` records the chip as a power cut would leave it, while the file system works on
# and unmounts. `crash` then puts the record back, so the next mount finds what a real boot
# would. The files are changed and checked by `churn`.
# shellcheck disable=SC2154 # set by subject.sh and load.sh

# Far more changes than it takes to reach any crash.
CRASHES_ENDLESS=2000
# A run of this many crashes has to meet every kind of change, and the recovery. Some kinds get only
# one crash in a hundred, so the run goes on until it has met them, to this multiple of its length.
CRASHES_LONG_RUN=200
CRASHES_MOST_STRETCH=5
# The text of a file that is written once. Only garbage collection moves it.
CRASHES_ANCHOR=Zq8-only/garbage_COLLECTION+shifts=7hiz
# A little short of the kernel's CONFIG_MTD_UBI_WL_THRESHOLD.
CRASHES_WEAR_GAP=14
CRASHES_YOUNG_BLOCKS=10

# crashes_draw LIMIT
# Sets $crashes_drawn to a number from 1 to LIMIT.
crashes_draw() {
	crashes_seed=$(((crashes_seed * 1103515245 + 12345) % 2147483648))
	crashes_drawn=$((crashes_seed / 65536 % $1 + 1))
}

# crashes_plan LATEST
# Erases are too rare to be met by chance, so one crash in four is aimed at one.
crashes_plan() {
	crashes_draw 4
	if [ "$crashes_drawn" -eq 1 ] && [ "$family" != nexflash ]; then
		crashes_draw 3
		set -- "$crashes_drawn" erases
	else
		crashes_draw "$1"
		set -- "$crashes_drawn"
	fi
	echo "plan-crash $*"
	sim plan-crash "$@"
}

# mount_and_plan_crash LATEST
# One crash in three is planned first, to meet the recovery from the last. That takes from one
# operation to a hundred.
mount_and_plan_crash() {
	crashes_draw 21
	if [ "$crashes_drawn" -le 7 ]; then
		crashes_plan $((1 << (crashes_drawn - 1)))
		mount_files
	else
		mount_files
		crashes_plan "$1"
	fi
}

boot_after_crash() {
	sim unbind
	sim crash
	bind_chip
	add_partition "$crashes_bytes"
	read -r crashes_bad <"/sys/class/mtd/mtd$partition/bad_blocks"
	assert_equal "$crashes_bad_at_start" "$crashes_bad" "bad blocks"
}

# A static volume, which only wear levelling moves, is made in the first blocks. The others
# start out more worn, so that UBI soon has a reason to.
crashes_format_ubi() {
	local first=$((CRASHES_YOUNG_BLOCKS * block))
	mtdpart add "$dev" young 0 "$first"
	mtdpart add "$dev" worn "$first" $((crashes_bytes - first))
	ubiformat --quiet --yes --image-seq 1 --erase-counter 0 "$(mtd young)"
	ubiformat --quiet --yes --image-seq 1 --erase-counter $CRASHES_WEAR_GAP "$(mtd worn)"
	ubiattach -p "$(mtd young)" -d 0 --max-beb-per1024 "$load_reserve" >/dev/null
	ubimkvol /dev/ubi0 --vol_id 1 --name cold --type static --lebs 2 >/dev/null
	random_file /tmp/cold $((2 * (block - 2 * page)))
	ubiupdatevol /dev/ubi0_1 /tmp/cold
	ubidetach -d 0
}

# Prints the sequence number and the block of the newest VID header for the static volume's start.
crashes_cold_block() {
	local number
	for number in $(seq 0 $((crashes_bytes / block - 1))); do
		echo pread $((number * block + page)) 48 /dev/stdout
	done | xargs mtdctl "/dev/mtd$partition" | xxd -p -c 48 |
		awk '/^55424921........0000000100000000/ { print substr($0, 81), NR - 1 }' | sort | tail -n 1
}

# Counts the moves of the anchor and of the static volume since the last look.
crashes_look_for_moves() {
	local place device="/dev/mtd$partition"
	if [ "$family" = nand ]; then
		device=/dev/ubi0_0
		cmp /tmp/cold /dev/ubi0_1 || fail "the static volume has changed"
		place=$(crashes_cold_block)
		[ "$place" = "${crashes_cold_place:-$place}" ] || crashes_levelled=$((crashes_levelled + 1))
		crashes_cold_place=$place
	fi
	assert_equal "$CRASHES_ANCHOR" "$(cat "/mnt/$chip/anchor")" "the file that never changes"
	place=$(findtext "$device" "$CRASHES_ANCHOR")
	for place in $place; do
		case " ${crashes_anchor_places:=$place} " in
		*" $place "*) ;;
		*) crashes_collected=$((crashes_collected + 1)) crashes_anchor_places="$crashes_anchor_places $place" ;;
		esac
	done
}

# start_crashes PARTITION_BYTES FILE_BYTES SEED
# Mounts a new file system whose files have up to that size.
start_crashes() {
	crashes_bytes=$1 crashes_seed=$3 crashes_collected=0 crashes_levelled=0
	crashes_anchor_places='' crashes_cold_place=''
	add_partition "$1"
	crashes_bad_at_start=$(bad_blocks "$partition")
	if [ "$family" = nand ]; then
		crashes_format_ubi
	else
		flash_erase --quiet "/dev/mtd$partition" 0 0
	fi
	mount_files
	echo "$CRASHES_ANCHOR" >"/mnt/$chip/anchor"
	sync
	churn_files start "$3" "$2"
	crashes_look_for_moves
}

# crashes_unmet COUNT
# Prints what a run of that length has to crash in, and has not yet.
crashes_unmet() {
	local exempt=''
	[ "$1" -ge $CRASHES_LONG_RUN ] || return 0
	# With a write buffer, JFFS2 mounts without a write. Its recovery is part of the first change.
	[ "$family" != nexflash ] || exempt=recovery
	churn_files counts | awk -v exempt="$exempt" '$3 == 0 && $1 != exempt { print $1 }'
}

# survives_crashes COUNT PARTITION_BYTES FILE_BYTES LATEST CASE
# No synced file is lost, no deleted one returns, and no block goes bad. A crash comes in
# the LATEST program or erase after the mount, or before. Progress goes to file descriptor 3.
# CASE, from 1 to 9, and $SEED choose the changes and the crashes.
survives_crashes() {
	local round
	start_crashes "$2" "$3" $((10 * SEED + $5))
	# Fills the flash, so that the first crash already meets garbage collection.
	churn_files run $((2 * $2 / $3))
	unmount_files
	for round in $(seq $(($1 * CRASHES_MOST_STRETCH))); do
		printf 'SEED=%d, round %d: ' "$SEED" "$round"
		mount_and_plan_crash "$4"
		churn_files watch "$CONTROL_FILES/$chip" check run $CRASHES_ENDLESS
		if [ $((round % 25)) -eq 0 ]; then
			crashes_look_for_moves
			echo "# $chip: $round crashes" >&3
		fi
		unmount_files
		boot_after_crash
		[ "$round" -lt "$1" ] || [ -n "$(crashes_unmet "$1")" ] || break
	done
	mount_files
	churn_files check run 8 check
	crashes_look_for_moves
	crashes_report "$1" "$round"
	unmount_files
	echo "# $chip: SEED=$SEED left the flash with MD5 $(md5sum <"/dev/mtd$partition" | cut -c -32)" >&3
}

# crashes_report COUNT ROUNDS
# Says what the crashes met, and fails if they missed what they are for.
crashes_report() {
	local counts
	counts=$(churn_files counts)
	echo "$counts" | awk -v chip="$chip" -v moves="$crashes_collected $crashes_levelled" '
		{ synced += $2; met = met ", " $3 " in " $1 }
		END {
			split(moves, seen)
			printf "# %s: %d changes synced; crashes%s; ", chip, synced, ":" substr(met, 2)
			printf "old data seen moved %d times by garbage collection", seen[1]
			print seen[2] ? " and " seen[2] " by wear levelling" : ""
		}' >&3
	assert_equal "$2" "$(echo "$counts" | awk '{ sum += $3 } END { print sum }')" "crashes that came"
	[ "$crashes_collected" -gt 0 ] || fail "garbage collection never moved old data"
	[ "$family" != nand ] || [ "$crashes_levelled" -gt 0 ] || fail "UBI never levelled the wear"
	assert_equal '' "$(crashes_unmet "$1")" "what no crash came in"
}
