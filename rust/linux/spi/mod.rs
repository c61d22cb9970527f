// SPDX-License-Identifier: GPL-2.0

//! Drivers for SPI memories, over the kernel's spi-mem layer.
//!
//! A driver implements [`Driver`], and `spi_mem_module!` makes a module of it. Its `probe` gets an
//! [`SpiMem`], the handle on one chip, and returns the data that the other callbacks then get.
//!
//! An [`Op`] describes one transaction: an opcode, an address, dummy bytes, and the lanes of each.
//! The handle runs it with a buffer and says how many bytes it moved. That may be fewer than were
//! asked for, since many controllers have a limit, so the driver loops where its chip allows.
//!
//! # Invariants
//!
//! - spi-mem frees its `struct spi_mem` at unbinding, but safe code may keep a handle for longer.
//!   So the pointer lives in a link (`link.rs`) that all handles share, under a mutex. Unbinding
//!   takes the link away, and each later call fails with `ENODEV`.
//! - A controller sees only buffers that are fit for DMA. Any other is copied through the handle's
//!   own, and no read shows what an earlier transfer left there.
//! - After unbinding or a failed probe the device is as it was found, ready for another driver:
//!   it has the board's clock rate, no direct mappings, and no runtime PM.
//! - The driver's data is in place before sysfs or PM can call it, and stays until they have ended.
//!
//! # Example
//!
//! This is `example.rs`, which the KUnit module builds and runs.
//!
#![doc = concat!("```ignore\n", include_str!("example.rs"), "```")]

mod driver;
#[cfg(spiflash_kunit)]
pub mod example;
pub mod id;
mod link;
mod mem;
mod op;
mod reach;

pub use driver::{Driver, Offer, Registration};
pub use id::{Id, OldNames};
pub use mem::{Poll, SpiMem, BOUNCE_LEN};
pub use op::{Direction, Op};
