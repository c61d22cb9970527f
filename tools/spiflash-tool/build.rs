// SPDX-License-Identifier: GPL-2.0

//! Switches on the parts of `rust/flash` that the kernel module leaves out.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-cfg=with_tool");
}
