// SPDX-License-Identifier: GPL-2.0

//! Erasing, in an order that suits JFFS2 if power fails part-way.
//!
//! JFFS2 works in blocks of 32 sectors here, and keeps no clean markers. That makes two rules:
//!
//! - It takes a block for erased if its first sector is blank, so that one must be blank last.
//! - It drops the record of a deletion along with the block that holds the deleted entry too, so
//!   earlier sectors must lose their data no later than those after them.
//!
//! Nothing says in which order Erase Block clears its sectors, so the raw and the tagged layout
//! erase the others in ascending order, and the first last. The tagged layout also begins by
//! overwriting the first with zeros. The raw one cannot: a write passes through the erased
//! state, which is valid data there. Only the remapped layout erases a block at one moment.

use super::{tagged::FRESH, NexFlash, BLANK, SECTORS_PER_BLOCK, SECTOR_SIZE};
use crate::flash::{error::ensure, Bus, Result, Span};

impl<B: Bus> NexFlash<B> {
    /// Erases the block or sector at the end of `span`, and returns what is left. Going downwards
    /// keeps the first rule wherever a partition starts.
    pub(super) fn erase_last(&mut self, span: Span) -> Result<Span> {
        self.prepare_change(span)?;
        let start = self.layout.locate(span.start()).0;
        let end = self.layout.locate(span.end()).0;
        let is_block =
            end % SECTORS_PER_BLOCK == 0 && end.saturating_sub(start) >= SECTORS_PER_BLOCK;
        let count = if is_block { SECTORS_PER_BLOCK } else { 1 };
        let first = end.saturating_sub(count);

        if let Some(remap) = &mut self.remap {
            let is_erased = match is_block {
                true => remap.erase_block(&mut self.cells, first, self.verify)?,
                false => remap.erase_sector(&mut self.cells, first, self.verify)?,
            };
            ensure(is_erased, self.worn(first))?;
        } else if self.layout.has_ecc() || (is_block && self.has_data_behind(first)?) {
            self.erase_in_order(first, count)?;
        } else {
            self.erase_at_once(first, count)?;
        }
        self.cells.link.write_disable()?;
        Ok(span.below(first.saturating_mul(self.layout.data_size())))
    }

    /// Whether a sector other than `first` in its block holds data.
    fn has_data_behind(&mut self, first: u32) -> Result<bool> {
        let mut has_data = false;
        let link = &mut self.cells.link;
        link.scan(first | 1, SECTORS_PER_BLOCK - 1, &mut |_, image| {
            has_data = *image != BLANK && *image != FRESH;
            !has_data
        })?;
        Ok(has_data)
    }

    /// Erases what it can, and then reports the first sector that is bad.
    fn erase_in_order(&mut self, first: u32, count: u32) -> Result {
        if count > 1 && self.layout.has_ecc() && !self.sector_is_bad(first)? {
            self.write_sector(first, &mut [0; SECTOR_SIZE as usize])?;
        }
        let mut result = Ok(());
        for sector in (1..count).chain([0]).map(|index| first | index) {
            if self.sector_is_bad(sector)? {
                result = result.and(self.require_good(sector));
            } else if self.layout.has_ecc() {
                // A real erase would take the tag with it.
                self.write_sector(sector, &mut { BLANK })?;
            } else {
                self.erase_at_once(sector, 1)?;
            }
        }
        result
    }

    fn erase_at_once(&mut self, first: u32, count: u32) -> Result {
        let failed = self.cells.erase(first, count, self.verify)?;
        failed.map_or(Ok(()), |sector| Err(self.worn(sector)))
    }
}
