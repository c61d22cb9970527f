#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The layout in which each kind of contents opens, with each property and with none.
# boards: choice.dts
. testlib.sh
. subject.sh
. cells.sh

CHIPS="unnamed raw tagged remapped"
MTD_WRITEABLE=0x400
ONES=$(xxd -p -c 263 -l 263 /tmp/blank)

# The device tree cannot change while the guest runs, so sectors move from chip to chip. Each kind
# of contents is a file of the sectors that are not fresh, for write_cells.
collect_contents() {
	: >fresh
	echo "array 20 20 c8$ONES" >restricted
	echo "array 3 3 $(xxd -p -c 264 -l 264 /dev/zero)" >doubtful
	: >erased
	for name in raw tagged remapped; do
		use_chip "nx25f-$name"
		mtdctl "$dev" pwrite 0 "$page" /tmp/sample
		read_cells array 0 0 >"$name"
	done
	read_cells array 510 511 >>remapped
}

# opens_as raw|tagged|remapped|read-only|refused
opens_as() {
	local layout="${1#read-only}" is_writable=1
	if [ "$1" = refused ]; then
		assert_fails EINVAL sim bind
		assert_logged "$spi: the chip holds data of another layout"
		return
	fi
	bind_chip
	read -r found <"/sys/bus/spi/devices/$spi/spiflash/layout"
	assert_equal "${layout:=raw}" "$found" "the layout of $chip"
	[ "$chip" != nx25f-unnamed ] || assert_logged "$spi: nexflash .* $size bytes, .*, layout $layout$"
	if [ "$1" = read-only ]; then
		assert_logged "$spi: read-only, .* nexflash,raw-layout, .* nexflash,remapped-layout"
		assert_fails "" flash_erase --quiet "$dev" 0 0
		is_writable=0
	fi
	read -r flags <"$sysfs/flags"
	assert_equal "$is_writable" $(((flags & MTD_WRITEABLE) != 0)) writable
}

# opens KIND LAYOUT_WITHOUT_PROPERTY LAYOUT_WITH_REMAPPED
opens() {
	local name changes
	for name in $CHIPS; do
		use_chip "nx25f-$name"
		sim unbind
		write_cells <"$1"
		[ "$1" != erased ] || { send 06 00 && send f4 00 40 00 00; }
		changes=$(lasting_changes)
		case $name in
		unnamed) opens_as "$2" ;;
		remapped) opens_as "$3" ;;
		*) opens_as "$name" ;;
		esac
		assert_equal "$changes" "$(lasting_changes)" "changes by the probe"
		case $name:$1 in
		unnamed:raw | unnamed:tagged | unnamed:remapped | "$1:$1") assert_sample 0 ;;
		esac
	done
	renew_chips
}

first_use() {
	use_chip nx25f-unnamed
	sim factory-bad $((20 * 264))
	rebind
	for _ in 1 2 3 4; do
		sim cut-power 1
		assert_faulty mtdctl "$dev" erase 0 "$block"
		sim unbind
		sim power-cycle
		opens_as remapped
	done
	flash_erase --quiet "$dev" 0 0
	assert_writable $((20 * block))
	assert_equal c8 "$(reply_to 52 00 14 00 00 00 00 00 00)" "the factory's mark"
}

two_layouts() {
	assert_fails EINVAL flashsim nx25f-both bind
	assert_logged "nexflash,remapped-layout: it excludes nexflash,raw-layout"
}

check "two layouts are refused" two_layouts
check "the first erase keeps the factory's marks, and power cuts in it the layout" first_use
check "each layout takes data" collect_contents
check "no violations before the chips are replaced" renew_chips
while read -r kind unnamed remapped; do
	check "$kind contents open as $unnamed without a property" opens "$kind" "$unnamed" "$remapped"
done <<TABLE
fresh      remapped  remapped
restricted remapped  remapped
remapped   remapped  remapped
tagged     tagged    refused
raw        raw       refused
erased     raw       remapped
doubtful   read-only remapped
TABLE
finish
