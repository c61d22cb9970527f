#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The NAND's ECC properties mean what they mean to spinand.
# boards: ecc.dts
. testlib.sh
. drivers.sh
. data.sh

PAGE=2048
BLOCK=131072
random_file page $PAGE

assert_quiet_probe() {
	restart_chip "$1"
	assert_equal "" "$(case_log | grep -- 'nand-.*ecc' || true)" "the log"
}

# has_ecc LABEL
has_ecc() {
	assert_equal "8 512" "$(mtd_attribute "$1" ecc_strength) $(mtd_attribute "$1" ecc_step_size)"
	mtdctl "$(mtd "$1")" pwrite 0 "$PAGE" page
	flashsim "$1" flip 0 8
	assert_holds "$(mtd "$1")" 0 page
}

quietly_has_ecc() {
	assert_quiet_probe "$1"
	has_ecc "$1"
}

# warns LABEL REQUEST
warns() {
	restart_chip "$1"
	assert_logged "nand-ecc-strength and nand-ecc-step-size ask for $2, but the chip corrects 8 in 512"
	has_ecc "$1"
}

# Neither makes parity nor corrects, even after the chip has powered up with its ECC on.
has_no_ecc() {
	local device
	assert_quiet_probe "$1"
	device=$(mtd "$1")
	assert_equal 0 "$(mtd_attribute "$1" ecc_strength)" strength
	flashsim "$1" power-cycle
	mtdctl "$device" pwrite 0 "$PAGE" page
	erased_file spare 128
	cat page spare >expected
	nanddump --quiet --noecc --oob --length "$PAGE" "$device" | cmp expected -
	flashsim "$1" flip 0 1
	flashsim "$1" power-cycle
	mtdctl "$device" pread 0 "$PAGE" found
	assert_equal 1 "$(cmp -l page found | wc -l)" "bytes that differ"
	assert_contains "$(mtdctl "$device" ecc-stats)" "corrected=0 failed=0"
}

shares_data_without_ecc() {
	echo 0 >/sys/bus/spi/drivers_autoprobe
	restart_nand_with none spinand
	nandwrite --quiet --start "$BLOCK" "$(mtd none)" page
	restart_nand_with none spiflash
	assert_holds "$(mtd none)" "$BLOCK" page
	mtdctl "$(mtd none)" pwrite $((BLOCK + PAGE)) "$PAGE" page
	restart_nand_with none spinand
	assert_holds "$(mtd none)" $((BLOCK + PAGE)) page
}

# is_refused LABEL REASON
is_refused() {
	assert_fails "does not take" flashsim "$1" bind
	assert_logged "the ECC engine $2"
	assert_equal "0 0" "$(chip_stat "$1" programs) $(chip_stat "$1" erases)" "programs and erases"
}

warns_of_a_weak_engine() {
	restart_chip weak
	assert_logged "the ECC engine corrects 4 bits in 512 bytes, but the chip needs 8 in 512"
	mtdctl "$(mtd weak)" pwrite 0 "$PAGE" page
	flashsim weak flip 0 4
	assert_holds "$(mtd weak)" 0 page
}

# With no engine registered at all, spinand would fail for good. This one turns out to be useless.
waits_for_its_engine() {
	local simulators=/sys/bus/platform/drivers/spiflash_sim
	echo other >"$simulators"/unbind
	echo amlogic >"$simulators"/unbind
	echo macronix >"$simulators"/unbind
	basename "$(spi_device late)" >/sys/bus/spi/drivers_probe
	assert_contains "$(cat /sys/kernel/debug/devices_deferred)" "the ECC engine has not probed yet"
	echo other >"$simulators"/bind
	sleep 1
	assert_logged "the ECC engine is part of another SPI controller"
}

nor_is_unaffected() {
	assert_quiet_probe nor
	mtdctl "$(mtd nor)" pwrite 0 "$PAGE" page
	assert_holds "$(mtd nor)" 0 page
}

check "nand-ecc-engine may name the chip" quietly_has_ecc on-die
check "asking for less than the chip has is fine" quietly_has_ecc weaker
check "asking for more bits in a step gets a warning" warns stronger "9 bits in 1024 bytes"
check "asking for more bits in a page gets a warning" warns denser "8 bits in 256 bytes"
check "nand-no-ecc-engine switches the chip's ECC off" has_no_ecc none
check "nand-no-ecc-engine wins over nand-ecc-engine" has_no_ecc none-and-host
check "an engine that is weaker than the chip needs gets a warning" warns_of_a_weak_engine
check "software ECC needs an algorithm" is_refused no-algorithm "needs a nand-ecc-algo"
check "the steps have to cover the page" is_refused uneven-steps "would leave some of a page unprotected"
check "a step has to fit into the page" is_refused huge-step "would leave some of a page unprotected"
check "the parity has to fit into the spare bytes" is_refused too-strong "has no room for its parity"
check "Amlogic's engine is left to spinand" is_refused amlogic "works only with spinand"
check "so is the one in Macronix's controller" is_refused macronix "works only with spinand"
check "an engine that probes later defers the probe" waits_for_its_engine
check "the properties mean nothing to a NOR" nor_is_unaffected
# Last, since it stops the kernel from offering the chips that we refuse to spinand.
check "without ECC, we and spinand read each other's pages" shares_data_without_ecc
finish
