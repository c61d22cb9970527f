# SPDX-License-Identifier: GPL-2.0
#
# Moves data between the tool and the module. Needs testlib.sh, data.sh and drivers.sh.

# lend LABEL
# Gives the chip to spidev, and prints its device.
lend() {
	flashsim "$1" bind spidev
	echo "/dev/$(ls "$(spi_device "$1")/spidev")"
}

# changes LABEL
# Prints how often the chip has been programmed and erased, and had a register stored.
changes() {
	flashsim "$1" stats | grep -E '^(programs|erases|nv_register_writes|permanent_bit_set) ' | xargs
}

# agrees_with_module TOOL LABEL
# What one writes the other reads, and a write within the other's data keeps the rest.
agrees_with_module() {
	local tool="$1" chip="$2" device before
	random_file image 20480
	random_file piece 3000
	flashcp image "$(mtd "$chip")"
	device=$(lend "$chip")
	before=$(changes "$chip")
	"$tool" read "$device" dump --length 20KiB
	cmp image dump
	assert_equal "$before" "$(changes "$chip")" "changes by a read"

	"$tool" write "$device" piece --offset 0x1800
	splice image 0x1800 <piece
	flashsim "$chip" bind
	assert_holds "$(mtd "$chip")" 0 image
}
