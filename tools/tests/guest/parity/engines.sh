#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# UBIFS on a controller's ECC engine ends no worse than under spinand, whatever the fault.
# boards: like-qpic like-mtk-snfi
# changes: engines.dtsi
# files: faults.list
# kernel: plain
# share: long
. testlib.sh
. subject.sh
. load.sh
. parity.sh

# Neither engine corrects an erased page. Qualcomm's driver stores no mark, and its hardware takes
# the first ready status for true.
# shellcheck disable=SC2034 # for parity.sh
case $BOARD in
like-qpic) PARITY_UNPROMISED='flip_in_each 2048|wear (fail|dead)|ready-too-early' ;;
*) PARITY_UNPROMISED='flip_in_each 2048' ;;
esac

exec 3>&1
quieten_console
check_faults fm25ls02bi3 nand
finish
