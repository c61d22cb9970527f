#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Reads of less than a NAND page.

. benchlib.sh

LEN=$((4 * MIB))

use ours
prepare fill $LEN $LEN
for side in ours mainline; do
	use $side
	time_requests random-read random-read $LEN 64
	time_requests read-along read $((512 * KIB)) 256
done
