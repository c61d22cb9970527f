#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The whole machine crashes under UBIFS on the NAND. No synced file is lost, no deleted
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
	survives_crashes "$1" $((32 * block)) 32768 100 "$2"
}

exec 3>&1
quieten_console
if [ "$SHARE" = long ]; then
	for number in 1 2 3; do
		check_chips "$NAND_CHIPS" "survives 200 crashes (case $number)" survives 200 $number
		release_files
	done
else
	check_chips "$NAND_CHIPS" "survives 8 crashes" survives 8 1
fi
finish
