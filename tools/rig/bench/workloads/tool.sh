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

# Both sides erase and write what holds data.
use ours
prepare soil $LEN $BLOCK
time_requests erase erase $LEN $LEN
time_requests program fill $LEN $BLOCK
time_requests read read $LEN $BLOCK
mtdctl "$MTD" pread 0 $LEN image

device=$(lend "$CHIP")
bench_side=tool
measure write jobbench run spiflash-tool write "$device" image 2>log
measure read jobbench run spiflash-tool read "$device" dump --length $LEN 2>log
cmp image dump
measure erase jobbench run spiflash-tool erase "$device" --length $LEN 2>log
use ours
prepare blank $LEN $BLOCK
