#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Puts UBIFS on the simulated NAND, and finds the files again after a power cycle.
set -eu
. testlib.sh

chip=fm25ls02bi3

heading() {
	printf '\n== %s\n' "$*"
}

show() {
	echo "\$ $*"
	"$@"
}

checksums() {
	(cd "$1" && find sbin -type f | sort | xargs sha256sum)
}

heading "Linux $(uname -r) has loaded spiflash.ko for the chips of its board"
dmesg | grep ' spiflash spi'
show cat /proc/mtd

heading "Format the NAND and mount UBIFS"
show ubiformat --quiet --yes "$(mtd $chip)"
show ubiattach --dev-path "$(mtd $chip)"
show ubimkvol /dev/ubi0 --name data --maxavsize
show mount -t ubifs ubi0:data /mnt

heading "Copy the guest's own programs in"
checksums /usr >/tmp/before
show cp -a /usr/sbin /mnt
show df -h /mnt
show umount /mnt
show ubidetach --dev-path "$(mtd $chip)"

heading "Switch the chip off and on"
show flashsim $chip unbind
show flashsim $chip power-cycle
show flashsim $chip bind

heading "Mount again and compare"
show ubiattach --dev-path "$(mtd $chip)"
show mount -t ubifs ubi0:data /mnt
checksums /mnt >/tmp/after
head -n 3 /tmp/after
show cmp /tmp/before /tmp/after
assert_no_violations

heading "All $(wc -l </tmp/after) checksums match, and the chips saw no datasheet violation"
