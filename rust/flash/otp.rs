// SPDX-License-Identifier: GPL-2.0

//! The layout of one-time programmable areas.

use super::{span::locate, Span};

/// Who programs an OTP area.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum OtpArea {
    /// Writable through the MTD until it is locked.
    User,
    /// Read-only data from the chip's maker, such as a unique ID.
    Factory,
}

/// A user OTP area: up to 32 equal regions that follow each other from offset 0.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct UserOtp {
    /// At most 32, since [`Regions`] has one bit for each.
    pub regions: u32,
    /// The size of one region in bytes. An OTP erase covers whole regions.
    pub region_size: u32,
    /// Whether each has a lock bit of its own, rather than one for all.
    pub locks_singly: bool,
    /// Whether a region can be erased until it is locked.
    pub erasable: bool,
}

impl UserOtp {
    /// The whole area.
    pub fn span(&self) -> Span {
        Span::new(0, self.regions.saturating_mul(self.region_size))
    }

    /// How many bytes one lock bit covers: a region, or the whole area.
    pub fn lock_size(&self) -> u32 {
        if self.locks_singly {
            self.region_size
        } else {
            self.span().len()
        }
    }

    /// The regions that `span` touches.
    pub(super) fn regions_of(&self, span: Span) -> Regions {
        let indices = span
            .pieces(self.region_size)
            .map(|piece| locate(piece.start(), self.region_size).0);
        Regions(indices.fold(0, |set, index| set | Regions::bit(index)))
    }
}

/// A set of OTP regions, with region 0 in the lowest bit.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Regions(pub(super) u32);

impl Regions {
    /// Every region or none.
    pub(super) fn all_if(all: bool) -> Self {
        Self(if all { u32::MAX } else { 0 })
    }

    fn bit(index: u32) -> u32 {
        1u32.checked_shl(index).unwrap_or(0)
    }

    /// Whether region `index` is in the set.
    pub fn contains(self, index: u32) -> bool {
        self.0 & Self::bit(index) != 0
    }

    pub(super) fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub(super) fn includes(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

/// One region, as listed for users.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct OtpRegion {
    /// Where it lies in its area.
    pub span: Span,
    /// Whether it can no longer change.
    pub locked: bool,
}
