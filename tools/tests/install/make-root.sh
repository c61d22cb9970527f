#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Puts a small root file system on mtd0, which runs /data/script when booted.
set -eu

ubiformat --quiet --yes /dev/mtd0
ubiattach --mtdn 0
ubimkvol /dev/ubi0 --name root --maxavsize
mount -t ubifs ubi0:root /mnt

cd /
tar -c init bin lib usr/bin/busybox usr/bin/sh usr/local/bin/coldplug usr/lib/spiflash \
	usr/lib/ld-* usr/lib/*/ld-* usr/lib/*/libc.so* usr/lib/*/libresolv.so* | tar -x -C /mnt
cp /data/script /mnt
cd /mnt
mkdir dev proc run sys tmp
sha256sum usr/bin/busybox >checksum
cd /
umount /mnt
