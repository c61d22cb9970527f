// SPDX-License-Identifier: GPL-2.0

//! Programs. NOR chips have no failure flags, so only reading back shows a failure.
//!
//! A program only clears bits, and UBI and JFFS2 rely on that, so a page should read back as its
//! old contents AND the new. Nearly all pages are blank beforehand. Where that is known, the old
//! contents need not be read page by page.
//!
//! Before each read, the workspace is filled with what would fail the check, so that bytes which a
//! controller leaves untouched never pass for the chip's.

use super::{
    link::{Space, Wel},
    witness::{certain_len, TRIES},
    Nor, WORKSPACE_SIZE,
};
use crate::flash::{bytes, event::Event, request::Progress, Bus, Error, Result, Span};

/// Where nearly every NOR keeps its block-protect bits.
pub(super) const USUAL_PROTECTION_BITS: u16 = 0b1111 << 2;
/// How much is checked for blank bytes at once, in a run of short appends.
const APPENDS_AHEAD: u32 = 1024;

impl<B: Bus> Nor<B> {
    pub(super) fn write_array(
        &mut self,
        mut offset: u32,
        mut data: &[u8],
        progress: &mut Progress,
    ) -> Result {
        self.erased.age(self.link.bus.now_us());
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
        self.erased.pause(self.link.bus.now_us());
        Ok(())
    }

    fn write_unverified(&mut self, batch: Span, mut data: &[u8]) -> Result {
        for page in batch.pieces(self.link.part.page_size) {
            let data = bytes::take(&mut data, page.len());
            self.link
                .program(Space::Array, page.start(), data, Wel::Unchecked)?;
        }
        // A line that floats low reads as ready.
        self.link.witnessed(|_| Ok(()))
    }

    fn write_verified(&mut self, batch: Span, mut data: &[u8], progress: &mut Progress) -> Result {
        let blank = self.blank_start_of(batch)?;
        for page in batch.pieces(self.link.part.page_size) {
            let data = bytes::take(&mut data, page.len());
            self.program_verified(Space::Array, page.start(), data, blank.contains(page))?;
            progress.advance(data, &[]);
        }
        Ok(())
    }

    /// As much of the start of `batch` as is known to be blank, or worth finding out.
    fn blank_start_of(&mut self, batch: Span) -> Result<Span> {
        let appends = self.erased.is_continued_by(batch);
        if self.erased.take(batch) {
            return Ok(batch);
        }
        if !appends && batch.first_piece(self.link.part.page_size) == batch {
            return Ok(Span::EMPTY);
        }
        let ahead = Span::at(batch.start(), if appends { APPENDS_AHEAD } else { 0 });
        let looked_at = batch.hull(ahead.first_piece(WORKSPACE_SIZE));
        let looked_at = looked_at.below(self.link.part.size);
        let used = self.find_programmed(Space::Array, looked_at)?;
        let blank = looked_at.below(used.unwrap_or(looked_at.end()));
        // If the chip does not vouch for it, the recovery forgets it.
        self.erased.add(blank.from(batch.end()));
        Ok(blank)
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
            old.fill(0);
            // The program needs WEL anyway.
            self.link.watch()?;
            self.link.read(space, address, old)?;
            old.iter_mut().zip(data).for_each(|(old, new)| *old &= new);
            old
        };

        let (mut failed_at, mut wel) = (0, Wel::Unchecked);
        for _ in 0..TRIES {
            self.link.program(space, address, data, wel)?;
            let pairs = found.iter_mut().zip(expected);
            pairs.for_each(|(byte, right)| *byte = !right);
            if certain_len(expected) < bytes::len(expected) {
                self.link.watch()?;
            }
            self.link.read(space, address, found)?;
            match bytes::first_difference(found, expected) {
                None => return Ok(()),
                Some(position) => failed_at = address.saturating_add(position),
            }
            self.link.bus.note(Event::Mismatch { offset: failed_at });
            // A chip that is still starting up sets no WEL, and would use up the tries.
            wel = Wel::Checked;
        }
        Err(self.blame(space, Span::of(address, data), failed_at))
    }

    /// The first byte of `span`, which fits the workspace, that is not erased. The chip has still
    /// to vouch for the bytes before it.
    pub(super) fn find_programmed(&mut self, space: Space, span: Span) -> Result<Option<u32>> {
        let found = bytes::front(&mut self.workspace, span.len());
        found.fill(0);
        self.link.watch()?;
        self.link
            .read_unvouched(space, span.start(), found, &mut Progress::default())?;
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
        } else if self.copies.in_force().is_some_and(|bits| !protects(bits)) {
            // A dip has brought the stored locks back. Recovery lifts them again.
            Error::NoAnswer
        } else {
            Error::Protected
        }
    }
}
