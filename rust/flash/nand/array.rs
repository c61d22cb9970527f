// SPDX-License-Identifier: GPL-2.0

//! Reads and writes of the array, page by page.

use super::{
    bad_blocks, clean_marker, interrupted,
    pages::{Access, Pages},
    walk::{PageWrites, Walk},
    Nand,
};
use crate::flash::{
    error::ensure,
    request::{Integrity, Mode, Progress, Read, Write},
    Bus, Error, Result,
};

fn access_for(mode: Mode) -> Access {
    match mode {
        Mode::Place | Mode::Auto => Access::Array,
        Mode::Raw => Access::RawArray,
    }
}

impl<B: Bus> Nand<B> {
    pub(super) fn read_array(&mut self, mut request: Read<'_>, progress: &mut Progress) -> Result {
        let is_plain = request.oob.is_empty() && request.mode != Mode::Raw;
        if request.data.is_empty() && request.oob.is_empty() {
            // A retry with all data already read: only leaving raw mode had failed.
            return Ok(());
        }
        let (pages, ahead) = (&mut self.pages, &mut self.read_ahead);
        if is_plain && ahead.serve(pages, request.offset, request.data)? {
            progress.advance(request.data, &[]);
        } else {
            pages.with(access_for(request.mode), |pages| {
                let mut walk = Walk::new(request.reborrow(), pages);
                let mut done = *progress;
                while let Some(mut read) = walk.next() {
                    let integrity = pages.read(&mut read)?;
                    // A page counts once a later reply has shown that the chip kept its power.
                    *progress = done;
                    done.advance(read.data, read.spare);
                    count_bitflips(pages, read.page, integrity, &mut done)?;
                    if walk.next_page().is_none() {
                        pages.confirm()?;
                        *progress = done;
                        if integrity == Integrity::CLEAN {
                            ahead.keep_page(pages, read.page, read.columns());
                        }
                    }
                }
                Ok(())
            })?;
        }
        ahead.note_read(pages, request.offset, request.data);
        clean_marker::hide(&mut request, pages);
        Ok(())
    }

    /// Reports progress a block at a time, so that a second try still has the data of the
    /// block's earlier pages.
    pub(super) fn write_array(&mut self, request: Write<'_>, progress: &mut Progress) -> Result {
        let part = self.pages.part;
        let mut walk = Walk::new(request, &self.pages);
        self.pages.confirm()?;
        while let Some(first_page) = walk.next_page() {
            self.require_good_block(first_page)?;
            walk.end_page = part.block_around(first_page).end;
            let result = self.change(|nand| write_in_block(&mut nand.pages, &walk, request.mode));
            walk.end_page = match result {
                Ok(()) => walk.end_page,
                Err(Error::Worn { offset } | Error::Torn { offset }) => part.locate(offset).0,
                Err(_) => first_page,
            };
            for write in walk.by_ref() {
                progress.advance(write.data, write.spare);
            }
            result?;
        }
        Ok(())
    }

    pub(super) fn block_is_bad(&mut self, page: u32) -> Result<bool> {
        // During a scan, a block with data and no mark on page 0 is good, whatever page 1 says.
        // Neither page had bitflips, so ECC cannot have hidden a mark.
        let ahead = &mut self.read_ahead;
        (self.bad_blocks).is_bad(&mut self.pages, page, &mut |pages, first_page| {
            Ok(pages.corrects() && ahead.read_headers(pages, first_page, true)?)
        })
    }

    pub(super) fn require_good_block(&mut self, page: u32) -> Result {
        let offset = self.pages.part.offset_of(page);
        ensure(!self.block_is_bad(page)?, Error::Worn { offset })
    }
}

fn count_bitflips<B: Bus>(
    pages: &mut Pages<B>,
    page: u32,
    integrity: Integrity,
    progress: &mut Progress,
) -> Result {
    progress.count(integrity);
    if matches!(integrity, Integrity::Corrected(1..))
        && bad_blocks::has_mainlines_mark(pages, page)?
    {
        // Mainline and boot loaders take this block for bad. Have UBI move the data.
        let threshold = pages.engine.ecc(pages.part).map_or(0, |ecc| ecc.threshold);
        progress.max_bitflips = progress.max_bitflips.max(threshold);
    }
    Ok(())
}

fn write_in_block<B: Bus>(pages: &mut Pages<B>, walk: &PageWrites<'_>, mode: Mode) -> Result {
    pages.with(access_for(mode), |pages| {
        if (walk.clone()).all(|write| clean_marker::is_all_of(&write, pages)) {
            return Ok(());
        }
        interrupted::resume(pages, walk)?;
        pages.program(walk.clone())
    })
}
