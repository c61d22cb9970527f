# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
#
# Whether a kernel can take the module, and with which compilers. The caller sets $config to the
# kernel's configuration, and $kernel to what a message calls it.

: "${config:?}" "${kernel:?}"

die() {
	echo "spiflash: $*" >&2
	exit 1
}

option() {
	sed -n "s/^CONFIG_$1=//p" "$config" | tr -d '"'
}

check_options() {
	[ "$(option RUST)" = y ] ||
		die "$kernel has no Rust support: the module needs a kernel with CONFIG_RUST=y"
	for name in MODULES MTD SPI_MEM; do
		[ -n "$(option $name)" ] || die "$kernel lacks CONFIG_$name, which the module needs"
	done
	[ "$(option TRIM_UNUSED_KSYMS)" != y ] ||
		die "$kernel exports only what its own modules use:" \
			"turn CONFIG_TRIM_UNUSED_KSYMS off, or build the driver in with tools/add-to-kernel"
}

choose_architecture() {
	: "${ARCH:=$(sed -n 's|^# Linux/\([^ ]*\) .*|\1|p' "$config")}"
	export ARCH
}

# Sets what the caller has not, and leaves the Rust compiler in $rustc.
choose_compilers() {
	choose_c_compiler
	choose_rustc
	find_bindgen
}

choose_c_compiler() {
	[ -z "${LLVM:-}${CROSS_COMPILE:-}" ] || return 0
	if [ "$(option CC_IS_CLANG)" = y ]; then
		versioned=/usr/lib/llvm-$(($(option CLANG_VERSION) / 10000))/bin
		[ ! -x "$versioned/clang" ] || PATH=$versioned:$PATH
		export LLVM=1
		compiler=clang
	else
		compiler=$(option CC_VERSION_TEXT | cut -d ' ' -f 1)
		export CROSS_COMPILE="${compiler%gcc*}"
	fi
	command -v "$compiler" >/dev/null ||
		die "$kernel was built with $compiler: put it on PATH, or set LLVM or CROSS_COMPILE"
}

# Rust metadata is readable only by the compiler that wrote it, whose version is in symbols too.
choose_rustc() {
	wanted=$(option RUSTC_VERSION_TEXT)
	for rustc in ${RUSTC:-rustc /usr/bin/rustc /usr/bin/rustc-[0-9]*}; do
		[ "$("$rustc" --version 2>/dev/null)" != "$wanted" ] || return 0
	done
	die "$kernel was built with '$wanted': install that compiler, or name it in RUSTC"
}

find_bindgen() {
	for folder in "${XDG_CACHE_HOME:-${HOME:-}/.cache}"/spiflash/bindgen-*/bin; do
		PATH=$PATH:$folder
	done
	command -v "${BINDGEN:-bindgen}" >/dev/null ||
		die "bindgen is missing: run 'cargo install --locked bindgen-cli', or set BINDGEN"
}
