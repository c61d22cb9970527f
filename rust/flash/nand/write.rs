// SPDX-License-Identifier: GPL-2.0

//! Programming and erasing the NAND array.

use super::{
    busy::{Next, Outcome, Running},
    Nand,
};
use crate::flash::{
    bytes,
    error::ensure,
    request::{Mode, Progress, Write},
    span::locate,
    Bus, Error, Result, Span, ERASED,
};

/// What a write puts into one page. The rest of the page is left as it is.
#[derive(Clone, Copy, Default)]
pub(super) struct PageWrite<'a> {
    pub(super) page: u32,
    pub(super) column: u32,
    pub(super) data: &'a [u8],
    pub(super) oob_column: u32,
    pub(super) oob: &'a [u8],
}

impl PageWrite<'_> {
    pub(super) fn is_blank(&self) -> bool {
        bytes::first_programmed(self.data).is_none() && bytes::first_programmed(self.oob).is_none()
    }
}

/// The pages of a write, up to but without `end_page`.
#[derive(Clone)]
pub(super) struct PageWrites<'a> {
    /// The next page, with all the bytes that are left.
    rest: PageWrite<'a>,
    page_size: u32,
    oob_columns: Span,
    end_page: u32,
}

impl<'a> Iterator for PageWrites<'a> {
    type Item = PageWrite<'a>;

    fn next(&mut self) -> Option<PageWrite<'a>> {
        let rest = &mut self.rest;
        if rest.page >= self.end_page || (rest.data.is_empty() && rest.oob.is_empty()) {
            return None;
        }
        let oob_len = self.oob_columns.from(rest.oob_column).len();
        let write = PageWrite {
            data: bytes::take(&mut rest.data, self.page_size.saturating_sub(rest.column)),
            oob: bytes::take(&mut rest.oob, oob_len),
            ..*rest
        };
        rest.page = rest.page.saturating_add(1);
        (rest.column, rest.oob_column) = (0, self.oob_columns.start());
        Some(write)
    }
}

impl<B: Bus> Nand<B> {
    /// Reports progress a block at a time, so that a second try still has the data of the
    /// block's earlier pages.
    pub(super) fn write_array(&mut self, request: Write<'_>, progress: &mut Progress) -> Result {
        let (page, column) = locate(request.offset, self.part.page_size);
        let mut pages = PageWrites {
            rest: PageWrite {
                page,
                column,
                data: request.data,
                oob_column: self.oob_columns(request.mode, request.oob_offset).start(),
                oob: request.oob,
            },
            page_size: self.part.page_size,
            oob_columns: self.oob_columns(request.mode, 0),
            end_page: page,
        };
        self.confirm()?;
        while !pages.rest.data.is_empty() || !pages.rest.oob.is_empty() {
            let first_page = pages.rest.page;
            self.require_good_block(first_page)?;
            pages.end_page = self.part.block_around(first_page).end;
            let result = self.write_in_block(&pages, request.mode);
            pages.end_page = match result {
                Ok(()) => pages.end_page,
                Err(Error::Worn { offset } | Error::Torn { offset }) => self.part.page_at(offset),
                Err(_) => first_page,
            };
            for write in pages.by_ref() {
                progress.advance(write.data, write.oob);
            }
            result?;
        }
        Ok(())
    }

    fn write_in_block(&mut self, pages: &PageWrites<'_>, mode: Mode) -> Result {
        self.with(self.access_for(mode), |nand| {
            nand.resume_write(pages)?;
            nand.program_pages(pages)
        })?;
        self.trail.clear();
        Ok(())
    }

    /// For each page: WRITE ENABLE, PROGRAM LOAD, PROGRAM EXECUTE, GET FEATURE.
    fn program_pages(&mut self, pages: &PageWrites<'_>) -> Result {
        let mut running = None;
        for write in pages.clone() {
            // A blank page stays unprogrammed, so that it can still take data later.
            if self.trail.is_done(write.page) || !self.changes_cells(&write) {
                continue;
            }
            self.assemble_image(&write);
            match running.take() {
                Some(earlier) => self.finish_program(earlier, Next::Program)?,
                None => self.write_enable()?,
            }
            self.load_image()?;
            self.trail.note_started(write.page);
            let started = self.begin_program(write.page)?;
            if started.began_with_power {
                self.trail.note_done_below(write.page);
            }
            if self.load_is_proven {
                running = Some(started);
            } else {
                self.finish_program(started, Next::Nothing)?;
                self.prove_load(&write)?;
            }
        }
        running.map_or(Ok(()), |last| self.finish_program(last, Next::Nothing))
    }

    fn finish_program(&mut self, running: Running, next: Next) -> Result {
        let page = running.page;
        let outcome = self.finish_change(running, next)?;
        self.require_done(outcome, page)
    }

    pub(super) fn changes_cells(&self, write: &PageWrite<'_>) -> bool {
        !self.without_parity(write).is_blank() && !self.is_clean_marker(write)
    }

    /// `write` less any bytes in the parity area, which the chip fills itself while ECC is on.
    pub(super) fn without_parity<'a>(&self, write: &PageWrite<'a>) -> PageWrite<'a> {
        let mut write = *write;
        if self.ecc_is_on() {
            let room = self.user_columns().from(write.oob_column).len();
            write.oob = bytes::take(&mut write.oob, room);
        }
        write
    }

    /// Puts a page together, so that one transfer can load it.
    pub(super) fn assemble_image(&mut self, write: &PageWrite<'_>) {
        let write = self.without_parity(write);
        self.copies.forget_all();
        self.image.fill(ERASED);
        bytes::copy(&mut self.image, write.column, write.data);
        bytes::copy(&mut self.image, write.oob_column, write.oob);
    }

    /// Programs one page, with no second try: for marks and OTP.
    pub(super) fn program_page(&mut self, write: &PageWrite<'_>) -> Result<Outcome> {
        self.assemble_image(write);
        self.write_enable()?;
        self.load_image()?;
        self.program_cache(write.page)
    }

    pub(super) fn program_cache(&mut self, page: u32) -> Result<Outcome> {
        // After a loss of power, a program meant for OTP would reach the array.
        self.confirm()?;
        self.trail.note_started(page);
        let running = self.begin_program(page)?;
        self.finish_change(running, Next::Nothing)
    }

    pub(super) fn erase_good_block(&mut self, first_page: u32) -> Result {
        // Erasing a bad block could lose its mark.
        self.require_good_block(first_page)?;
        let outcome = self.erase_block(first_page)?;
        self.trail.clear();
        self.require_done(outcome, first_page)
    }

    /// Turns a failed `outcome` into `Worn`, or `Protected` if the block is locked: the chip sets
    /// the same flags for both.
    pub(super) fn require_done(&mut self, outcome: Outcome, page: u32) -> Result {
        if outcome == Outcome::Done {
            return Ok(());
        }
        let offset = self.part.offset_of(page);
        let protected = self.protection_table().decode(self.protection.into());
        ensure(!protected.overlaps(Span::at(offset, 1)), Error::Protected)?;
        Err(Error::Worn { offset })
    }
}
