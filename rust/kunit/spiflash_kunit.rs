// SPDX-License-Identifier: GPL-2.0

//! KUnit tests, which run when this module is loaded.

// Only what the tests reach is built; the driver itself is not registered from here.
#[allow(dead_code)]
#[path = "../driver/mod.rs"]
mod driver;
#[allow(dead_code, unreachable_pub)]
#[path = "../flash/mod.rs"]
mod flash;
#[path = "../linux/mod.rs"]
pub mod linux;

mod abstractions;
mod driver_tests;

crate::kernel_module! {
    type: (),
    name: "spiflash_kunit",
    description: "KUnit tests for spiflash",
}
