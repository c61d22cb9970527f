# SPDX-License-Identifier: GPL-2.0
#
# The chip that a case works on, and a page of known data for it. Needs testlib.sh.
# A chip's label must start with its part's name. Starting a process is the
# dearest thing that a test does, so these helpers keep to the shell's builtins.

# shellcheck disable=SC2034 # for the tests
OTP_CHIPS="fm25ls02bi3 fm25q16 th25d-40la"
# The simulator's device is named after its node, or on a PC after its ID in ACPI.
subject_simulator=simulator
[ -d /sys/firmware/devicetree ] || subject_simulator=PRP0001:00
CONTROL_FILES=/sys/kernel/debug/spiflash_sim.$subject_simulator

# The driver that `sim bind` attaches.
subject_driver=spiflash

# No byte of it could be taken for erased flash or for a dead line.
yes "The quick brown fox jumps over 13 lazy dogs" | head -c 2048 >/tmp/sample
head -c 51200 /dev/zero | tr '\0' '\377' >/tmp/blank

# check_chips CHIPS NAME COMMAND...
# One case for each chip, which is the subject while COMMAND runs. Chips in $LEFT_OUT_CHIPS
# get none, for a board on which another test asserts that they are refused.
check_chips() {
	subject_chips=$1
	subject_case=$2
	shift 2
	for subject_chip in $subject_chips; do
		case " ${LEFT_OUT_CHIPS-} " in
		*" $subject_chip "*) continue ;;
		esac
		check "$subject_chip: $subject_case" with_chip "$subject_chip" "$@"
	done
}

# with_chip LABEL COMMAND...
with_chip() {
	use_chip "$1"
	shift
	"$@"
}

# use_chip LABEL
# Sets chip, family, dev, sysfs (of the MTD), spi, size, block and page; also top
# and top_size, a range at the end that can be locked, as can twice that.
# shellcheck disable=SC2034 # for the tests
use_chip() {
	chip=$1
	dev=
	while read -r subject_mtd _ _ subject_name; do
		[ "$subject_name" != "\"$chip\"" ] || dev=/dev/${subject_mtd%:}
	done </proc/mtd
	[ -n "$dev" ] || fail "no MTD is labelled $chip"
	sysfs=/sys/class/mtd/${dev#/dev/}
	# A partition's `device` is the SPI device or another MTD, as the kernel is configured.
	cd -P "$sysfs" && spi=${PWD%%/mtd/mtd*} && cd "$OLDPWD" || return
	spi=${spi##*/}
	read -r size <"$sysfs/size"
	read -r block <"$sysfs/erasesize"
	case $chip in
	fm25ls*) family=nand page=2048 top_size=$((32 * block)) ;;
	nx25f*) family=nexflash page=$block top_size=$((32 * block)) ;;
	*) family=nor page=256 top_size=65536 ;;
	esac
	top=$((size - top_size))
}

# sim COMMAND...
# Like `flashsim CHIP COMMAND...`.
sim() {
	case $1 in
	bind) echo "$spi" >"/sys/bus/spi/drivers/$subject_driver/bind" ;;
	unbind) echo "$spi" >"/sys/bus/spi/devices/$spi/driver/unbind" ;;
	*)
		{
			echo "$*" >&0
			while read -r subject_line; do
				[ "${subject_line#error: }" = "$subject_line" ] || fail "$*: $subject_line"
				echo "$subject_line"
			done
		} <>"$CONTROL_FILES/$chip"
		;;
	esac
}

# counter NAME...
# Prints the values of these counters, in the simulator's order.
counter() {
	sim stats >/tmp/stats
	subject_values=
	while read -r subject_name subject_value; do
		case " $* " in
		*" $subject_name "*) subject_values="$subject_values $subject_value" ;;
		esac
	done </tmp/stats
	[ -n "$subject_values" ] || fail "no such counter: $*"
	echo "${subject_values# }"
}

# The counters of all that changes a chip for longer than its power lasts.
lasting_changes() {
	counter nv_register_writes programs erases permanent_bit_set
}

# send HEX...
# A transaction behind the driver's back, whose reply does not matter.
send() {
	sim xfer "$@" >/dev/null
}

# reply_to HEX...
# Prints the byte that the chip sends after these.
reply_to() {
	subject_reply=$(sim xfer "$@" 00) && echo "${subject_reply##* }"
}

# hex [XXD_OPTION]... [FILE]
# Prints bytes as `flashsim xfer` takes and gives them.
hex() {
	xxd -p -c 4096 "$@" | sed 's/../& /g; s/ $//'
}

bind_chip() {
	sim bind
	use_chip "$chip"
}

# use_driver spiflash|mainline
# Boots the subject with that driver. For spinand, the NAND poses as a Kioxia part.
use_driver() {
	case $1:$family in
	spiflash:*) subject_driver=spiflash subject_identity=fudan ;;
	mainline:nand) subject_driver='spi-nand' subject_identity=kioxia && modprobe spinand ;;
	mainline:nor) subject_driver='spi-nor' && modprobe spi-nor ;;
	*) fail "$1 has no driver for $chip" ;;
	esac
	sim unbind
	[ "$family" != nand ] || sim identity "$subject_identity"
	# spi-nor polls without a pause. Slow transfers spare the emulator most of that work.
	[ "$subject_driver" != spi-nor ] || sim transfer-cost 100
	sim power-cycle
	bind_chip
}

