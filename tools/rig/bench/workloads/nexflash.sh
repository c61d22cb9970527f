#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Sequential requests to a NexFlash, which mainline has no driver for.

. benchlib.sh

BLOCK=$((32 * 264))
LEN=$((8 * BLOCK))

use ours
time_requests program program $LEN $BLOCK
time_requests read read $LEN $BLOCK
time_requests erase erase $LEN $BLOCK
time_requests program-erased program $LEN $BLOCK
