// SPDX-License-Identifier: GPL-2.0

//! Bad-block marks: a first spare byte other than FFh on page 0 or page 1.

use super::{setup::Access, Nand};
use crate::flash::{
    blocks::Block, error::ensure, request::Integrity, span::locate, Bus, Error, Result, ERASED,
};

const MARK: [u8; 2] = [0x00; 2];
/// A mark with no more zero bits than this may be bitflips.
const MAX_FLIPS_IN_MARK: u32 = 2;

impl<B: Bus> Nand<B> {
    /// The block that holds `offset`, and its pages that can carry a mark.
    fn marked_pages(&self, offset: u32) -> (u32, [u32; 2]) {
        let block = locate(offset, self.part.block_size()).0;
        let first = block.saturating_mul(self.part.pages_per_block);
        (block, [first, first.saturating_add(1)])
    }

    /// Looks at a block's marks the first time that it is asked about.
    pub(super) fn block_is_bad(&mut self, offset: u32) -> Result<bool> {
        let (block, pages) = self.marked_pages(offset);
        if let Some(bad) = self.blocks.is_bad(block) {
            return Ok(bad);
        }
        let bad = self.has_mark(pages)?;
        self.blocks.set_bad(block, bad);
        Ok(bad)
    }

    fn has_mark(&mut self, pages: [u32; 2]) -> Result<bool> {
        // ECC could take a faint factory mark for bitflips and remove it.
        let marks = match self.with(Access::RawArray, |nand| nand.read_marks(pages)) {
            Err(Error::Frozen) => self.read_marks(pages)?,
            result => result?,
        };
        for (page, mark) in pages.into_iter().zip(marks) {
            if mark != ERASED && !self.is_bitflip(page, mark)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read_marks(&mut self, pages: [u32; 2]) -> Result<[u8; 2]> {
        let mut marks = [ERASED; 2];
        for (page, mark) in pages.into_iter().zip(&mut marks) {
            self.load_page(page)?;
            *mark = self.cached_mark()?;
        }
        self.confirm()?;
        Ok(marks)
    }

    fn cached_mark(&mut self) -> Result<u8> {
        let mut mark = [ERASED];
        self.read_cache(self.part.page_size, &mut mark)?;
        Ok(u8::from_be_bytes(mark))
    }

    /// Whether `mark` is only a bitflip in a page of valid data, which must not go missing.
    fn is_bitflip(&mut self, page: u32, mark: u8) -> Result<bool> {
        if mark.count_zeros() > MAX_FLIPS_IN_MARK {
            return Ok(false);
        }
        let is_data = self.load_page(page)? != Integrity::Uncorrectable
            && self.cached_mark()? == ERASED
            && !self.cache_holds(&[])?;
        self.confirm()?;
        Ok(is_data)
    }

    pub(super) fn mark_block_bad(&mut self, offset: u32) -> Result {
        let (block, pages) = self.marked_pages(offset);
        let [first_page, _] = pages;
        // Pages have to be programmed in order, hence the erase. A worn block may well report
        // failures here and still take the mark, so only reading it back counts.
        let _ = self.erase_block(first_page)?;
        self.blocks.set(block, Block::Unknown);
        self.with(Access::RawArray, |nand| {
            pages
                .into_iter()
                .try_for_each(|page| nand.program_page(page, &[], 0, &MARK).map(drop))
        })?;
        let marked = self.has_mark(pages)?;
        self.blocks.set_bad(block, true);
        ensure(marked, Error::Worn { offset })
    }
}
