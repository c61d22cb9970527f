// SPDX-License-Identifier: GPL-2.0

//! Seeded random numbers, for torn writes and flipped bits.

/// The SplitMix64 generator.
#[derive(Clone, Debug, Default)]
pub struct Random(u64);

impl Random {
    /// A generator whose output depends on `seed` alone.
    pub const fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// The next 32 bits.
    pub fn next_u32(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut mixed = self.0;
        mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ (mixed >> 31)) as u32
    }

    /// The next 8 bits.
    pub fn byte(&mut self) -> u8 {
        self.next_u32() as u8
    }

    /// A number less than `bound`, or 0 if that is 0.
    pub fn below(&mut self, bound: u32) -> u32 {
        ((u64::from(self.next_u32()) * u64::from(bound)) >> u32::BITS) as u32
    }

    /// Overwrites `bytes` with random values.
    pub fn fill(&mut self, bytes: &mut [u8]) {
        bytes.fill_with(|| self.byte());
    }

    /// A cell on its way from `old` to `new`: each bit has arrived with a chance of `progress`
    /// in 256.
    pub fn torn(&mut self, old: u8, new: u8, progress: u8) -> u8 {
        let mut cell = old;
        for bit in (0..u8::BITS).map(|index| 1 << index) {
            if (old ^ new) & bit != 0 && self.byte() < progress {
                cell ^= bit;
            }
        }
        cell
    }
}
