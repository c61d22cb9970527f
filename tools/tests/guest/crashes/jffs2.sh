#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The whole machine crashes under JFFS2 on NOR. No synced file is lost, no deleted
# one returns, and no good block is retired. The two exceptions are JFFS2's own, under any
# driver, as jffs2shadows.c and jffs2sizes.c describe. To repeat the crashes under mainline's
# driver, add "cmdline: DRIVER=mainline" to this header.
# changes: board.dtsi
# share: quick long
. testlib.sh
. subject.sh
. load.sh
. crashes.sh

# survives COUNT SEED
survives() {
	use_driver "${DRIVER:-spiflash}"
	case $block in
	65536) survives_crashes "$1" $((7 * block)) 8192 150 "$2" ;;
	*) survives_crashes "$1" $((20 * block)) 3000 80 "$2" ;;
	esac
}

# has_own_fault DRIVER
# Should JFFS2 be mended, this fails, and the exception can go. The crash has to spare the new entry
# and the bit that strikes out the old one. The tear is random, and about one try in five does that.
has_own_fault() {
	local try
	for try in $(seq 0 79); do
		use_driver "$1"
		start_crashes $((8 * block)) 1 1
		echo old >"/mnt/$chip/file-a"
		echo new >"/mnt/$chip/draft"
		sleep 1
		sim plan-crash $((try % 4 + 1))
		mv "/mnt/$chip/draft" "/mnt/$chip/file-a"
		unmount_files
		boot_after_crash
		mount_files
		rm "/mnt/$chip/file-a"
		unmount_files
		boot_after_crash
		mount_files
		[ -e "/mnt/$chip/file-a" ] || { unmount_files && continue; }
		assert_fails "file-a has returned" churn_files check
		assert_equal 1 "$(churn_files excuse "$CRASHES_SHADOWS" check excused)" "names excused"
		unmount_files
		return
	done
	fail "no deleted file came back"
}

# Sets $collector to JFFS2's thread, and lets it run before the task that wakes it goes on.
favour_collector() {
	collector=$(collector_pid)
	renice -20 -p "$collector"
}

# loses_an_append DRIVER
# A log file grows until the collector has given it an outdated size. There is no crash.
loses_an_append() {
	local round length collector log="/mnt/$chip/log"
	use_driver "$1"
	start_crashes $((12 * block)) 1 1
	random_file /tmp/lines 300
	favour_collector
	for round in $(seq 2000); do
		[ $((round % 50)) -ne 0 ] || : >"$log"
		kill -CONT "$collector"
		cat /tmp/lines >>"$log"
		# Its next move of the file would mend the size.
		kill -STOP "$collector"
		[ -n "$(jffs2sizes "/dev/mtd$partition")" ] || continue
		length=$(wc -c <"$log")
		sync
		unmount_files
		mount_files
		favour_collector
		[ "$(wc -c <"$log")" -lt "$length" ] || continue
		echo "# $chip: append $round was lost under $1" >&3
		unmount_files
		return
	done
	fail "no append was lost"
}

# crashes CHIP COUNT SEED
crashes() {
	check_chips "$1" "survives $2 crashes from seed $3" survives "$2" "$3"
	release_files
}

exec 3>&1
quieten_console
if [ "$SHARE" = long ]; then
	crashes th25d-40la 300 1
	crashes th25d-40la 300 2
	crashes ft25h04 300 3
	crashes ft25h02 300 4
	crashes fm25q16 200 5
	check_chips th25d-40la "JFFS2 can bring a name back under spiflash" has_own_fault spiflash
	check_chips th25d-40la "JFFS2 can bring it back under spi-nor too" has_own_fault mainline
	check_chips ft25h02 "JFFS2 can lose an append under spi-nor" loses_an_append mainline
else
	crashes th25d-40la 20 1
fi
finish
