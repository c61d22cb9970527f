################################################################################
#
# rust-library
#
################################################################################

# SPDX-License-Identifier: GPL-2.0

# The kernel compiles Rust's core library itself, and Buildroot's compilers
# come without its source. It is in the tarball of the rust package.
HOST_RUST_LIBRARY_VERSION = $(RUST_VERSION)
HOST_RUST_LIBRARY_SOURCE = $(RUST_SOURCE)
HOST_RUST_LIBRARY_SITE = $(RUST_SITE)
HOST_RUST_LIBRARY_DL_SUBDIR = rust
HOST_RUST_LIBRARY_LICENSE = $(RUST_LICENSE)
HOST_RUST_LIBRARY_LICENSE_FILES = $(RUST_LICENSE_FILES)
HOST_RUST_LIBRARY_EXCLUDES = src/llvm-project src/gcc

define HOST_RUST_LIBRARY_INSTALL_CMDS
	mkdir -p $(HOST_DIR)/lib/rustlib/src/rust
	cp -a $(@D)/library $(HOST_DIR)/lib/rustlib/src/rust
endef

$(eval $(host-generic-package))

HOST_RUST_LIBRARY_HASH_FILES = $(HOST_RUST_HASH_FILES)
