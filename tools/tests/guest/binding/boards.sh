#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Each controller gets the widest commands that it can send.
# boards: all
# changes: ../raw-nexflash.dtsi
. testlib.sh
. data.sh
. wire.sh
. modes.sh

case $BOARD in
quad) set -- 1-1-4:6b 1-1-4:34 1-4-4:eb 1-1-4:32 1-2-2:bb 1-1-1:02 ;;
dual) set -- 1-1-2:3b 1-1-1:84 1-2-2:bb 1-1-1:02 1-2-2:bb 1-1-1:02 ;;
small-fifo) set -- 1-1-4:6b 1-1-4:34 1-1-1:0b 1-1-4:32 1-1-2:3b 1-1-1:02 ;;
*) set -- 1-1-1:0b 1-1-1:84 1-1-1:0b 1-1-1:02 1-1-1:0b 1-1-1:02 ;;
esac

# QE is non-volatile, and harms a board that ties WP# or HOLD# to a rail.
quad_enable() {
	case $BOARD in
	quad | small-fifo) expected=02 ;;
	*) expected=00 ;;
	esac
	assert_equal "$expected" "$(wire_reply fm25q16 1 35)" "second status register"
}

direct_mapping() {
	before=$(chip_stat fm25q16 mapped_transfers)
	mtdctl "$(mtd fm25q16)" pread 0 16 data
	is_mapped=$(($(chip_stat fm25q16 mapped_transfers) > before))
	case $BOARD in
	quad | dual) assert_equal 1 "$is_mapped" mapped ;;
	*) assert_equal 0 "$is_mapped" mapped ;;
	esac
}

check "fm25ls02bi3 uses $1 and $2" nand_uses fm25ls02bi3 "$1" "$2"
check "fm25q16 uses $3 and $4" nor_uses fm25q16 "$3" "$4"
check "th25d-40la uses $5 and $6" nor_uses th25d-40la "$5" "$6"
check "ft25h04 uses one lane" nor_uses ft25h04 1-1-1:0b 1-1-1:02
check "fm25q16 has QE set only for four lanes" quad_enable
check "reads are mapped where the controller can" direct_mapping
finish
