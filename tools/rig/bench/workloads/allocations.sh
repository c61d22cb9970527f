#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The kernel's allocations in one request of each kind. Needs fault injection.

. benchlib.sh

for CHIP in $ALL_CHIPS; do
	use ours
	erase_size=$(mtd_attribute "$CHIP" erasesize)
	page_size=$(mtd_attribute "$CHIP" writesize)
	time_requests allocations allocations "$erase_size" $((page_size > 1 ? page_size : 256))
done
