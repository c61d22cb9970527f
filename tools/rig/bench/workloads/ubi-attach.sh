#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Both drivers attach UBI to the whole NAND. One reads the bad-block marks in its probe, and the
# other in the attach, so the probe is timed too.

. benchlib.sh

if [ ! -e /run/filled ]; then
	use ours
	ubiformat --quiet --yes "$MTD"
	ubiattach --dev-path "$MTD" >/dev/null
	ubimkvol /dev/ubi0 --name files --maxavsize >/dev/null
	ubidetach --devn 0
	: >/run/filled
fi

for side in ours mainline; do
	use $side
	time_probe
	measure attach ubibench attach "$(mtd_number "$CHIP")"
	assert_equal files "$(cat /sys/class/ubi/ubi0_0/name)" "the volume"
	ubidetach --devn 0
done
