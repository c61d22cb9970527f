// SPDX-License-Identifier: GPL-2.0

//! Ranges of flash addresses.

use super::bytes;
use core::{fmt, iter};

/// A range of bytes. All empty spans are equal.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// The one value, `0..0`, that every empty range is stored as.
    pub const EMPTY: Self = Self { start: 0, end: 0 };

    /// The bytes from `start` up to, but without, `end`.
    pub const fn new(start: u32, end: u32) -> Self {
        if start < end {
            Self { start, end }
        } else {
            Self::EMPTY
        }
    }

    /// `len` bytes from `start`. On overflow the end is `u32::MAX`, so that range checks fail.
    pub const fn at(start: u32, len: u32) -> Self {
        if len != 0 && start == u32::MAX {
            return Self::new(0, u32::MAX);
        }
        Self::new(start, start.saturating_add(len))
    }

    /// Where `data` lies when put at `start`.
    pub(super) fn of(start: u32, data: &[u8]) -> Self {
        Self::at(start, bytes::len(data))
    }

    /// The offset of the first byte; 0 for an empty span.
    pub const fn start(self) -> u32 {
        self.start
    }

    /// The offset just past the last byte; 0 for an empty span.
    pub const fn end(self) -> u32 {
        self.end
    }

    /// The number of bytes.
    pub const fn len(self) -> u32 {
        self.end.saturating_sub(self.start)
    }

    /// Whether there are no bytes.
    pub const fn is_empty(self) -> bool {
        self.end == 0
    }

    /// Whether every byte of `other` is in this span.
    pub fn contains(self, other: Self) -> bool {
        other.is_empty() || (self.start <= other.start && other.end <= self.end)
    }

    /// Whether a byte is in both spans.
    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }

    /// Whether both ends are multiples of `unit`.
    pub fn is_aligned(self, unit: u32) -> bool {
        locate(self.start, unit).1 == 0 && locate(self.end, unit).1 == 0
    }

    /// The smallest span that contains both.
    pub(super) fn hull(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self::new(self.start.min(other.start), self.end.max(other.end)),
        }
    }

    /// The part of this span below `offset`.
    pub(super) fn below(self, offset: u32) -> Self {
        Self::new(self.start, self.end.min(offset))
    }

    /// The part of this span from `offset` on.
    pub(super) fn from(self, offset: u32) -> Self {
        Self::new(self.start.max(offset), self.end)
    }

    /// The part of this span below the next multiple of `unit`.
    pub(super) fn first_piece(self, unit: u32) -> Self {
        let room = unit.saturating_sub(locate(self.start, unit).1).max(1);
        self.below(self.start.saturating_add(room))
    }

    /// Cuts this span at every multiple of `unit`.
    pub fn pieces(mut self, unit: u32) -> impl Iterator<Item = Self> {
        iter::from_fn(move || {
            let piece = self.first_piece(unit);
            self = self.from(piece.end);
            (!piece.is_empty()).then_some(piece)
        })
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            f.write_str("nothing")
        } else {
            write!(f, "{:#x}-{:#x}", self.start, self.end.saturating_sub(1))
        }
    }
}

/// Which `unit` holds `offset`, and where in it.
pub(super) fn locate(offset: u32, unit: u32) -> (u32, u32) {
    (
        offset.checked_div(unit).unwrap_or(0),
        offset.checked_rem(unit).unwrap_or(offset),
    )
}
