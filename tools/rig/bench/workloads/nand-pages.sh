#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Sequential requests to the NAND, a block each and a page each.

. benchlib.sh

PAGE=$((2 * KIB))
BLOCK=$((128 * KIB))
LEN=$MIB

for side in ours mainline; do
	use $side
	# Mainline reads a block's bad-block mark when it first meets it.
	prepare erase $LEN $BLOCK
	time_requests program fill $LEN $BLOCK
	time_requests read read $LEN $BLOCK
	time_erase erase $LEN $BLOCK
	time_requests program-pages fill $LEN $PAGE
	time_requests read-pages read $LEN $PAGE
done
