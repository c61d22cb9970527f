# SPDX-License-Identifier: GPL-2.0

SUMMARY = "MTD driver in Rust for SPI NAND, SPI NOR and NexFlash chips"
DESCRIPTION = "A kernel module that drives Fudan SPI NAND, Fidelix, Fremont and Tsingteng SPI NOR, \
and NexFlash chips over spi-mem."
SECTION = "kernel"
LICENSE = "GPL-2.0-only"
LIC_FILES_CHKSUM = "file://LICENSE;md5=b234ee4d69f5fce4486a80fdaf4a4263"

DEPENDS = "bindgen-cli-native clang-native"

def spiflash_version(d):
    path = d.expand('${SPIFLASH_DIR}/rust/VERSION')
    bb.parse.mark_dependency(d, path)
    return oe.utils.read_file(path)

PV := "${@spiflash_version(d)}"

FILESEXTRAPATHS:prepend := "${SPIFLASH_DIR}:"
SRC_URI = "file://Kbuild file://LICENSE file://rust"

S = "${UNPACKDIR}"

inherit module-rust

EXTRA_OEMAKE += "-C ${STAGING_KERNEL_DIR} M=${S}"
MAKE_TARGETS = "modules"

RPROVIDES:${PN} += "kernel-module-spiflash"

# Kconfig drops an option silently if its dependencies are not met.
do_configure() {
    for option in RUST MTD SPI_MEM; do
        grep -q "^CONFIG_$option=" ${STAGING_KERNEL_BUILDDIR}/.config ||
            bbfatal "The kernel lacks CONFIG_$option: see Documentation/build-systems.md of spiflash"
    done
}
