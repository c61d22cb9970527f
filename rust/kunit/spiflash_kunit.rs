// SPDX-License-Identifier: GPL-2.0

//! KUnit tests, which run when this module is loaded.

#[path = "../linux/mod.rs"]
pub mod linux;

mod abstractions;

crate::kernel_module! {
    type: (),
    name: "spiflash_kunit",
    description: "KUnit tests for spiflash",
}
