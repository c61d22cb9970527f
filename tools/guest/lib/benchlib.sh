# SPDX-License-Identifier: GPL-2.0
#
# For the workloads of `make bench`. $CHIP is the label of the chip to work on.

. testlib.sh
. drivers.sh

set -e
: "${CHIP:?}"

# shellcheck disable=SC2034 # for the workloads
{
	KIB=1024
	MIB=$((1024 * KIB))
}

# No driver sees a chip that it is not given.
echo 0 >/sys/bus/spi/drivers_autoprobe
modprobe spiflash
modprobe spi-nor
modprobe spinand

# use ours|mainline
# Binds the chip afresh, so that the driver knows nothing from earlier requests,
# and sets $MTD.
use() {
	bench_side=$1
	bench_identity=
	case $1:$CHIP in
	ours:fm25ls02bi3) bench_driver=spiflash bench_identity=fudan ;;
	mainline:fm25ls02bi3) bench_driver=spi-nand bench_identity=kioxia ;;
	ours:*) bench_driver=spiflash ;;
	mainline:*) bench_driver=spi-nor ;;
	esac
	flashsim "$CHIP" unbind
	[ -z "$bench_identity" ] || flashsim "$CHIP" identity "$bench_identity"
	flashsim "$CHIP" bind "$bench_driver"
	MTD=$(mtd "$CHIP")
	# Mainline's probe and removal try commands that some of these chips lack.
	[ "$1" = ours ] || flashsim "$CHIP" acknowledge
	assert_equal 0 "$(chip_stat "$CHIP" violations)" "violations in the probe"
}

# prepare COMMAND LEN REQUEST_LEN
# Runs mtdbench for its effect.
prepare() {
	mtdbench "$MTD" "$@" >/dev/null
}

# measure NAME PROGRAM...
# Prints what PROGRAM prints, and by how much the simulator's counters grow.
measure() {
	bench_name=$1
	shift
	flashsim "$CHIP" stats >/run/stats
	bench_figures=$("$@")
	bench_counters=$(flashsim "$CHIP" stats | awk 'NR == FNR { before[$1] = $2; next }
		{ printf "%s=%d ", $1, $2 - before[$1] }' /run/stats -)
	assert_equal 0 "$(chip_stat "$CHIP" violations)" "violations in $bench_name"
	echo "sample $CHIP $bench_side $bench_name $bench_figures $bench_counters"
}

# time_requests NAME COMMAND LEN REQUEST_LEN
time_requests() {
	measure "$1" mtdbench "$MTD" "$2" "$3" "$4"
}
