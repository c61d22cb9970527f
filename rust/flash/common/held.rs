// SPDX-License-Identifier: GPL-2.0

//! The locked blocks that the driver guards itself, because the chip cannot.

use crate::flash::{span::locate, Bus, Info, Result, Span};

/// One bit for each of the chip's smallest erase blocks, so that any pattern of unlocks fits.
pub(super) struct HeldBlocks<B: Bus> {
    bits: B::Buffer,
    block_size: u32,
}

impl<B: Bus> HeldBlocks<B> {
    /// No block is held at first. A chip without locks needs no memory.
    pub(super) fn new(bus: &B, info: &Info) -> Result<Self> {
        let block_size = info.erase_sizes.smallest();
        let size = info.protection.map_or(0, |_| info.size);
        let blocks = locate(size, block_size).0;
        let bits = bus.allocate(blocks.div_ceil(u8::BITS) as usize)?;
        Ok(Self { bits, block_size })
    }

    pub(super) fn block_size(&self) -> u32 {
        self.block_size
    }

    pub(super) fn is_empty(&self) -> bool {
        self.bits.iter().all(|&byte| byte == 0)
    }

    /// Whether the block around `offset` is held.
    pub(super) fn has(&self, offset: u32) -> bool {
        let (index, bit) = self.place(offset);
        self.bits.get(index).is_some_and(|byte| byte & bit != 0)
    }

    /// The smallest span around all held blocks of `all`.
    pub(super) fn hull(&self, all: Span) -> Span {
        let blocks = all.pieces(self.block_size);
        let held = blocks.filter(|block| self.has(block.start()));
        held.fold(Span::EMPTY, Span::hull)
    }

    /// Holds or frees every block that `span` touches.
    pub(super) fn set(&mut self, span: Span, held: bool) {
        for piece in span.pieces(self.block_size) {
            let (index, bit) = self.place(piece.start());
            if let Some(byte) = self.bits.get_mut(index) {
                *byte = if held { *byte | bit } else { *byte & !bit };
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
