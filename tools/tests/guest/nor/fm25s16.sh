#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The FM25S16 has the FM25Q16's ID but one lane, so the wide modes must fall back.
# boards: quad dual small-fifo
# changes: fm25s16.dtsi
. testlib.sh
. data.sh
. wire.sh
. modes.sh

# Only trying a command tells the two apart, and to this chip that is a violation.
falls_back() {
	flashsim fm25q16 acknowledge
	nor_uses fm25q16 1-1-1:0b 1-1-1:02
	expect_violations fm25q16 0
}

with_data() {
	restart_chip fm25q16
	flashsim fm25q16 acknowledge
	assert_modes "$(mtd fm25q16)" 1-1-1:0b 1-1-1:02
}

check "a blank chip falls back to one lane" falls_back
check "so does one with data" with_data
finish
