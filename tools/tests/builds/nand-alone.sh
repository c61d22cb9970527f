#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A module with only the NAND, and without the host's ECC engines.
. testlib.sh
. subject.sh

refuses_software_ecc() {
	assert_fails "does not take" flashsim soft-ecc bind
	assert_logged "an ECC engine of the host needs CONFIG_MTD_SPIFLASH_HOST_ECC"
}

check "the module loads" insmod /data/spiflash.ko
check_chips fm25ls02bi3 "works on its own ECC" assert_writable 0
check "software ECC is refused, and not replaced by the chip's" refuses_software_ecc
finish
