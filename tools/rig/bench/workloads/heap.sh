#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The heap that each driver holds for each chip. Needs slub_debug=U on the command line.

. benchlib.sh

for CHIP in $ALL_CHIPS; do
	for side in ours mainline; do
		# Mainline has one driver for every NOR, and none for the NexFlash.
		case $side:$CHIP in
		ours:* | *:fm25ls02bi3 | *:fm25q16)
			use $side
			measure heap driverheap
			flashsim "$CHIP" unbind
			;;
		esac
	done
done
