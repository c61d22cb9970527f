#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Sequential requests to a NAND on an ECC engine of the host, a block each.

. benchlib.sh

BLOCK=$((128 * KIB))
LEN=$MIB

for side in ours mainline; do
	use $side
	# Qualcomm's driver reads on four lanes once it has seen QE set, as at spinand's second probe.
	[ $side = ours ] || use $side
	prepare erase $LEN $BLOCK
	time_requests program fill $LEN $BLOCK
	time_requests read read $LEN $BLOCK
done
