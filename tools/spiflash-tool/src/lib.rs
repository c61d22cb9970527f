// SPDX-License-Identifier: GPL-2.0

//! What `spiflash-tool` does, apart from the system that it runs on: the program supplies a
//! [`Port`] on spidev and a [`User`] at the terminal, and the tests supply models of both.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

#[path = "../../../rust/flash/mod.rs"]
pub mod flash;

mod bus;
mod chip;
mod contents;
pub mod erase;
mod failure;
pub mod identify;
pub mod numbers;
pub mod port;
mod probe;
mod range;
pub mod read;
pub mod report;
pub mod survey;
mod user;
pub mod write;

pub use chip::Chip;
pub use failure::{Failure, Result};
pub use port::Port;
pub use probe::Setup;
pub use range::Range;
pub use user::User;

/// What a byte holds after an erase.
const ERASED: u8 = 0xff;

fn is_blank(bytes: &[u8]) -> bool {
    // Comparing the bytes with their neighbours runs at the speed of `memcmp`.
    bytes
        .split_first()
        .is_none_or(|(&first, rest)| first == ERASED && bytes.starts_with(rest))
}
