// SPDX-License-Identifier: GPL-2.0

//! Memory technology devices: how a flash appears to the rest of the kernel.

mod callbacks;
mod config;
mod layout;
mod lifetime;
mod operations;
mod otp;
mod reaper;
mod registration;

pub use config::{Config, Ecc, Features, Kind, Oob};
pub use operations::{
    EccReport, EraseError, Mode, Operations, OtpArea, OtpRegions, Progress, Read, Write,
};
pub(super) use reaper::Reaper;
pub use registration::Registration;
