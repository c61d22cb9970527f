#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The whole machine crashes under JFFS2 on -R parts in the remapped layout. No
# synced file is lost, no deleted one returns, and no sector is retired.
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

# survives COUNT CASE
survives() {
	local last=$((size / 256 + 63))
	# The first and the last sector, the table's usual place, and a block's first, middle and last.
	restrict 0 "$last" $((last - 1)) 64 77 78 159 $((last - 63)) $((size / 256 - 40))
	assert_equal 53 "$(spares)" "spares before"
	survives_crashes "$1" "$size" $((size / 40)) $((size / 1400)) "$2"
	assert_equal 53 "$(spares)" "spares after"
}

# crashes CHIP COUNT CASE
crashes() {
	check_chips "$1" "survives $2 crashes (case $3)" survives "$2" "$3"
	release_files
}

exec 3>&1
quieten_console
if [ "$SHARE" = long ]; then
	crashes nx25f011b 300 1
	crashes nx25f021b 125 2
	crashes nx25f041b 75 3
else
	crashes nx25f011b 15 1
fi
finish
