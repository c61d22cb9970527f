// SPDX-License-Identifier: GPL-2.0

//! A set of erase blocks.

use crate::flash::{bytes, span::locate, Bus, Result, Span};

/// One bit for each block, so that any pattern fits.
pub(super) struct BlockSet<B: Bus> {
    bits: B::Buffer,
    block_size: u32,
}

impl<B: Bus> BlockSet<B> {
    /// An empty set, with room for the blocks of `size` bytes of flash.
    pub(super) fn new(bus: &B, size: u32, block_size: u32) -> Result<Self> {
        let blocks = locate(size, block_size).0;
        let bits = bus.allocate(blocks.div_ceil(u8::BITS) as usize)?;
        Ok(Self { bits, block_size })
    }

    pub(super) fn block_size(&self) -> u32 {
        self.block_size
    }

    pub(super) fn is_empty(&self) -> bool {
        bytes::are_all(&self.bits, 0)
    }

    /// Whether the block around `offset` is in the set.
    pub(super) fn has(&self, offset: u32) -> bool {
        let (index, bit) = self.place(offset);
        self.bits.get(index).is_some_and(|byte| byte & bit != 0)
    }

    /// The smallest span around all its blocks within `all`.
    pub(super) fn hull(&self, all: Span) -> Span {
        let blocks = all.pieces(self.block_size);
        let held = blocks.filter(|block| self.has(block.start()));
        held.fold(Span::EMPTY, Span::hull)
    }

    /// Adds or removes every block that `span` touches.
    pub(super) fn set(&mut self, span: Span, is_in: bool) {
        for piece in span.pieces(self.block_size) {
            let (index, bit) = self.place(piece.start());
            if let Some(byte) = self.bits.get_mut(index) {
                *byte = if is_in { *byte | bit } else { *byte & !bit };
            }
        }
    }

    /// Whether `test` is true of an offset in each block that `span` touches.
    pub(super) fn all(&self, span: Span, test: &dyn Fn(u32) -> bool) -> bool {
        span.pieces(self.block_size)
            .all(|piece| test(piece.start()))
    }

    fn place(&self, offset: u32) -> (usize, u8) {
        let (index, shift) = locate(locate(offset, self.block_size).0, u8::BITS);
        (index as usize, 1u8.wrapping_shl(shift))
    }
}
