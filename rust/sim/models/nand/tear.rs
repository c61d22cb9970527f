// SPDX-License-Identifier: GPL-2.0

//! What is left of a program or erase that does not run to its end.

use crate::models::Random;

/// Cells move in the middle of an operation. Within this many 256ths of its start only a few have
/// moved, and within as many of its end only a few have not, so that the ECC may still cope.
const EDGE: u8 = 64;
/// At a distance of `n` 256ths from either end, `n` in this many bytes have a stray bit. That is
/// about as many as the ECC corrects when `n` reaches [`EDGE`].
const STRAY_ODDS: u32 = 4096;

/// An operation that stops early.
pub(super) struct Tear<'a> {
    /// How far it gets, in 256ths.
    pub progress: u8,
    /// Chooses the bits that move.
    pub random: &'a mut Random,
}

impl Tear<'_> {
    /// A byte on its way from `old` to `new`. Bits in which the two agree never change.
    pub(super) fn byte(&mut self, old: u8, new: u8) -> u8 {
        let remaining = u8::MAX - self.progress;
        if old == new {
            old
        } else if self.progress < EDGE {
            old ^ self.stray_bit(old ^ new, self.progress)
        } else if remaining < EDGE {
            new ^ self.stray_bit(old ^ new, remaining)
        } else {
            self.random.torn(old, new, self.progress)
        }
    }

    fn stray_bit(&mut self, moving: u8, distance: u8) -> u8 {
        let lowest = moving & moving.wrapping_neg();
        let strays = self.random.below(STRAY_ODDS) < u32::from(distance);
        if strays {
            lowest
        } else {
            0
        }
    }
}
