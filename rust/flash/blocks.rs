// SPDX-License-Identifier: GPL-2.0

//! What is known about each erase block, in two bits apiece.

use super::{Bus, Result};

/// A block's cached state, which saves reading its bad-block mark or erasing it again.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Block {
    Unknown = 0,
    Good = 1,
    Bad = 2,
    /// Erased by this driver, and not written since.
    Erased = 3,
}

const PER_BYTE: u32 = 4;
const STATE_MASK: u8 = 0b11;

/// The state of every block, all [`Block::Unknown`] at first.
pub(super) struct BlockMap<B: Bus>(B::Buffer);

impl<B: Bus> BlockMap<B> {
    pub(super) fn new(bus: &B, blocks: u32) -> Result<Self> {
        bus.allocate(blocks.div_ceil(PER_BYTE) as usize).map(Self)
    }

    pub(super) fn get(&self, block: u32) -> Block {
        let (index, shift) = place(block);
        let byte = self.0.get(index).copied().unwrap_or(0);
        match byte.wrapping_shr(shift) & STATE_MASK {
            1 => Block::Good,
            2 => Block::Bad,
            3 => Block::Erased,
            _ => Block::Unknown,
        }
    }

    pub(super) fn set(&mut self, block: u32, state: Block) {
        let (index, shift) = place(block);
        if let Some(byte) = self.0.get_mut(index) {
            *byte &= !STATE_MASK.wrapping_shl(shift);
            *byte |= (state as u8).wrapping_shl(shift);
        }
    }

    /// Whether `block` is bad, if that has been looked up.
    pub(super) fn is_bad(&self, block: u32) -> Option<bool> {
        match self.get(block) {
            Block::Unknown => None,
            state => Some(state == Block::Bad),
        }
    }

    pub(super) fn set_bad(&mut self, block: u32, bad: bool) {
        self.set(block, if bad { Block::Bad } else { Block::Good });
    }
}

fn place(block: u32) -> (usize, u32) {
    (
        (block / PER_BYTE) as usize,
        (block % PER_BYTE).wrapping_mul(2),
    )
}
