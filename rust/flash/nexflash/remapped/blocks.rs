// SPDX-License-Identifier: GPL-2.0

//! Writes and erases in the remapped layout, where the erase of a block is all or nothing.
//!
//! An erase that is cut short may leave any of the block's 32 sectors intact, and JFFS2 would then
//! bring deleted files back. So a block whose first sector is all ones is *closed*: all of it
//! counts as erased, whatever the other sectors hold. An erase closes the block first. If that
//! is cut, it can leave just the tag, so a first sector that looks factory-fresh closes it too.
//!
//! That suits a block that is written from its start. Before any other use could leave data behind
//! a first sector of all ones, the table marks the block as *pinned*, which keeps it from closing.

use super::{correct, zero_bits, Remap};
use crate::flash::{
    blocks::Block,
    nexflash::{
        cells::{Cells, Verify},
        tagged::{FRESH, TAG},
        Sector, BLANK, SECTORS_PER_BLOCK,
    },
    Bus, Result,
};

/// How many zero bits the cut erases of a worn sector may leave.
const WORN_BITS: u32 = 8;

/// What the first sector of a block holds, give or take a bit.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Lid {
    Blank,
    /// Nothing but the tag.
    Tag,
    /// What a cut erase leaves of either. It hides no data, but an empty block counts as closed.
    TornTag,
    Open,
}

/// Each method that changes something returns false if it has run out of spares.
impl<B: Bus> Remap<B> {
    pub(in super::super) fn is_closed(
        &mut self,
        cells: &mut Cells<B>,
        sector: u32,
    ) -> Result<bool> {
        let block = sector / SECTORS_PER_BLOCK;
        if self.table.is_pinned(block) || self.blocks.get(block) == Block::Good {
            return Ok(false);
        }
        let is_closed = match self.lid(cells, sector)? {
            Lid::Blank | Lid::Tag => true,
            Lid::TornTag => !self.has_other_data(cells, first_of(sector))?,
            Lid::Open => false,
        };
        if !is_closed {
            self.blocks.set(block, Block::Good);
        }
        Ok(is_closed)
    }

    #[inline(never)] // Keeps its buffer off its callers' frames.
    fn lid(&self, cells: &mut Cells<B>, sector: u32) -> Result<Lid> {
        let mut image = BLANK;
        cells.read(self.place(first_of(sector)), &mut image)?;
        let [tag, rest @ ..] = &image;
        let has_only_tag = tag & TAG == TAG && zero_bits(rest) <= WORN_BITS;
        correct(&mut image);
        Ok(if image == BLANK {
            Lid::Blank
        } else if image == FRESH {
            Lid::Tag
        } else if has_only_tag {
            Lid::TornTag
        } else {
            Lid::Open
        })
    }

    /// Forgets which blocks are open, and which are erased.
    pub(in super::super) fn forget_blocks(&mut self) {
        for block in 0..self.table.sectors() / SECTORS_PER_BLOCK {
            self.blocks.set(block, Block::Unknown);
        }
    }

    pub(in super::super) fn abandon(&mut self) {
        self.erasing = None;
    }

    /// Whether any other sector in the block of `sector` holds data.
    pub(in super::super) fn has_other_data(
        &self,
        cells: &mut Cells<B>,
        sector: u32,
    ) -> Result<bool> {
        cells.has_other_data(sector, &|sector| self.place(sector), correct)
    }

    pub(in super::super) fn write(
        &mut self,
        cells: &mut Cells<B>,
        sector: u32,
        image: &Sector,
        verify: Verify,
    ) -> Result<bool> {
        let block = sector / SECTORS_PER_BLOCK;
        let is_first = sector == first_of(sector);
        let is_erased = self.blocks.get(block) == Block::Erased;
        let is_ready = if is_erased || self.is_closed(cells, sector)? {
            // The erase that closed it may not have finished.
            (is_erased || self.erase_block(cells, first_of(sector), verify)?)
                && (is_first || self.pin(cells, block, true)?)
        } else {
            self.protect_others(cells, sector)?
        };
        if !is_ready {
            return Ok(false);
        }
        self.blocks.set(block, Block::Unknown);
        let is_written = cells.write(self.place(sector), image, verify)?
            || self.replace(cells, sector, image)?;
        if is_written {
            self.blocks.set(block, Block::Good);
        }
        Ok(is_written)
    }

    pub(in super::super) fn erase_sector(
        &mut self,
        cells: &mut Cells<B>,
        sector: u32,
        verify: Verify,
    ) -> Result<bool> {
        // An erase that was cut is repeated, even if it has closed the block.
        if self.erasing != Some(sector) {
            if self.is_closed(cells, sector)? {
                return Ok(true);
            }
            if !self.protect_others(cells, sector)? {
                return Ok(false);
            }
        }
        self.erasing = Some(sector);
        let is_erased = self.clear(cells, sector, verify)?;
        self.erasing = None;
        Ok(is_erased)
    }

    pub(in super::super) fn erase_block(
        &mut self,
        cells: &mut Cells<B>,
        first: u32,
        verify: Verify,
    ) -> Result<bool> {
        let block = first / SECTORS_PER_BLOCK;
        self.blocks.set(block, Block::Unknown);
        // A cut erase of the tag would open a closed block, and so would one that wears a blank
        // sector out. So old data behind either has to go first.
        let is_closed = self.pin(cells, block, false)?
            && (!matches!(self.lid(cells, first)?, Lid::Blank | Lid::Tag)
                || !self.has_other_data(cells, first)?
                || self.clear_others(cells, first, verify)?)
            && self.clear(cells, first, verify)?;
        // Erase Block would take the factory's mark off a restricted sector.
        let is_erased = is_closed
            && ((!self.has_stand_in(block)
                && cells.erase(first, SECTORS_PER_BLOCK, verify)?.is_none())
                || self.clear_others(cells, first, verify)?);
        if is_erased {
            self.blocks.set(block, Block::Erased);
        }
        Ok(is_erased)
    }

    fn clear_others(&mut self, cells: &mut Cells<B>, first: u32, verify: Verify) -> Result<bool> {
        for index in 1..SECTORS_PER_BLOCK {
            if !self.clear(cells, first | index, verify)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn clear(&mut self, cells: &mut Cells<B>, sector: u32, verify: Verify) -> Result<bool> {
        if sector == first_of(sector) {
            self.blocks.set(sector / SECTORS_PER_BLOCK, Block::Unknown);
        }
        Ok(cells.erase(self.place(sector), 1, verify)?.is_none()
            || self.replace(cells, sector, &BLANK)?)
    }

    /// Pins an open block before its first sector changes. Even a write erases that for a moment.
    fn protect_others(&mut self, cells: &mut Cells<B>, sector: u32) -> Result<bool> {
        let block = sector / SECTORS_PER_BLOCK;
        Ok(sector != first_of(sector)
            || self.table.is_pinned(block)
            || !self.has_other_data(cells, sector)?
            || self.pin(cells, block, true)?)
    }

    fn pin(&mut self, cells: &mut Cells<B>, block: u32, is_pinned: bool) -> Result<bool> {
        if self.table.is_pinned(block) != is_pinned {
            // A request that WP# refuses must leave the table in memory alone too.
            cells.link.write_enable()?;
            self.blocks.set(block, Block::Unknown);
            self.table.toggle_pin(block);
            self.note_change();
        }
        self.store(cells)
    }
}

fn first_of(sector: u32) -> u32 {
    sector & !(SECTORS_PER_BLOCK - 1)
}
