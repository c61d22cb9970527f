################################################################################
#
# spiflash's part in the kernel's build
#
################################################################################

# SPDX-License-Identifier: GPL-2.0

# The checkout that this tree is part of
SPIFLASH_PROJECT_DIR = $(realpath $(BR2_EXTERNAL_SPIFLASH_PATH)/../..)

ifeq ($(BR2_PACKAGE_SPIFLASH),y)
# Kconfig offers CONFIG_RUST only if it finds all of these.
# check-package TypoInPackageVariable
LINUX_KCONFIG_DEPENDENCIES += host-rustc host-rust-bindgen host-rust-library
# check-package TypoInPackageVariable
LINUX_MAKE_ENV += LIBCLANG_PATH=$(HOST_DIR)/lib

# Buildroot puts the host's flags into HOSTCC, but rustc takes that for the
# path of its linker.
# check-package TypoInPackageVariable
LINUX_MAKE_FLAGS += \
	HOSTCC="$(HOSTCC_NOCCACHE)" \
	HOSTCFLAGS="$(subst -I/,-isystem /,$(HOST_CFLAGS))" \
	HOSTLDFLAGS="$(HOST_LDFLAGS)"
endif

ifeq ($(BR2_PACKAGE_SPIFLASH_KERNEL_PATCHES),y)
define SPIFLASH_PATCH_KERNEL
	$(SPIFLASH_PROJECT_DIR)/tools/patch-kernel $(LINUX_DIR)
endef
LINUX_POST_PATCH_HOOKS += SPIFLASH_PATCH_KERNEL
endif
