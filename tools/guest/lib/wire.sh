# SPDX-License-Identifier: GPL-2.0
#
# Reaches a chip on one lane, behind the driver's back. Needs testlib.sh and data.sh.
# shellcheck disable=SC2046,SC2048,SC2086 # each byte is a word

# big_endian NUMBER BYTES
big_endian() {
	local left=$(($2))
	while [ $((left -= 1)) -ge 0 ]; do
		printf '%02x ' $(($1 >> 8 * left & 0xff))
	done
}

# wire_reply LABEL BYTES HEX...
# Sends a command, and prints the BYTES that the chip sends after it.
wire_reply() {
	local chip="$1" bytes="$2"
	shift 2
	flashsim "$chip" xfer $* $(printf '00 %.0s' $(seq "$bytes")) | cut -d ' ' -f $(($# + 1))-
}

# wire_send LABEL HEX...
# Sends a command, and waits for longer than any program or register write takes.
wire_send() {
	local chip="$1"
	shift
	flashsim "$chip" xfer $* >/dev/null
	usleep 50000
}

# nand_feature LABEL ADDRESS
nand_feature() {
	wire_reply "$1" 1 0f "$2"
}

# nand_wire_read LABEL PAGE COLUMN BYTES
nand_wire_read() {
	wire_send "$1" 13 $(big_endian "$2" 3)
	wire_reply "$1" "$4" 03 $(big_endian "$3" 2) 00
}

# nand_wire_write LABEL PAGE FILE
nand_wire_write() {
	wire_send "$1" 02 00 00 $(hex "$3")
	wire_send "$1" 06
	wire_send "$1" 10 $(big_endian "$2" 3)
}

# nor_wire_read LABEL OFFSET BYTES
nor_wire_read() {
	wire_reply "$1" "$3" 03 $(big_endian "$2" 3)
}

# nor_wire_write LABEL OFFSET FILE
nor_wire_write() {
	wire_send "$1" 06
	wire_send "$1" 02 $(big_endian "$2" 3) $(hex "$3")
}

# nexflash_wire_read LABEL SECTOR
# Prints all 264 bytes, less the ready word before them.
nexflash_wire_read() {
	wire_reply "$1" 264 52 $(big_endian "$2" 2) 00 00 00 00 00 00
}

# nexflash_wire_write LABEL SECTOR HEX...
nexflash_wire_write() {
	local chip="$1" sector="$2"
	shift 2
	wire_send "$chip" 06 00
	wire_send "$chip" f3 $(big_endian "$sector" 2) 00 00 $* 00
	wire_send "$chip" 04 00
}
