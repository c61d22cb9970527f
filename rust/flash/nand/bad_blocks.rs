// SPDX-License-Identifier: GPL-2.0

//! Bad-block marks: a first spare byte other than FFh on page 0 or page 1.
//!
//! Mainline and most boot loaders look at two bytes of page 0 instead. Where the rules differ, a
//! block that holds data stays good, so that the data can still be reached.

use super::{setup::Access, write::PageWrite, Nand};
use crate::flash::{
    blocks::Block, error::ensure, request::Integrity, Bus, Error, Result, Span, ERASED,
};

/// The first two spare bytes of a page.
type Mark = [u8; 2];

const BAD: Mark = [0x00; 2];
const NO_MARK: Mark = [ERASED; 2];
/// A mark with no more zero bits than this may be bitflips.
const MAX_FLIPS_IN_MARK: u32 = 2;

/// The pages of a block that can carry a mark.
fn marked_pages(first_page: u32) -> [u32; 2] {
    [first_page, first_page.saturating_add(1)]
}

impl<B: Bus> Nand<B> {
    /// Looks at the marks of the block around `page` the first time that it is asked about.
    pub(super) fn block_is_bad(&mut self, page: u32) -> Result<bool> {
        let block = self.part.locate_page(page).0;
        if self.bus.ignores_marks() {
            // The user is free to erase or write marks now.
            self.blocks.set(block, Block::Unknown);
            return Ok(false);
        }
        if let Some(is_bad) = self.blocks.is_bad(block) {
            return Ok(is_bad);
        }
        let first_page = self.part.block_around(page).start;
        // Shortcut during a scan: a block with data and no mark on page 0 is good, whatever page 1
        // says. Neither page had bitflips, so ECC cannot have hidden a mark.
        let is_in_use = self.ecc_is_on() && self.read_headers_ahead(first_page, true)?;
        let is_bad = !is_in_use && self.look_up_marks(first_page)?;
        self.blocks.set_bad(block, is_bad);
        Ok(is_bad)
    }

    pub(super) fn require_good_block(&mut self, page: u32) -> Result {
        let offset = self.part.offset_of(page);
        ensure(!self.block_is_bad(page)?, Error::Worn { offset })
    }

    fn look_up_marks(&mut self, first_page: u32) -> Result<bool> {
        let marks = self.read_marks(first_page)?;
        let is_bad = self.marks_mean_bad(first_page, marks)?;
        let [mainlines_mark, _] = marks;
        if is_bad != (mainlines_mark != NO_MARK) {
            let offset = self.part.offset_of(first_page);
            let (ours, theirs) = if is_bad {
                ("bad", "good")
            } else {
                ("good", "bad")
            };
            self.bus.warn(format_args!(
                "the block at {offset:#x} is {ours}, but spinand and boot loaders take it for {theirs}"
            ));
        }
        Ok(is_bad)
    }

    fn marks_mean_bad(&mut self, first_page: u32, marks: [Mark; 2]) -> Result<bool> {
        let [[first_mark, _], [second_mark, _]] = marks;
        let is_faint = |mark: u8| mark.count_zeros() <= MAX_FLIPS_IN_MARK;
        if first_mark == ERASED && second_mark == ERASED {
            return Ok(false);
        }
        if !is_faint(first_mark) {
            return Ok(true);
        }
        let [_, second_page] = marked_pages(first_page);
        let is_in_use = if is_faint(second_mark) {
            self.holds_data(first_page)? || self.holds_data(second_page)?
        } else {
            // Mainline ignores a mark on page 1, and may have filled the block.
            self.ecc_is_on()
                && self.holds_data(first_page)?
                && self.load_page(second_page)? != Integrity::Uncorrectable
        };
        self.confirm()?;
        Ok(!is_in_use)
    }

    /// Whether `page` is readable and not blank. With ECC on, a mark that survives correction was
    /// written on purpose, and rules the page out.
    fn holds_data(&mut self, page: u32) -> Result<bool> {
        Ok(self.load_page(page)? != Integrity::Uncorrectable
            && (!self.ecc_is_on() || matches!(self.cached_mark()?, [ERASED, _]))
            && !self.cache_is_blank(Span::new(0, self.part.page_size))?)
    }

    fn read_marks(&mut self, first_page: u32) -> Result<[Mark; 2]> {
        let mut marks = [NO_MARK; 2];
        // ECC could take a factory mark for bitflips and remove it.
        self.without_ecc(&mut |nand| {
            for (page, mark) in marked_pages(first_page).into_iter().zip(&mut marks) {
                nand.load_page(page)?;
                *mark = nand.cached_mark()?;
            }
            nand.confirm()
        })?;
        Ok(marks)
    }

    pub(super) fn cached_page_is_marked(&mut self) -> Result<bool> {
        Ok(self.cached_mark()? != NO_MARK)
    }

    fn cached_mark(&mut self) -> Result<Mark> {
        let mut mark = NO_MARK;
        self.read_cache(self.part.page_size, &mut mark)?;
        Ok(mark)
    }

    /// Whether one of the bitflips that ECC has just corrected in `page` is in mainline's mark.
    pub(super) fn has_flip_in_mark(&mut self, page: u32, integrity: Integrity) -> Result<bool> {
        if self.part.locate_page(page).1 != 0 || integrity == Integrity::Uncorrectable {
            return Ok(false);
        }
        let [mark, _] = self.read_marks(page)?;
        Ok(mark != NO_MARK)
    }

    /// Runs `work` with ECC off, or with ECC on if WP# holds the configuration register.
    fn without_ecc(&mut self, work: &mut dyn FnMut(&mut Self) -> Result) -> Result {
        match self.with(Access::RawArray, &mut *work) {
            Err(Error::Frozen) => work(self),
            result => result,
        }
    }

    pub(super) fn mark_block_bad(&mut self, first_page: u32) -> Result {
        // Pages have to be programmed in order, hence the erase. A worn block may well report
        // failures here and still take the mark, so only reading it back counts.
        let _ = self.erase_block(first_page)?;
        let block = self.part.locate_page(first_page).0;
        self.blocks.set(block, Block::Unknown);
        self.without_ecc(&mut |nand| {
            marked_pages(first_page).into_iter().try_for_each(|page| {
                let mark = PageWrite {
                    page,
                    oob_column: nand.part.page_size,
                    oob: &BAD,
                    ..PageWrite::default()
                };
                nand.program_page(&mark).map(drop)
            })
        })?;
        self.trail.clear();
        let marks = self.read_marks(first_page)?;
        if !self.marks_mean_bad(first_page, marks)? {
            // An error would make UBI read-only. It finds the block worn again after a reboot.
            let offset = self.part.offset_of(first_page);
            self.bus.warn(format_args!(
                "the block at {offset:#x} does not take a mark: it is bad until the next probe"
            ));
        }
        self.blocks.set_bad(block, true);
        Ok(())
    }
}
