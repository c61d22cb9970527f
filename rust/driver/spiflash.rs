// SPDX-License-Identifier: GPL-2.0

//! An MTD driver for serial flash: SPI NAND, SPI NOR and NexFlash.

#[path = "mod.rs"]
mod driver;
#[path = "../flash/mod.rs"]
pub mod flash;
#[path = "../linux/mod.rs"]
pub mod linux;

crate::spi_mem_module! {
    driver: driver::SpiFlash,
    name: "spiflash",
    description: "SPI NAND, SPI NOR and NexFlash serial flash",
}
