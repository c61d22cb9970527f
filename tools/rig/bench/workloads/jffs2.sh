#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Each driver appends to a log on an empty JFFS2, with the busy times of silicon.

. benchlib.sh

TIMING=silicon

for side in ours mainline; do
	use ours
	flash_erase --quiet --jffs2 "$MTD" 0 0
	use $side
	mount -t jffs2 "mtd$(mtd_number "$CHIP")" /mnt
	measure append jobbench append /mnt/log
	echo 3 >/proc/sys/vm/drop_caches
	assert_equal 1000 "$(grep -c sensor /mnt/log)" lines
	umount /mnt
done
