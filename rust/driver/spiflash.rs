// SPDX-License-Identifier: GPL-2.0

//! An MTD driver for serial flash: SPI NAND, SPI NOR and NexFlash.

// The code of a family that is left out is still compiled, and nothing reaches it.
#![cfg_attr(
    any(without_host_ecc, without_sfdp, without_nexflash),
    allow(dead_code, unused_imports)
)]

#[path = "mod.rs"]
mod driver;

// Other crates share these two modules, and use more of `linux`. They are private here so that the
// compiler drops what this crate does not use.
#[allow(unreachable_pub)]
#[path = "../flash/mod.rs"]
mod flash;
#[allow(dead_code, unreachable_pub, unused_imports)]
#[path = "../linux/mod.rs"]
mod linux;

crate::spi_mem_module! {
    driver: driver::SpiFlash,
    name: "spiflash",
    description: "MTD driver for SPI NAND, SPI NOR and NexFlash serial flash",
}
