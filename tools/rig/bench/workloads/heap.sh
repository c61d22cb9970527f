#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The heap that the driver holds for each chip. Needs slub_debug=U on the command line.

. benchlib.sh

# What the module holds with no chip bound is not any chip's.
unbound=$(driverheap)

heap_growth() {
	bound=$(driverheap)
	echo "bytes=$((bound - unbound))"
}

for CHIP in $ALL_CHIPS; do
	use ours
	measure heap heap_growth
	flashsim "$CHIP" unbind
done