rebind() {
	sim unbind
	bind_chip
}

# As when the whole board is switched off and on.
cold_boot() {
	sim unbind
	sim power-cycle
	bind_chip
}

# put_sample OFFSET
# Erases the block at OFFSET, and writes a page.
put_sample() {
	mtdctl "$dev" erase "$1" "$block" pwrite "$1" "$page" /tmp/sample
}

# assert_page FILE OFFSET
assert_page() {
	mtdctl "$dev" pread "$2" "$page" /tmp/page
	cmp -n "$page" "$1" /tmp/page || fail "the page at $2 differs from $1"
}

# assert_sample OFFSET
assert_sample() {
	assert_page /tmp/sample "$1"
}

# assert_blank OFFSET
assert_blank() {
	assert_page /tmp/blank "$1"
}

# assert_writable OFFSET
# Leaves the sample there.
assert_writable() {
	mtdctl "$dev" erase "$1" "$block" pread "$1" "$page" /tmp/erased \
		pwrite "$1" "$page" /tmp/sample
	cmp -n "$page" /tmp/blank /tmp/erased || fail "the page at $1 was not erased"
	assert_sample "$1"
}

# assert_protected OFFSET
assert_protected() {
	assert_fails EROFS mtdctl "$dev" pwrite "$1" "$page" /tmp/sample
	assert_fails EROFS mtdctl "$dev" erase "$1" "$block"
}

# assert_answers "ANSWER..." MTDCTL_COMMAND...
assert_answers() {
	subject_expected=$1
	shift
	mtdctl "$dev" "$@" >/tmp/answers
	subject_answers=
	while read -r subject_line; do
		subject_answers="$subject_answers $subject_line"
	done </tmp/answers
	assert_equal "$subject_expected" "${subject_answers# }" "$*"
}

# assert_locked OFFSET LENGTH
# That range is locked, and no byte next to it.
assert_locked() {
	subject_end=$(($1 + $2))
	subject_expected=1
	set -- is-locked "$1" "$2"
	if [ "$2" -gt 0 ]; then
		set -- "$@" is-locked $(($2 - 1)) 1
		subject_expected="$subject_expected 0"
	fi
	if [ $subject_end -lt "$size" ]; then
		set -- "$@" is-locked $subject_end 1
		subject_expected="$subject_expected 0"
	fi
	assert_answers "$subject_expected" "$@"
}

# Every range that a chip can lock includes one of its ends.
assert_unlocked() {
	assert_answers "0 0" is-locked 0 1 is-locked $((size - 1)) 1
}

# assert_good OFFSET
assert_good() {
	assert_answers 0 is-bad "$1"
}

# bad_blocks_among COUNT
# Prints the numbers of the bad ones among the first COUNT blocks.
bad_blocks_among() {
	seq 0 "$block" $((($1 - 1) * block)) | sed 's/^/is-bad /' | xargs mtdctl "$dev" |
		awk '$1 { printf "%s%d", count++ ? " " : "", NR - 1 }'
}

# Prints how often the driver has tried a request again since it was bound.
retries() {
	read -r subject_retries <"/sys/bus/spi/devices/$spi/spiflash/retries"
	echo "$subject_retries"
}

assert_nothing_permanent() {
	assert_equal 0 "$(counter permanent_bit_set)" "a permanent bit"
}

wait_for_nand() {
	while [ $((0x$(reply_to 0f c0) & 1)) -ne 0 ]; do :; done
}

# plain_read "00..."
# Prints the start of the array, a byte for each 00, read on one lane as a boot ROM would.
plain_read() {
	case $family in
	nand) send 13 00 00 00 && wait_for_nand && sim xfer 03 00 00 00 "$1" ;;
	nor) sim xfer 03 00 00 00 "$1" ;;
	nexflash) sim xfer 52 00 00 00 00 00 00 00 00 "$1" ;;
	esac >/tmp/reply
	read -r subject_reply </tmp/reply
	[ "$family" != nexflash ] || subject_reply=${subject_reply#* * * * * }
	echo "${subject_reply#* * * * }"
}

subject_start=$(hex -l 8 /tmp/sample)

# A boot ROM finds the chip idle, in its usual mode, and with the sample at offset 0.
assert_bootable() {
	assert_equal 1 "$(counter ready_for_boot_rom)" "ready for a boot ROM"
	assert_equal "$subject_start" "$(plain_read "00 00 00 00 00 00 00 00")" "what a boot ROM reads"
}

# The time since boot, in hundredths of a second.
centiseconds() {
	read -r subject_uptime _ </proc/uptime
	echo $((${subject_uptime%.*} * 100 + 1${subject_uptime#*.} - 100))
}

# assert_faulty COMMAND...
# COMMAND must fail as on a chip that does not answer, which is neither wear nor protection.
assert_faulty() {
	if subject_printed=$("$@" 2>&1); then
		fail "succeeded: $*"
	fi
	case $subject_printed in
	*ENXIO* | *ETIMEDOUT*) ;;
	*) fail "neither ENXIO nor ETIMEDOUT: $subject_printed" ;;
	esac
}

# Replaces every chip with a new one. The old ones' violations would go unseen, so they count now.
renew_chips() {
	assert_no_violations
	echo "$subject_simulator" >/sys/bus/platform/drivers/spiflash_sim/unbind
	echo "$subject_simulator" >/sys/bus/platform/drivers/spiflash_sim/bind
}
