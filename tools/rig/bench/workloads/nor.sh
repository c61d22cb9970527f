#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Sequential requests to a NOR. Mainline spins while it waits, which is slow to emulate.

. benchlib.sh

SECTOR=$((4 * KIB))
BLOCK=$((64 * KIB))
READ_LEN=$((256 * KIB))
PROGRAM_LEN=$((16 * KIB))

for side in ours mainline; do
	use $side
	time_requests program program $PROGRAM_LEN $SECTOR
	use ours
	prepare erase $PROGRAM_LEN $PROGRAM_LEN
done

prepare fill $READ_LEN $BLOCK
for side in mainline ours; do
	use $side
	time_requests read read $READ_LEN $BLOCK
done
time_requests erase erase $READ_LEN $BLOCK
