################################################################################
#
# spiflash
#
################################################################################

# SPDX-License-Identifier: GPL-2.0

SPIFLASH_SITE = $(SPIFLASH_PROJECT_DIR)
SPIFLASH_SITE_METHOD = local
SPIFLASH_LICENSE = GPL-2.0
SPIFLASH_LICENSE_FILES = LICENSE

SPIFLASH_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS = \
	--include=/Kbuild --include=/LICENSE --include=/rust --exclude='/*'

SPIFLASH_KERNEL_OPTIONS = \
	$(shell sed -n 's/=y$$//p' $(SPIFLASH_PROJECT_DIR)/tools/kernel/spiflash.cfg)

define SPIFLASH_LINUX_CONFIG_FIXUPS
	$(foreach option,$(SPIFLASH_KERNEL_OPTIONS),
		$(call KCONFIG_ENABLE_OPT,$(option))
	)
endef

# Kconfig drops an option silently if its dependencies are not met.
define SPIFLASH_CONFIGURE_CMDS
	grep -q '^CONFIG_RUST=y' $(LINUX_DIR)/.config || { \
		echo "The kernel lacks CONFIG_RUST: see Documentation/build-systems.md of spiflash"; \
		exit 1; \
	}
endef

$(eval $(kernel-module))
$(eval $(generic-package))
