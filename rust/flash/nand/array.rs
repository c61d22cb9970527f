// SPDX-License-Identifier: GPL-2.0

//! Reads and writes of the array, page by page.

use super::{
    bad_blocks, clean_marker, interrupted,
    link::{Meanwhile, Then},
    pages::{Access, Pages},
    walk::{PageWrites, Walk},
    Nand,
};
use crate::flash::{
    request::{Integrity, Mode, Progress, Read, Write},
    Bus, Error, Result, Span,
};

fn access_for(mode: Mode) -> Access {
    match mode {
        Mode::Place | Mode::Auto => Access::Array,
        Mode::Raw => Access::RawArray,
    }
}

impl<B: Bus> Nand<B> {
    pub(super) fn read_array(&mut self, mut request: Read<'_>, progress: &mut Progress) -> Result {
        if request.data.is_empty() && request.oob.is_empty() {
            // A retry with all data already read: only leaving raw mode had failed.
            return Ok(());
        }
        let is_plain = request.oob.is_empty() && request.mode != Mode::Raw;
        let (pages, ahead) = (&mut self.pages, &mut self.read_ahead);
        let (mut meanwhile, stride) = ahead.begin(pages, pages.part.locate(request.offset).0);
        // After a raw read the chip has to be idle, to take its ECC back.
        let stride = if request.mode == Mode::Raw { 0 } else { stride };
        pages.with(access_for(request.mode), |pages| {
            let mut walk = Walk::new(request.reborrow(), pages);
            while let Some(mut read) = walk.next() {
                if is_plain && ahead.serve(pages, &mut read)? {
                    progress.advance(read.data, &[]);
                    continue;
                }
                let expected = read.page.wrapping_add(stride);
                let is_expected = stride != 0 && pages.part.offset_of(expected) < pages.part.size();
                let next = walk.next_page().or(is_expected.then_some(expected));
                let then = next.map_or(Then::Confirm, Then::Load);
                let integrity = pages.read(&mut read, meanwhile, then)?;
                meanwhile = Meanwhile::Follows;
                let is_kept = next.is_none() && integrity == Integrity::CLEAN;
                ahead.note(pages, &read, is_kept && pages.can_fetch_after(&read));
                let mut done = *progress;
                done.advance(read.data, read.spare);
                count_bitflips(pages, read.page, integrity, &mut done)?;
                *progress = done;
            }
            Ok(())
        })?;
        clean_marker::hide(&mut request, pages);
        Ok(())
    }

    /// Reports progress a block at a time, so that a second try still has the data of the
    /// block's earlier pages.
    pub(super) fn write_array(&mut self, request: Write<'_>, progress: &mut Progress) -> Result {
        let part = self.pages.part;
        let mut walk = Walk::new(request, &self.pages);
        if !request.oob.is_empty() {
            self.require_spare_is_kept(walk.clone())?;
        }
        if request.mode != Mode::Raw {
            self.require_room(walk.clone())?;
        }
        while let Some(first_page) = walk.next_page() {
            self.bad_blocks.require_good(&mut self.pages, first_page)?;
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

    fn require_spare_is_kept(&self, mut walk: PageWrites<'_>) -> Result {
        let pages = &self.pages;
        if walk
            .any(|write| pages.would_drop_spare(&write) && !clean_marker::is_all_of(&write, pages))
        {
            pages.warn_limited(format_args!("the controller cannot write spare bytes"));
            return Err(Error::Unsupported);
        }
        Ok(())
    }

    /// Refuses a write that would make earlier data unreadable. Whole pages are looked at only right
    /// after a short write to them, as when a program writes the spare bytes first.
    fn require_room(&mut self, walk: PageWrites<'_>) -> Result {
        let (pages, mut partly_written) = (&mut self.pages, Span::EMPTY);
        for write in walk {
            let page = Span::at(pages.part.offset_of(write.page), pages.part.page_size);
            let is_whole = write.columns().len() == page.len();
            // On a second try, the first pages may hold this write's own data.
            if (is_whole && !self.partly_written.contains(page))
                || write.page < pages.link.trail.started_below
                || clean_marker::is_all_of(&write, pages)
            {
                continue;
            }
            self.bad_blocks.require_good(pages, write.page)?;
            if pages.collides(&write)? {
                pages.warn_limited(format_args!(
                    "cannot write to the page {page}: its ECC step already holds data"
                ));
                return Err(Error::Invalid);
            }
            if !is_whole {
                partly_written = partly_written.hull(page);
            }
        }
        if !partly_written.is_empty() {
            self.partly_written = partly_written;
        }
        Ok(())
    }
}

fn count_bitflips<B: Bus>(
    pages: &mut Pages<B>,
    page: u32,
    integrity: Integrity,
    progress: &mut Progress,
) -> Result {
    pages.count(page, integrity, progress);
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
