#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# One erase request of many sectors.

. benchlib.sh

case $CHIP in
fm25q16) LEN=$MIB ;;
*) LEN=$((256 * KIB)) ;;
esac

for side in ours mainline; do
	use ours
	prepare fill "$LEN" "$LEN"
	use $side
	time_requests long-erase erase "$LEN" "$LEN"
done
