// SPDX-License-Identifier: GPL-2.0

//! The ways to use the 264 bytes of a sector.

use super::{tagged, SECTOR_SIZE};
use crate::flash::span;

/// How the bytes of a sector are used.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Layout {
    /// The board names none, so the chip's contents decide. If they leave it open, the chip reads
    /// as in the raw layout, and takes no write or erase.
    #[default]
    Unknown,
    /// All 264 are data, the factory's tag too.
    Raw,
    /// 256 data bytes with ECC: see [`tagged`]. A sector without the factory's tag is bad.
    Tagged,
    /// Sectors with ECC, and spares in place of those that are restricted or worn.
    Remapped,
}

impl Layout {
    /// What sysfs and the log call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown | Self::Raw => "raw",
            Self::Tagged => "tagged",
            Self::Remapped => "remapped",
        }
    }

    pub(super) fn has_ecc(self) -> bool {
        matches!(self, Self::Tagged | Self::Remapped)
    }

    pub(super) fn data_size(self) -> u32 {
        match self.has_ecc() {
            true => tagged::DATA_SIZE,
            false => SECTOR_SIZE,
        }
    }

    /// The sector that holds `offset`, and the place among its 264 bytes.
    pub(super) fn locate(self, offset: u32) -> (u32, u32) {
        let (sector, within) = span::locate(offset, self.data_size());
        let skipped = match self.has_ecc() {
            true => tagged::DATA_OFFSET,
            false => 0,
        };
        (sector, within.saturating_add(skipped))
    }
}
