#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# JFFS2 on $CHIP keeps its files across a rebind, and mainline's driver finds them too.
. testlib.sh
. drivers.sh

fill() {
	mkdir files
	random_file files/from-image 300000
	mkfs.jffs2 --root=files --eraseblock=64KiB --output=image
	flash_erase --quiet "$(mtd "$CHIP")" 0 0
	flashcp image "$(mtd "$CHIP")"
	mount -t jffs2 "mtd:$CHIP" /mnt
	random_file files/written 300000
	cp files/written /mnt
	umount /mnt
}

files_are_intact() {
	hand_over "$CHIP" "$1"
	mount -t jffs2 -o ro "mtd:$CHIP" /mnt
	diff -r files /mnt
	umount /mnt
}

check "an image mounts and takes more files" fill
check "the files outlast a rebind" files_are_intact spiflash
check "mainline's driver finds the same files" files_are_intact spi-nor
finish
