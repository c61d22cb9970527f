// SPDX-License-Identifier: GPL-2.0

//! Abstractions for writing an SPI controller driver. Only the simulator uses them.

pub mod control_files;
pub mod ecc_engine;
pub mod gpio;
mod host;
mod interface;
mod mem_ops;
mod message;
mod node;
pub mod platform;
pub mod supply;
mod vec;

pub use host::Registration;
pub use interface::{Buffer, Controller, Interface, MemoryFeatures, Operation, Target, Transfer};
pub use node::Node;
pub use vec::filled_vec;

/// Whether high-resolution timers are active. Without them, a sleep lasts until the next tick.
#[inline]
pub fn has_precise_timers() -> bool {
    // SAFETY: The helper only reads a variable.
    unsafe { super::bindings::spiflash_hrtimer_resolution() == 1 }
}
