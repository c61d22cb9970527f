# SPDX-License-Identifier: GPL-2.0
#
# For the workloads of `make bench`. $CHIP is the label of the chip to work on, and
# $CONDITION, $TIMING and $TRANSFER_COST say how. A workload may run several times
# in one boot, so it must not count on a blank chip.

. testlib.sh
. drivers.sh

set -e
: "${CHIP:?}" "${CONDITION:?}" "${TIMING:?}" "${TRANSFER_COST:?}"

# shellcheck disable=SC2034 # for the workloads
{
	KIB=1024
	MIB=$((1024 * KIB))
}

# No driver sees a chip that it is not given.
echo 0 >/sys/bus/spi/drivers_autoprobe
[ -d /sys/module/spiflash ] || modprobe spiflash

bench_configured=

# use ours|unverified|mainline
# Binds the chip afresh, so that the driver knows nothing from earlier requests,
# and sets $MTD. `unverified` is spiflash on the chip's twin with spiflash,no-verify.
use() {
	bench_side=$1
	bench_label=$CHIP
	bench_driver=spiflash
	bench_identity=
	case $1:$CHIP in
	ours:fm25ls02bi3*) bench_identity=fudan ;;
	mainline:fm25ls02bi3*)
		bench_driver=spi-nand bench_identity=kioxia
		[ -d /sys/module/spinand ] || modprobe spinand
		;;
	mainline:*)
		bench_driver=spi-nor
		[ -d /sys/module/spi_nor ] || load_spi_nor large-sectors
		;;
	unverified:*) bench_label=$CHIP-no-verify ;;
	esac
	flashsim "$bench_label" unbind
	case "$bench_configured " in
	*" $bench_label "*) ;;
	*)
		set_timing
		flashsim "$bench_label" transfer-cost "$TRANSFER_COST"
		bench_configured="$bench_configured $bench_label"
		;;
	esac
	[ -z "$bench_identity" ] || flashsim "$bench_label" identity "$bench_identity"
	flashsim "$bench_label" bind "$bench_driver"
	MTD=$(mtd "$bench_label")
	# Mainline's probe tries commands that some of these chips lack.
	[ "$1" != mainline ] || flashsim "$bench_label" acknowledge
}

set_timing() {
	case $CHIP:$TIMING in
	*:silicon) set -- typical on ;;
	fm25q16*) set -- "$TIMING" off ;;
	*) set -- "$TIMING" ;;
	esac
	flashsim "$bench_label" timing "$1"
	[ $# = 1 ] || flashsim "$bench_label" measured-times "$2"
}

# time_probe
# Switches the chip off and on, and binds it once more to the driver in use.
time_probe() {
	flashsim "$bench_label" unbind
	flashsim "$bench_label" power-cycle
	measure probe jobbench bind "/sys/bus/spi/drivers/$bench_driver/$(basename "$(spi_device "$CHIP")")"
}

# load_spi_nor small-sectors|large-sectors
# Chooses mainline's build: with MTD_SPI_NOR_USE_4K_SECTORS, or without.
load_spi_nor() {
	[ ! -d /sys/module/spi_nor ] || rmmod spi_nor
	case $1 in
	small-sectors) modprobe spi-nor ;;
	large-sectors) insmod /spi-nor-large-sectors.ko ;;
	esac
}

# prepare COMMAND LEN REQUEST_LEN
# Runs mtdbench for its effect.
prepare() {
	mtdbench "$MTD" "$@" >/dev/null
}

# measure NAME PROGRAM...
# Prints what PROGRAM prints, and the simulator's counters before and after it.
measure() {
	bench_name=$1
	shift
	bench_before=$(flashsim "$bench_label" stats)
	bench_figures=$("$@")
	bench_after=$(flashsim "$bench_label" stats)
	# shellcheck disable=SC2086 # all on one line
	echo sample "$CONDITION" "$CHIP" "$bench_side" "$bench_name" \
		"|" $bench_figures "|" $bench_before "|" $bench_after
}

# time_tool PROGRAM...
time_tool() {
	measure "$1" jobbench run "$@"
}

# time_requests NAME COMMAND LEN REQUEST_LEN
time_requests() {
	measure "$1" mtdbench "$MTD" "$2" "$3" "$4"
}

# time_program NAME LEN REQUEST_LEN
# The check comes afterwards, so that its transfers are not counted.
time_program() {
	time_requests "$1" fill "$2" "$3"
	prepare read "$2" "$2"
}

# time_erase NAME LEN REQUEST_LEN
time_erase() {
	time_requests "$1" erase "$2" "$3"
	prepare blank "$2" "$2"
}
