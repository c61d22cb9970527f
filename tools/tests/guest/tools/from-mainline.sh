#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# What Documentation/from-mainline.md says about each driver is so.
. testlib.sh
. drivers.sh

NOR=th25d-40la
NAND=fm25ls02bi3
SAME="type flags size erasesize writesize subpagesize oobsize ecc_strength ecc_step_size"

# attributes LABEL NAME...
attributes() {
	(cd "/sys/class/mtd/mtd$(mtd_number "$1")" && shift && cat "$@" | xargs)
}

# outcome LABEL MTDCTL_COMMAND...
# Prints "ok" or the errno's name.
outcome() {
	local device printed
	device=$(mtd "$1")
	shift
	printed=$(mtdctl "$device" "$@" 2>&1) && printed=": ok ("
	printed=${printed##*: }
	echo "${printed%% (*}"
}

# with_failing_bus LABEL COUNT
with_failing_bus() {
	flashsim "$1" fail-bus 1 "$2"
	outcome "$1" pread 0 16 /dev/null
	flashsim "$1" cancel
}

# Comes last, since spiflash puts a volatile lock back after a loss of power.
on_protected_nor() {
	flashsim "$NOR" xfer 50 >/dev/null
	flashsim "$NOR" xfer 01 1c 00 >/dev/null
	outcome "$NOR" pwrite 0 16 /dev/zero
}

# observe DRIVER
# Leaves a line for each observation in the file DRIVER.
observe() {
	flashsim "$NOR" fail-program 0x10000
	mtdctl "$(mtd "$NAND")" mark-bad 0x100000
	cat "$(spi_device "$NOR")"/spi*/sfdp >"$1.sfdp"
	# shellcheck disable=SC2086 # a list of names
	cat >"$1" <<LINES
geometry $(attributes $NOR $SAME) $(attributes $NAND $SAME)
oobavail $(attributes $NAND oobavail)
names $(cd "$(spi_device $NOR)/$1" && cat jedec_id partname manufacturer 2>/dev/null | xargs)
locks $(outcome $NOR is-locked 0 4096) $(outcome $NAND is-locked 0 131072)
misaligned $(outcome $NOR erase 256 4096) $(outcome $NAND erase 0 100)
worn $(outcome $NOR erase 0x10000 4096 pwrite 0x10000 256 /dev/zero)
bad-block $(outcome $NAND pwrite 0x101000 2048 /dev/zero)
glitch $(with_failing_bus $NOR 1) $(with_failing_bus $NAND 1)
dead-bus $(with_failing_bus $NOR forever) $(with_failing_bus $NAND forever)
protected $(on_protected_nor)
LINES
}

observe_both() {
	observe spiflash
	assert_no_violations
	hand_over "$NOR" spi-nor
	flashsim "$NOR" power-cycle
	restart_nand_with "$NAND" spinand
	observe spi-nor
}

# differs OBSERVATION MAINLINE OURS
differs() {
	assert_equal "$1 $2" "$(grep "^$1 " spi-nor)" mainline
	assert_equal "$1 $3" "$(grep "^$1 " spiflash)" spiflash
}

is_the_same() {
	assert_contains "$(head -n 1 spiflash)" "nand 0x400 268435456"
	assert_equal "$(head -n 1 spi-nor)" "$(head -n 1 spiflash)"
	cmp spi-nor.sfdp spiflash.sfdp
}

check "both drivers can be observed" observe_both
check "geometry and SFDP data are the same" is_the_same
check "free spare bytes" differs oobavail 62 46
check "names in sysfs" differs names "eb6013ffffff spi-nor-generic" "eb6013 th25d-40la tsingteng"
check "locks" differs locks "EOPNOTSUPP EOPNOTSUPP" "ok ok"
check "a misaligned erase" differs misaligned "ok ok" "EINVAL EINVAL"
check "a write to a protected NOR" differs protected ok EROFS
check "a write to a worn NOR" differs worn ok EIO
check "a write to a bad block" differs bad-block ok EIO
check "one failed transfer" differs glitch "EIO EIO" "ok ok"
check "a dead bus" differs dead-bus "EIO EIO" "ECOMM ECOMM"
finish
