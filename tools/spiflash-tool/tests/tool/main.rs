// SPDX-License-Identifier: GPL-2.0

//! The tool's commands against the chip models, through an imitation of spidev.

#[allow(dead_code, unused_imports)]
#[path = "../../../../rust/sim/models/mod.rs"]
mod models;

mod board;
mod copying;
mod finding;
mod nand;
mod numbers;
mod survey;
