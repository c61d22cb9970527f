#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# flashcp erases, writes and compares a whole NOR that is in use.

. benchlib.sh

use ours
LEN=$(mtd_attribute "$CHIP" size)
random_file image "$LEN"

for side in ours mainline; do
	use ours
	prepare soil "$LEN" $((4 * KIB))
	use $side
	time_tool flashcp image "$MTD"
done
