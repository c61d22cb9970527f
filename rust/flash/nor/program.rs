// SPDX-License-Identifier: GPL-2.0

//! Programs. NOR chips have no failure flags, so only reading back shows a failure.
//!
//! A program only clears bits, and UBI and JFFS2 rely on that, so a page should read back as its
//! old contents AND the new. Nearly all pages are blank beforehand. Where that is known, the old
//! contents need not be read page by page.

use super::{
    link::{Purpose, Space, Wel},
    Nor, WORKSPACE_SIZE,
};
use crate::flash::{bytes, request::Progress, Bus, Error, Result, Span};

/// Where nearly every NOR keeps its block-protect bits.
pub(super) const USUAL_PROTECTION_BITS: u16 = 0b1111 << 2;

impl<B: Bus> Nor<B> {
    pub(super) fn write_array(
        &mut self,
        mut offset: u32,
        mut data: &[u8],
        progress: &mut Progress,
    ) -> Result {
        while !data.is_empty() {
            // Write page by page while the wide read is unproven, so that the first page can prove
            // it. Until then reads use one lane.
            let limit = match self.verifies && self.link.doubts_wide_read {
                true => self.link.part.page_size,
                false => WORKSPACE_SIZE,
            };
            let batch = Span::of(offset, data).first_piece(limit);
            offset = batch.end();
            let data = bytes::take(&mut data, batch.len());
            if self.verifies {
                self.write_verified(batch, data, progress)?;
                self.try_wide_read_on(batch.start(), data)?;
            } else {
                self.write_unverified(batch, data)?;
                progress.advance(data, &[]);
            }
        }
        Ok(())
    }

    fn write_unverified(&mut self, batch: Span, mut data: &[u8]) -> Result {
        for page in batch.pieces(self.link.part.page_size) {
            let data = bytes::take(&mut data, page.len());
            self.link
                .program(Space::Array, page.start(), data, Wel::Unchecked)?;
        }
        // A line that floats low reads as ready.
        self.link.confirm()
    }

    fn write_verified(&mut self, batch: Span, mut data: &[u8], progress: &mut Progress) -> Result {
        let page_size = self.link.part.page_size;
        let blank = if self.erased.contains(batch) {
            batch
        } else if batch.first_piece(page_size) == batch {
            Span::EMPTY
        } else {
            let used = self.find_programmed(Purpose::BeforeProgram, Space::Array, batch)?;
            batch.below(used.unwrap_or(batch.end()))
        };
        if self.erased.overlaps(batch) {
            self.erased = self.erased.from(batch.end());
        }
        for page in batch.pieces(page_size) {
            let data = bytes::take(&mut data, page.len());
            self.program_verified(Space::Array, page.start(), data, blank.contains(page))?;
            progress.advance(data, &[]);
        }
        Ok(())
    }

    /// Programs bytes within one page, and reads them back.
    pub(super) fn program_verified(
        &mut self,
        space: Space,
        address: u32,
        data: &[u8],
        is_blank: bool,
    ) -> Result {
        let mut workspace = &mut *self.workspace;
        let found = bytes::take_mut(&mut workspace, bytes::len(data));
        let expected = if is_blank {
            data
        } else {
            let old = bytes::take_mut(&mut workspace, bytes::len(data));
            self.link
                .read_for(Purpose::BeforeProgram, space, address, old)?;
            old.iter_mut().zip(data).for_each(|(old, new)| *old &= new);
            old
        };

        // A dip in the supply leaves no trace but a torn page, so one failure is not yet wear.
        // The second try checks WEL, which a chip that is still starting up does not set.
        let mut failed_at = 0;
        for wel in [Wel::Unchecked, Wel::Checked] {
            self.link.program(space, address, data, wel)?;
            self.link.read_for(Purpose::Verify, space, address, found)?;
            match bytes::first_difference(found, expected) {
                None => return Ok(()),
                Some(position) => failed_at = address.saturating_add(position),
            }
        }
        Err(self.blame(space, Span::of(address, data), failed_at))
    }

    /// The first byte of `span`, which fits the workspace, that is not erased.
    pub(super) fn find_programmed(
        &mut self,
        purpose: Purpose,
        space: Space,
        span: Span,
    ) -> Result<Option<u32>> {
        let found = bytes::front(&mut self.workspace, span.len());
        self.link.read_for(purpose, space, span.start(), found)?;
        Ok(bytes::first_programmed(found).map(|position| span.start().saturating_add(position)))
    }

    /// Why a program or an erase of `span` keeps failing at `offset`.
    pub(super) fn blame(&mut self, space: Space, span: Span, offset: u32) -> Error {
        let status = match self.link.read_status() {
            Ok(status) => status,
            Err(error) => return error,
        };
        let protection = self.link.part.protection();
        let protects = |status| match protection {
            Some(protection) => protection.decode(status).overlaps(span),
            // Without a table the request could not be checked beforehand.
            None => status & USUAL_PROTECTION_BITS != 0,
        };
        if space != Space::Array || !protects(status) {
            Error::Worn { offset }
        } else if self.volatile_protection.is_some_and(|bits| !protects(bits)) {
            // A dip has brought the stored locks back. Recovery lifts them again.
            Error::NoAnswer
        } else {
            Error::Protected
        }
    }
}
