#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The whole machine crashes under UBIFS, with the NAND on its controller's ECC engine.
# boards: like-qpic like-mtk-snfi
# changes: engines.dtsi
# kernel: plain
# share: long
. testlib.sh
. subject.sh
. load.sh
. crashes.sh

survives() {
	survives_crashes 200 $((32 * block)) 32768 100 1
}

exec 3>&1
quieten_console
check_chips fm25ls02bi3 "survives 200 crashes" survives
finish
