# SPDX-License-Identifier: GPL-2.0
#
# Moves chips between drivers. Needs testlib.sh.

# spi_device LABEL
# Prints the sysfs folder of the SPI device with this label.
spi_device() {
	for drivers_device in /sys/bus/spi/devices/*; do
		if read_label "$drivers_device" && [ "${test_label:-}" = "$1" ]; then
			echo "$drivers_device"
			return
		fi
	done
	fail "no SPI device is labelled $1"
}

# driver_of LABEL
driver_of() {
	basename "$(readlink "$(spi_device "$1")/driver")"
}

# hand_over LABEL DRIVER
# Rebinds the chip to spiflash or spi-nor, whatever its compatible says.
hand_over() {
	drivers_device=$(spi_device "$1")
	modprobe "$2"
	echo "${drivers_device##*/}" >"$drivers_device/driver/unbind"
	echo "$2" >"$drivers_device/driver_override"
	echo "${drivers_device##*/}" >"/sys/bus/spi/drivers/$2/bind"
	assert_equal "$2" "$(driver_of "$1")" "driver of $1"
}

# restart_nand_with LABEL spiflash|spinand
# Switches the NAND off and on, and gives it to that driver. For spinand it poses as a Kioxia part.
restart_nand_with() {
	flashsim "$1" unbind
	flashsim "$1" power-cycle
	if [ "$2" = spinand ]; then
		modprobe spinand
		flashsim "$1" identity kioxia
		flashsim "$1" bind spi-nand
	else
		flashsim "$1" identity fudan
		flashsim "$1" bind spiflash
	fi
}
