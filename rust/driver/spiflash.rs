// SPDX-License-Identifier: GPL-2.0

//! An MTD driver for serial flash.

#[path = "../linux/mod.rs"]
pub mod linux;

crate::kernel_module! {
    type: (),
    name: "spiflash",
    description: "SPI NAND, SPI NOR and NexFlash serial flash",
}
