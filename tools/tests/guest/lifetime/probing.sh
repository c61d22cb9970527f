#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A hundred bind cycles, and a failed allocation at each point of a probe, leave
# nothing behind. Once the MTD core has taken over, the quick share fails only
# every so many allocations.
# boards: partitions.dts
# changes: ../raw-nexflash.dtsi
# kernel: debug
# share: quick long
. testlib.sh
. subject.sh
. load.sh
. checkers.sh

FAILSLAB=/sys/kernel/debug/failslab
CYCLES=100
# More than the driver makes before it registers the MTD.
OWN_ALLOCATIONS=20

chips="fm25ls02bi3 th25d-40la nx25f011b"
if [ "$SHARE" = quick ]; then
	stride=37 cycles_each=$((CYCLES / 3 + 1))
else
	chips="$chips th25d-40la-split" stride=1 cycles_each=$CYCLES
fi

survives_cycles() {
	local before first=$dev
	put_sample 0
	before=$(lasting_changes)
	for _ in $(seq "$cycles_each"); do
		sim unbind
		sim bind
	done
	use_chip "$chip"
	assert_equal "$first" "$dev" "the MTD's number"
	assert_sample 0
	assert_equal "$before" "$(lasting_changes)"
}

# bind_failing NTH
# Sets $unreached if the probe made fewer allocations.
bind_failing() {
	local left
	{
		echo "$1" >&4
		echo "$spi" >&5 || refusals=$((refusals + 1))
		read -r left <&4
		echo 0 >&4
	} 4<>/proc/self/fail-nth 5>/sys/bus/spi/drivers/spiflash/bind
	[ "$left" -eq 0 ] || unreached=yes
}

survives_failed_allocations() {
	local nth=1 refusals=0 unreached=
	sim unbind
	while [ -z "$unreached" ]; do
		echo "# $chip: allocation $nth" >&3
		bind_failing "$nth"
		[ ! -e "/sys/bus/spi/drivers/spiflash/$spi" ] || sim unbind
		assert_equal 1 "$(counter ready_for_boot_rom)" "ready for a boot ROM after failure $nth"
		nth=$((nth + (nth < OWN_ALLOCATIONS ? 1 : stride)))
	done
	[ "$refusals" -ge 5 ] || fail "only $refusals probes failed"
	bind_chip
	assert_sample 0
}

# Progress, without which a long case would count as hung.
exec 3>&1
quieten_console
echo N >$FAILSLAB/ignore-gfp-wait
echo 0 >$FAILSLAB/verbose
check_chips "$chips" "survives $cycles_each bind cycles" survives_cycles
check_chips "$chips" "survives failed allocations in probe" survives_failed_allocations
finish_checked
