# SPDX-License-Identifier: GPL-2.0
#
# Stands in for Buildroot: takes the package in tools/buildroot through its steps, in the current
# folder. tools/rig/stages/build_systems.py names the kernel and the folders.

BR2_PACKAGE_SPIFLASH = y
HOSTCC_NOCCACHE = gcc
HOST_CFLAGS = -O2 -I$(CURDIR)/include
HOST_LDFLAGS = -L$(CURDIR)/lib -Wl,-rpath,$(CURDIR)/lib

# Buildroot would use GCC.
LINUX_MAKE_ENV = LLVM=1
LINUX_MAKE_FLAGS = HOSTCC="$(HOSTCC_NOCCACHE) $(HOST_CFLAGS) $(HOST_LDFLAGS)" ARCH=$(KERNEL_ARCH) \
	INSTALL_MOD_PATH=$(TARGET_DIR) CROSS_COMPILE="$(TARGET_CROSS)" \
	WERROR=0 REGENERATE_PARSERS=1 DEPMOD=true INSTALL_MOD_STRIP=1

include $(BR2_EXTERNAL_SPIFLASH_PATH)/linux/linux-ext-spiflash.mk
include $(BR2_EXTERNAL_SPIFLASH_PATH)/package/spiflash/spiflash.mk

# $(call kbuild,folder)
kbuild = $(LINUX_MAKE_ENV) make -C $(LINUX_DIR) $(LINUX_MAKE_FLAGS) PWD=$(CURDIR)/$(1) M=$(CURDIR)/$(1)

.PHONY: all host-program package
all: host-program package

# The kernel links its Rust macros for the host in the same way.
host-program:
	mkdir $@
	printf 'hostprogs-always-y := hello\nhello-rust := y\n' >$@/Kbuild
	printf '//! Nothing.\nfn main() {}\n' >$@/hello.rs
	$(call kbuild,$@)
	$@/hello

package:
	rsync -a $(SPIFLASH_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS) $(SPIFLASH_SITE)/ $@
	$(SPIFLASH_CONFIGURE_CMDS)
	$(call kbuild,$@) modules
	$(call kbuild,$@) modules_install
