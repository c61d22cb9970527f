#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# libubootenv's fw_setenv unlocks each block that it writes and locks it afterwards, and ignores
# a failure of either. It does not take NexFlash.
# share: quick long
. testlib.sh
. subject.sh

echo "bootdelay=3" >/tmp/defaults

# place_environment BLOCKS OFFSET...
# Blanks a copy of BLOCKS erase blocks at each offset, and describes them to the tools.
place_environment() {
	local blocks=$1 offset
	shift
	flash_unlock "$dev"
	for offset; do
		mtdctl "$dev" erase "$offset" $((blocks * block))
		# On the NAND, part of a block is enough, and much quicker.
		printf '%s %#x %#x %#x %d\n' "$dev" "$offset" $(((blocks - 1) * block + 4096)) "$block" \
			"$blocks"
	done >/tmp/fw_env.config
}

# set_counts COUNT...
set_counts() {
	local count
	for count; do
		fw_setenv --config /tmp/fw_env.config --defenv /tmp/defaults count "$count"
	done
	assert_equal "count=$count" "$(fw_printenv --config /tmp/fw_env.config count)"
}

# Both copies get written before and after each kind of reboot.
keeps_working() {
	place_environment "$@"
	set_counts 1 2 3
	rebind
	set_counts 4 5
	cold_boot
	set_counts 6 7
}

works_anywhere() {
	keeps_working 1 0
	keeps_working 1 $((size / 2))
	keeps_working 1 $((size - block))
}

works_anywhere_twice() {
	keeps_working 1 0 "$block"
	keeps_working 1 $((size / 2)) $((size / 2 + block))
	keeps_working 1 $((size - 2 * block)) $((size - block))
	keeps_working 1 0 $((size - block))
}

works_over_several_blocks() {
	keeps_working 2 0 $((2 * block))
	keeps_working 2 $((size - 4 * block)) $((size - 2 * block))
}

# As under mainline, a lock that the chip cannot express must not keep other tools out.
leaves_the_middle_writable() {
	place_environment 1 $((size / 2))
	set_counts 1
	assert_writable $((size / 2))
}

can_be_told_not_to_lock() {
	place_environment 1 0
	set_counts 1
	assert_protected 0
	flash_unlock "$dev"
	cat >/tmp/fw_env.config <<YAML
uboot:
  size: 0x1000
  devices:
    - path: $dev
      offset: 0x0
      sectorsize: $block
      disablelock: yes
YAML
	set_counts 2
	assert_unlocked
}

leaves_a_locked_chip_locked() {
	place_environment 1 $((5 * block)) $((size - 3 * block))
	mtdctl "$dev" lock 0 "$size"
	set_counts 1 2 3
	# A driver that is bound anew knows only what the chip protects.
	rebind
	assert_locked 0 "$size"
	set_counts 4 5
}

case $SHARE in
quick) CHIPS="fm25ls02bi3 fm25q16" ;;
*) CHIPS="$NAND_CHIPS $NOR_CHIPS" ;;
esac
check_chips "$CHIPS" "one copy, at either end or in the middle" works_anywhere
check_chips "$CHIPS" "two copies, at either end, at both or in the middle" works_anywhere_twice
check_chips "$CHIPS" "copies of several blocks" works_over_several_blocks
check_chips "$CHIPS" "a copy in the middle stays writable" leaves_the_middle_writable
check_chips fm25q16 "disablelock keeps a copy at the bottom unlocked" can_be_told_not_to_lock
check_chips "$CHIPS" "a locked chip is locked again afterwards" leaves_a_locked_chip_locked
finish
