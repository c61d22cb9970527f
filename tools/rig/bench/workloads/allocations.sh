#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The kernel's allocations in one request of each kind. Needs fault injection.

. benchlib.sh

# By default, neither an allocation that may sleep nor a single page is counted.
echo N >/sys/kernel/debug/failslab/ignore-gfp-wait
echo N >/sys/kernel/debug/fail_page_alloc/ignore-gfp-wait
echo 0 >/sys/kernel/debug/fail_page_alloc/min-order

# One chip of each family, as this kernel is slow.
for CHIP in fm25ls02bi3 fm25q16 nx25f041b; do
	use ours
	erase_size=$(mtd_attribute "$CHIP" erasesize)
	page_size=$(mtd_attribute "$CHIP" writesize)
	time_requests allocations allocations "$erase_size" $((page_size > 1 ? page_size : 256))
done
