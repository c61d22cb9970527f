#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Each driver fills a new UBIFS with the guest's own tools and scripts, and with a log.

. benchlib.sh
. volumes.sh

rm -rf tree
mkdir tree
cp -a /usr/lib/spiflash tree
find /usr/sbin -type f -exec cp -t tree {} +

for side in ours mainline; do
	use $side
	create_ubifs data >/dev/null
	measure copy jobbench run sh -c 'cp -a tree /mnt && sync'
	measure append jobbench append /mnt/log
	echo 3 >/proc/sys/vm/drop_caches
	measure read-tree jobbench run tar -c -f /dev/zero -C /mnt tree
	diff -r tree /mnt/tree
	assert_equal 1000 "$(grep -c sensor /mnt/log)" lines
	release_volumes
done
