#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Each line of /data/shapes has a flash node's name, its number of partitions, what must have
# become of it, and a case's name. There are hundreds, so a case starts as few programs as it can.
. testlib.sh

MTD_WRITEABLE=0x400
PATTERNS=$(awk '$3 == "spiflash" { print $2 }' /lib/modules/*/modules.alias)

for device in /sys/bus/spi/devices/*; do
	cd -P "$device/of_node" || exit
	node=${PWD##*/}
	echo "$device" >"/tmp/${node%@*}"
done
cd /tmp || exit

# loads_module MODALIAS
# Matches as modprobe does.
loads_module() {
	for pattern in $PATTERNS; do
		# shellcheck disable=SC2254 # it is a pattern
		case $1 in
		$pattern) return 0 ;;
		esac
	done
	return 1
}

# Sets spi to the node's device, and mtd to its first MTD that is writable, or else not empty.
find_mtd() {
	read -r spi <"$1"
	read -r alias <"$spi/modalias"
	loads_module "$alias" || fail "the module does not load for $alias"
	[ -d "$spi/spiflash" ] || fail "not bound: $(dmesg | grep " ${spi##*/}: ")"
	found=0 mtd='' writable=0
	for folder in "$spi"/mtd/mtd*[0-9] "$spi"/mtd/mtd*/mtd*[0-9]; do
		[ -e "$folder/flags" ] || continue
		[ ! -e "$folder/offset" ] || found=$((found + 1))
		read -r size <"$folder/size"
		read -r flags <"$folder/flags"
		[ "$size" -eq 0 ] || [ "$writable" -ne 0 ] ||
			mtd=/dev/${folder##*/} writable=$((flags & MTD_WRITEABLE))
	done
	[ "$found" -ge "$partitions" ] || fail "it has $found of $partitions partitions"
}

bound() {
	find_mtd "$1"
	# All of the tree's partitions may lie beyond the end of our chip.
	[ -n "$mtd" ] || [ "$partitions" -eq 0 ] || return 0
	if [ "$writable" -eq 0 ]; then
		[ "$partitions" -gt 0 ] || fail "the chip is read-only"
		mtd_debug read "$mtd" 0 11 found
		return
	fi
	mtdctl "$mtd" pwrite 0 11 page pread 0 11 found
	read -r text <found
	assert_equal "known data" "$text"
}

unbound() {
	read -r spi <"$1"
	[ ! -e "$spi/driver" ] || fail "a driver has taken it"
}

no_device() {
	[ ! -e "$1" ] || fail "it has a device"
}

echo "known data" >page
while read -r node partitions outcome name; do
	case $outcome in
	bound | unbound) check "$name" "$outcome" "$node" ;;
	no-device) check "$name" no_device "$node" ;;
	esac
done </data/shapes
check "no violations on any chip" \
	assert_equal "" "$(dmesg | grep violation)"
echo "1..$test_cases"
