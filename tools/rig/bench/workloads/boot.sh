#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# From power-on to a mounted UBIFS root, and then its files. The MTD core reads the bad-block marks
# of all partitions during the probe.

. benchlib.sh

if [ ! -e /run/filled ]; then
	use ours
	ubiformat --quiet --yes "$MTD"
	ubiattach --dev-path "$MTD" >/dev/null
	ubimkvol /dev/ubi0 --name files --maxavsize >/dev/null
	mount -t ubifs ubi0_0 /mnt
	jobbench write-files /mnt
	umount /mnt
	ubidetach --devn 0
	: >/run/filled
fi

for side in ours mainline; do
	use $side
	time_probe
	measure attach jobbench attach "$(mtd_number "$CHIP")"
	measure mount jobbench mount /mnt
	measure read-files jobbench read-files /mnt
	umount /mnt
	ubidetach --devn 0
done
