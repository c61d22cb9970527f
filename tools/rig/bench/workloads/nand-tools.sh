#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The tools of mtd-utils, which ask for a page at a time.

. benchlib.sh

BLOCKS=16
LEN=$((BLOCKS * 128 * KIB))
random_file image $LEN

for side in ours mainline; do
	use $side
	# Qualcomm's driver reads on four lanes once it has seen QE set, as at spinand's second probe.
	[ $side = ours ] || use $side
	time_tool flash_erase "$MTD" 0 $BLOCKS
	time_tool nandwrite "$MTD" image
	time_tool nanddump --length $LEN --file dump "$MTD" 2>log
	cmp image dump
done
