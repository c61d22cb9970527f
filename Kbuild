# SPDX-License-Identifier: GPL-2.0
#
# Outside a kernel tree only spiflash.ko is built, unless make is also given
# CONFIG_MTD_SPIFLASH_SIM=m or CONFIG_MTD_SPIFLASH_KUNIT_TEST=m. It has every family
# of chips, unless make is given CONFIG_MTD_SPIFLASH_NOR=n or the like.

ifdef KBUILD_EXTMOD
CONFIG_MTD_SPIFLASH := m
CONFIG_MTD_SPIFLASH_NAND ?= y
CONFIG_MTD_SPIFLASH_HOST_ECC ?= $(CONFIG_MTD_NAND_ECC)
CONFIG_MTD_SPIFLASH_NOR ?= y
CONFIG_MTD_SPIFLASH_SFDP ?= y
CONFIG_MTD_SPIFLASH_NEXFLASH ?= y
endif

# $(call cfg-unless-set,option,cfg names)
cfg-unless-set = $(if $(filter y m,$(CONFIG_MTD_SPIFLASH_$(1))),,$(addprefix --cfg=,$(2)))

families-left-out := $(sort $(call cfg-unless-set,NAND,without_nand without_host_ecc) \
			    $(call cfg-unless-set,HOST_ECC,without_host_ecc) \
			    $(call cfg-unless-set,NOR,without_nor without_sfdp) \
			    $(call cfg-unless-set,SFDP,without_sfdp) \
			    $(call cfg-unless-set,NEXFLASH,without_nexflash))

obj-$(CONFIG_MTD_SPIFLASH)		+= spiflash.o
obj-$(CONFIG_MTD_SPIFLASH_SIM)		+= spiflash_sim.o
obj-$(CONFIG_MTD_SPIFLASH_KUNIT_TEST)	+= spiflash_kunit.o spiflash_consumer.o spiflash_board.o

spiflash-y	 := rust/driver/spiflash.o rust/linux/helpers.o
spiflash_sim-y	 := rust/sim/spiflash_sim.o rust/linux/controller/helpers.o
spiflash_kunit-y := rust/kunit/spiflash_kunit.o rust/linux/kunit/helpers.o
spiflash_consumer-y := rust/linux/kunit/consumer.o
spiflash_board-y := rust/linux/kunit/board.o

# The driver spends its time waiting for the chip, so size comes before speed. rustc takes a
# module for a library, and would keep every function and generic instance that another crate
# could call; one that counts as inlinable is made only where it is used. Nothing in the driver
# panics, so the source locations of panics go too.
small-code := -Copt-level=z -Zshare-generics=n -Zcross-crate-inline-threshold=always

RUSTFLAGS_rust/driver/spiflash.o	:= $(small-code) -Zlocation-detail=none $(families-left-out)
RUSTFLAGS_rust/sim/spiflash_sim.o	:= --cfg=spiflash_sim
RUSTFLAGS_rust/kunit/spiflash_kunit.o	:= --cfg=spiflash_kunit $(small-code)

# Only Rust calls the helpers, and bindgen reads their definitions.
ccflags-remove-y := -Wmissing-prototypes -Wmissing-declarations
# So that commands can be traced on a kernel that has only DYNAMIC_DEBUG_CORE.
ccflags-y += -DDYNAMIC_DEBUG_MODULE

# Stable and vendor kernels take backports, so ask the compilers rather than the version. Each
# features file is tried with each name that it tests, and those that compile become rustc's cfgs.
# The last try has no name: it shows that a failure meant something, and lists the dependencies.
compat := rust/linux/compat
kernel-cfgs := $(obj)/$(compat)/c_cfgs $(obj)/$(compat)/rust_cfgs
targets += $(compat)/c_cfgs $(compat)/rust_cfgs

# $(call try-features,pattern of a test with its name in a group,compiler,option that sets a name)
try-features = \
	for name in $$(sed -n 's/^$(pound)$(1)$$/\1/p' $<); do \
		$(2) $(3)$$name 2>/dev/null && echo --cfg=$$name; \
	done >$@; \
	$(2)

spiflash-try-c = $(CC) $(c_flags) -w -fsyntax-only $<
spiflash-try-rust = $(rust_common_cmd) --cap-lints=allow --emit=metadata=$@.rmeta $<
clean-files += $(compat)/rust_cfgs.rmeta

quiet_cmd_spiflash_c_cfgs = PROBE   $@
      cmd_spiflash_c_cfgs = $(call try-features,ifdef \(.*\),$(spiflash-try-c),-D)
quiet_cmd_spiflash_rust_cfgs = PROBE   $@
      cmd_spiflash_rust_cfgs = $(call try-features,.cfg(\(.*\)).,$(spiflash-try-rust),--cfg=)

# Only kernel objects get a sanitizer's flags, and rustc refuses to mix crates with and without.
$(kernel-cfgs): private is-kernel-object := y
$(obj)/$(compat)/c_cfgs: $(src)/$(compat)/features.c FORCE
	$(call if_changed_dep,spiflash_c_cfgs)
$(obj)/$(compat)/rust_cfgs: $(src)/$(compat)/features.rs FORCE
	+$(call if_changed_dep,spiflash_rust_cfgs)

# bindgen parses C with libclang, which refuses many of GCC's options. Of those
# it gets only the ones that decide what the headers declare and how it is laid out.
ifdef CONFIG_CC_IS_CLANG
bindgen-cflags = $(filter-out $(CC_FLAGS_LTO),$(c_flags))
else
bindgen-gcc-options := -D% -U% -I% -std=% -fshort-wchar -funsigned-char -fms-extensions \
		       -mlittle-endian -mbig-endian -mabi=aapcs% -m32 -m64
bindgen-cflags = -Wp,-MMD,$(depfile) --target=$(shell $(CC) -dumpmachine) \
		 $(NOSTDINC_FLAGS) $(LINUXINCLUDE) \
		 -include $(srctree)/include/linux/compiler_types.h \
		 $(filter $(bindgen-gcc-options),$(_c_flags)) $(basename_flags) $(modname_flags)
endif

quiet_cmd_spiflash_bindgen = BINDGEN $@
      cmd_spiflash_bindgen = \
	$(BINDGEN) $< $(shell grep -hv '^$(pound)' $(filter %/bindgen_parameters,$^)) -o $@ \
		-- $(bindgen-cflags) -w -fno-builtin -D__BINDGEN__ -DMODULE

# Each crate gets the cfgs, and one set of bindings, made from its helpers and what they include.
# $(call crate-bindings,crate object,folder of helpers.c and bindgen_parameters)
define crate-bindings
targets += $(2)/bindings_generated.rs
RUSTFLAGS_$(1) += $(addprefix @,$(kernel-cfgs))
$(obj)/$(1): $(obj)/$(2)/bindings_generated.rs $(kernel-cfgs)
$(obj)/$(1): export SPIFLASH_BINDINGS := $(abspath $(obj)/$(2)/bindings_generated.rs)
$(obj)/$(2)/bindings_generated.rs: $(src)/$(2)/helpers.c \
		$(src)/rust/linux/bindgen_parameters $(src)/$(2)/bindgen_parameters FORCE
	$$(call if_changed_dep,spiflash_bindgen)
endef

$(eval $(call crate-bindings,rust/driver/spiflash.o,rust/linux))
$(eval $(call crate-bindings,rust/sim/spiflash_sim.o,rust/linux/controller))
$(eval $(call crate-bindings,rust/kunit/spiflash_kunit.o,rust/linux/kunit))
