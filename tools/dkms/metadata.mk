# SPDX-License-Identifier: GPL-2.0
#
# Read after a kernel's own Makefile, in a source folder that has been given its generated headers.
# "make prepare" would do, but it also builds tools whose libraries apt cannot install beside a
# backported kernel. Those tools work on the objects, which we do not keep.

.PHONY: rust-metadata
rust-metadata: scripts_basic
	+$(Q)$(CONFIG_SHELL) $(srctree)/scripts/rust_is_available.sh
ifneq ($(filter %/target.json,$(KBUILD_RUSTFLAGS)),)
	$(Q)$(MAKE) $(build)=scripts scripts/target.json
endif
	$(Q)$(MAKE) $(build)=rust cmd_objtool= skip_gendwarfksyms=1
