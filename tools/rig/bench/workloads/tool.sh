# SPDX-License-Identifier: GPL-2.0
#
# Whole runs of spiflash-tool, its start and its probe included, against the module's bare requests.

. benchlib.sh
. spidev.sh

case $CHIP in
fm25ls02bi3) BLOCK=$((128 * KIB)) LEN=$((4 * MIB)) ;;
fm25q16) BLOCK=$((64 * KIB)) LEN=$MIB ;;
th25d-40la) BLOCK=$((64 * KIB)) LEN=$((512 * KIB)) ;;
*) BLOCK=$((8 * KIB)) LEN=$((496 * KIB)) ;;
esac

# Sets $now, without starting a program.
look_at_clock() {
	{ read -r _ && read -r _ && read -r _ _ now _; } </proc/timer_list
}

# timed ARGUMENT...
timed() {
	look_at_clock
	start=$now
	spiflash-tool "$@" 2>tool.log || fail "$(cat tool.log)"
	look_at_clock
	echo "ns=$((now - start)) bytes=$LEN"
}

# Both sides erase and write what holds data.
use ours
prepare soil $LEN $BLOCK
time_requests erase erase $LEN $LEN
time_requests program fill $LEN $BLOCK
time_requests read read $LEN $BLOCK
mtdctl "$MTD" pread 0 $LEN image

device=$(lend "$CHIP")
bench_side=tool
measure write timed write "$device" image
measure read timed read "$device" dump --length $LEN
cmp image dump
measure erase timed erase "$device" --length $LEN
use ours
prepare blank $LEN $BLOCK
