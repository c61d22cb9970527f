// SPDX-License-Identifier: GPL-2.0

//! The chip protocols, on `core` alone so that the same source runs in the kernel and on the host.
//!
//! [`Flash`] checks every request and holds the rules that all chips share. Each family turns the
//! checked requests into operations on a [`Bus`].

#![forbid(unsafe_code)]
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]
// A `&mut &mut [u8]` is a cursor: reading through it shortens the caller's slice.
#![allow(clippy::mut_mut)]

mod blocks;
pub mod bus;
mod bytes;
mod common;
mod error;
pub mod event;
pub mod info;
pub mod names;
pub mod nand;
pub mod nexflash;
pub mod nor;
pub mod otp;
pub mod proofs;
pub mod properties;
pub mod protect;
mod protocol;
pub mod request;
pub mod retry;
mod settings;
mod span;
mod spans;
#[cfg(with_tool)]
pub mod survey;
pub mod wait;

pub use bus::Bus;
pub use bytes::Hex;
pub use common::{Claim, Flash, Identified};
pub use error::{Error, Result};
pub use info::Info;
pub use settings::Settings;
pub use span::Span;
pub use spans::Spans;

const KIB: u32 = 1024;
const MHZ: u32 = 1_000_000;
/// What a byte holds after an erase.
const ERASED: u8 = 0xff;
