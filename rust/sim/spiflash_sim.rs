// SPDX-License-Identifier: GPL-2.0

//! A simulated SPI controller with flash chips attached, all described by the device tree.

#[path = "../linux/mod.rs"]
pub mod linux;
#[forbid(unsafe_code)]
pub mod models;

#[forbid(unsafe_code)]
mod board;
#[forbid(unsafe_code)]
mod bus;
#[forbid(unsafe_code)]
mod catalogue;
#[forbid(unsafe_code)]
mod commands;
#[forbid(unsafe_code)]
mod engine;
#[forbid(unsafe_code)]
mod limits;
#[forbid(unsafe_code)]
mod pace;
#[forbid(unsafe_code)]
mod settings;
#[forbid(unsafe_code)]
mod slot;

crate::kernel_module! {
    type: linux::controller::platform::Registration<board::Board>,
    name: "spiflash_sim",
    description: "Simulated SPI controller with serial flash chips",
}
