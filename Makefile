# SPDX-License-Identifier: GPL-2.0

define HELP
make demo                         Boot a guest and show UBIFS on a simulated NAND
make test [ONLY=pattern]          Lints, host tests, KUnit and guest tests
make vm [BOARD=] [SCRIPT=]        Run a script, or a shell, in a guest
make bench [ONLY=] [UPDATE=1]     Compare with mainline and the chips' limits
make KDIR=dir [modules_install]   Build spiflash.ko for your own kernel
make deb                          Pack it for DKMS on Debian's own kernels
make rust-analyzer                Describe the modules to an editor
make dist                         Pack the last commit as a tarball
make clean                        Remove build/

Documentation/building.md and Documentation/testing.md have the rest.
endef

# The targets of tools/rig, which reads make's variables from the environment.
RIG_TARGETS := demo vm bench kernel all-modules test test-guest test-long test-matrix test-install \
	test-mutants rust-analyzer
PYTHON := PYTHONPATH=$(CURDIR)/tools PYTHONPYCACHEPREFIX=$(CURDIR)/build/pycache /usr/bin/python3

# One folder for each kernel, so that their objects never mix. The shell expands a ~.
KERNEL_DIR = $(abspath $(shell echo $(KDIR)))
MODULE_DIR = $(CURDIR)/build/kdir/$(subst /,-,$(KERNEL_DIR:/%=%))
KBUILD = tools/build-module $(KERNEL_DIR) $(MODULE_DIR) CONFIG_MTD_SPIFLASH=m
NEED_KDIR = $(if $(KDIR),,$(error Name the folder that your kernel was built in: make KDIR=dir))

.DEFAULT_GOAL := $(if $(KDIR),modules,help)
.PHONY: help modules modules_install deb dist packages clean $(RIG_TARGETS)
.NOTPARALLEL:

help:
	@: $(info $(HELP))

modules:
	+@$(NEED_KDIR)$(KBUILD) modules
	@cp $(MODULE_DIR)/spiflash.ko build/spiflash.ko
	@echo "Built build/spiflash.ko"

# Under sudo, install what the user built: root may not have the compilers.
modules_install: $(if $(and $(SUDO_USER),$(wildcard $(MODULE_DIR)/spiflash.ko)),,modules)
	+@$(KBUILD) modules_install

deb:
	@tools/dkms/make-deb build

dist: NAME = spiflash-$(or $(shell git describe --always),$(error make dist needs a git checkout))
dist:
	@mkdir -p build
	git archive --prefix=$(NAME)/ --output=build/$(NAME).tar.gz HEAD

packages:
	@tools/install-packages

$(RIG_TARGETS): packages
	@$(PYTHON) -m rig $@

clean:
	rm -rf build
