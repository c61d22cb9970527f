// SPDX-License-Identifier: GPL-2.0

//! Memory technology devices: how a flash appears to the rest of the kernel.
//!
//! A driver describes its flash in a [`Config`], implements [`Operations`] for its data, and keeps
//! the [`Registration`] for as long as it is bound. This module checks the arguments that the MTD
//! core passes on unchecked, and turns the driver's results into the core's conventions.
//!
//! # Lifetimes
//!
//! The core does not wait for users when a device is removed, and they go on calling. So an MTD is
//! torn down in two steps, which may be far apart:
//!
//! 1. **The driver is cut off** when the [`Registration`] is dropped, or at the latest when its
//!    device is unbound. That waits for the calls in flight.
//!    Later calls, and new users, get `ENODEV`.
//! 2. **The memory is freed** when the last hold, a reference counted in `Shared`, is given up.
//!
//! | Holder | From | Until | See |
//! |---|---|---|---|
//! | The driver | registration | the [`Registration`] ends | `registration.rs` |
//! | A user, such as UBI or an open file | `get_mtd_device` | `put_mtd_device` | `shared.rs` |
//! | A stand-in for an NVMEM consumer | its MTD's removal | it lets go | `dependents.rs` |
//!
//! # Invariants
//!
//! - Whatever can reach the `mtd_info`, directly or through a partition, is covered by a hold.
//! - The driver's data is touched only within `Shared::call`, and never after the cut-off.
//! - The module's code stays while any of its MTDs exists, and until every callback that gave up
//!   a hold has returned (`hooks.rs`).
//! - While the driver is bound, each user also pins the module of the bus controller.
//! - A driver sees only initialised buffers that user space cannot reach (`buffers.rs`), and only
//!   ranges within the device.
//!
//! Where that takes the core's private state, `private.rs` alone touches it, and says why.
//!
//! # Example
//!
//! This is `example.rs`, which the KUnit module builds and runs.
//!
#![doc = concat!("```ignore\n", include_str!("example.rs"), "```")]

mod aliases;
mod board;
mod buffers;
mod callbacks;
mod concat;
mod config;
mod dependents;
mod description;
#[cfg(spiflash_kunit)]
pub mod example;
mod handle;
mod hooks;
mod layout;
mod operations;
mod otp;
mod otp_nvmem;
mod parser;
mod platform;
mod private;
mod registration;
mod shared;
mod ticket;

pub use board::BoardData;
pub use config::{Config, Ecc, Features, Kind, Oob};
pub(super) use hooks::Hooks;
pub use operations::{
    EccReport, EraseError, Mode, Operations, OtpArea, OtpRegions, Progress, Read, Write,
};
pub use registration::Registration;

/// Whether the chip's node has partitions, and the kernel then gives it no MTD of its own.
pub fn shows_only_partitions(device: &super::prelude::Bound) -> bool {
    let is_list = |child: super::of::Node| child.name() == Some(c"partitions");
    let node = device.of_node();
    !cfg!(CONFIG_MTD_PARTITIONED_MASTER) && node.is_some_and(|node| node.children().any(is_list))
}

/// Whether `mtd/expert_analysis_mode` in debugfs asks drivers to treat every block as good.
///
/// The first time that this is true, the core logs a warning with a backtrace.
pub fn expert_analysis_mode() -> bool {
    // SAFETY: No preconditions.
    unsafe { super::bindings::spiflash_mtd_check_expert_analysis_mode() }
}
