#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# UBIFS keeps its files across a power cycle, on every controller.
# boards: all
# changes: partitions.dtsi
# share: quick long
. testlib.sh
. data.sh
. volumes.sh

case $SHARE in
quick) partition=ubi bytes=200000 rounds=1 ;;
*) partition=large bytes=3000000 rounds=8 ;;
esac

# The long share writes more than the volume holds, so that blocks are used again.
keeps_files() {
	create_ubifs "$partition"
	for _ in $(seq "$rounds"); do
		sample_tree tree "$bytes"
		cp -a tree/. /mnt
		unmount_ubifs
		restart_chip fm25ls02bi3
		mount_ubifs "$partition"
		assert_mounted_tree tree
	done
	unmount_ubifs
	assert_no_complaints
}

check "UBIFS keeps its files" keeps_files
finish
