#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Reads of one block while another is erased.

. benchlib.sh

BLOCK=$((64 * KIB))

erase_with() {
	use ours
	prepare fill $((2 * BLOCK)) $BLOCK
	use "$1"
	time_requests "$2" "$2" $BLOCK 256
}

erase_with ours erase-alone
erase_with ours erase-paced-reads
erase_with ours erase-constant-reads
[ "$CONDITION" != typical ] || erase_with mainline erase-paced-reads
