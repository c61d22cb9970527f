# SPDX-License-Identifier: GPL-2.0
#
# Puts load on the subject: racing requests, or a file system with synced files.
# Needs testlib.sh and subject.sh.
# shellcheck disable=SC2154 # set by subject.sh

# UBI's reserve for bad blocks, per 1024 of the whole chip. The usual one fills a small partition.
load_reserve=1

# start_race [MTDRACE_OPTION]...
# Returns once requests of every kind are in flight.
start_race() {
	put_sample 0
	rm -f /tmp/race
	mkfifo /tmp/race
	mtdrace "$@" "$dev" >/tmp/race &
	load_races="${load_races:-} $!"
	trap 'kill $load_races 2>/dev/null || true' EXIT
	read -r _ </tmp/race || fail "mtdrace did not start"
}

# Waits for the races, none of which may have seen a wrong byte or errno.
finish_races() {
	for load_race in $load_races; do
		wait "$load_race" || fail "mtdrace failed"
	done
	load_races=
}

stop_races() {
	# shellcheck disable=SC2086 # one word a process
	kill $load_races
	finish_races
}

# add_partition BYTES
# Sets $partition to a new MTD at the subject's start, which lasts until it is unbound.
add_partition() {
	mtdpart add "$dev" "$chip-files" 0 "$1"
	while read -r load_mtd _ _ load_name; do
		[ "$load_name" != "\"$chip-files\"" ] || partition=${load_mtd%:}
	done </proc/mtd
	partition=${partition#mtd}
}

# mount_files
# Mounts $partition on /mnt/CHIP: UBIFS on a NAND, and JFFS2 on the others.
mount_files() {
	[ -d "/mnt/$chip" ] || mkdir "/mnt/$chip"
	if [ "$family" = nand ]; then
		ubiattach -m "$partition" -d 0 --max-beb-per1024 "$load_reserve" >/dev/null
		[ -e /dev/ubi0_0 ] || ubimkvol /dev/ubi0 --name files --maxavsize >/dev/null
		mount -t ubifs -o compr=none ubi0:files "/mnt/$chip"
	else
		mount -t jffs2 -o compr=none "mtd$partition" "/mnt/$chip"
	fi
}

unmount_files() {
	umount "/mnt/$chip"
	[ "$family" != nand ] || ubidetach -d 0
}

# Lets the next case start afresh after one that failed.
release_files() {
	for load_folder in /mnt/*; do
		umount "$load_folder" 2>/dev/null || true
	done
	[ ! -e /dev/ubi0 ] || ubidetach -d 0
}

# create_files PARTITION_BYTES FILE_BYTES
# Mounts a new file system with eight files of up to that size.
create_files() {
	load_file_size=$2
	load_version=0
	add_partition "$1"
	mtdctl "/dev/mtd$partition" erase 0 "$1"
	mount_files
	write_files 8
}

# write_files COUNT
# Replaces and syncs that many files in turn, and stops at the first error.
write_files() {
	load_version=$(syncfiles write "/mnt/$chip" "$load_file_size" "$load_version" "$1" "$dev")
}

# Every file is as it was last synced.
assert_files() {
	echo 3 >/proc/sys/vm/drop_caches
	syncfiles check "/mnt/$chip" "$load_file_size" "$load_version"
}

# churn_files COMMAND...
# Runs `churn` on the mounted file system, with a record that outlasts the mount.
churn_files() {
	churn "/tmp/record.$chip" "/mnt/$chip" "$@"
}

# bad_blocks MTD_NUMBER
bad_blocks() {
	cat "/sys/class/mtd/mtd$1/bad_blocks"
}

# UBI and the file systems answer a dead chip with pages of dumps, which are slow to print.
quieten_console() {
	echo N >/sys/module/printk/parameters/ignore_loglevel
	dmesg -n 5
}
