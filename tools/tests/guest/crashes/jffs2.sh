#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The whole machine crashes under JFFS2 on NOR. No synced file is lost, no deleted
# one returns, and no good block is retired. To repeat the crashes under mainline's driver, add
# "cmdline: DRIVER=mainline" to this header.
# changes: board.dtsi
# share: quick long
. testlib.sh
. subject.sh
. load.sh
. crashes.sh

# survives COUNT CASE
survives() {
	use_driver "${DRIVER:-spiflash}"
	case $block in
	65536) survives_crashes "$1" $((7 * block)) 8192 150 "$2" ;;
	*) survives_crashes "$1" $((20 * block)) 3000 80 "$2" ;;
	esac
}

# crashes CHIP COUNT CASE
crashes() {
	check_chips "$1" "survives $2 crashes (case $3)" survives "$2" "$3"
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
else
	crashes th25d-40la 20 1
fi
finish
