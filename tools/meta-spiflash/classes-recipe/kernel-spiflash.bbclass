# SPDX-License-Identifier: GPL-2.0
#
# Gives a kernel the options that spiflash needs, and the fixes to its flash file systems.
# Add it to KERNEL_CLASSES. The kernel's recipe has to inherit kernel-yocto.

def spiflash_patches(d):
    folder = d.expand('${SPIFLASH_DIR}/tools/kernel/patches')
    bb.parse.mark_dependency(d, folder)
    return ' '.join(sorted(name for name in os.listdir(folder) if name.endswith('.patch')))

# Use :remove for one that your kernel has already.
SPIFLASH_PATCHES ?= "${@spiflash_patches(d)}"
SPIFLASH_PATCHES[vardepvalue] = "${SPIFLASH_PATCHES}"

FILESEXTRAPATHS:prepend := "${SPIFLASH_DIR}/tools/kernel:${SPIFLASH_DIR}/tools/kernel/patches:"
SRC_URI:append = " file://spiflash.cfg ${@' '.join('file://' + name for name in d.getVar('SPIFLASH_PATCHES').split())}"

python () {
    if not bb.data.inherits_class('kernel-yocto', d):
        raise bb.parse.SkipRecipe('kernel-spiflash needs kernel-yocto, for Rust and for its options')
}
