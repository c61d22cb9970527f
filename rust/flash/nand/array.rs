// SPDX-License-Identifier: GPL-2.0

//! Reading, programming and erasing the NAND array.

use super::{pages::Outcome, setup::Access, Nand};
use crate::flash::{
    bytes,
    error::ensure,
    request::{Integrity, Mode, Progress, Read, Write},
    span::locate,
    wait::elapsed_us,
    Bus, Error, Result, Span,
};

/// How long a page that nobody reads is still taken from the cache. A later read is a new look
/// at the cells, not the rest of the earlier one.
const CACHE_LIFETIME_US: u32 = 1000;

/// A page without bitflips that is still in the chip's cache.
#[derive(Clone, Copy)]
pub(super) struct CachedPage {
    page: u32,
    /// Who asks for these columns again doubts the first answer, and gets a fresh one.
    delivered: Span,
    used_us: u64,
}

fn access(mode: Mode) -> Access {
    match mode {
        Mode::Place | Mode::Auto => Access::Array,
        Mode::Raw => Access::RawArray,
    }
}

impl<B: Bus> Nand<B> {
    /// The spare bytes that `mode` addresses, less the first `skipped`.
    fn oob_window(&self, mode: Mode, skipped: u32) -> Span {
        let window = match mode {
            Mode::Auto => self.part.oob.free,
            Mode::Place | Mode::Raw => Span::new(0, self.part.oob.size),
        };
        window.from(window.start().saturating_add(skipped))
    }

    pub(super) fn read_array(&mut self, mut request: Read<'_>, progress: &mut Progress) -> Result {
        let page_size = self.part.page_size;
        let (mut page, mut column) = locate(request.offset, page_size);
        let mut window = self.oob_window(request.mode, request.oob_offset);
        self.with(access(request.mode), |nand| {
            while !request.data.is_empty() || !request.oob.is_empty() {
                let data = bytes::take_mut(&mut request.data, page_size.saturating_sub(column));
                let oob = bytes::take_mut(&mut request.oob, window.len());
                progress.count(nand.read_page(page, column, data, window.start(), oob)?);
                progress.advance(data, oob);
                (page, column) = (page.saturating_add(1), 0);
                window = nand.oob_window(request.mode, 0);
            }
            Ok(())
        })
    }

    /// Moves only the bytes asked for.
    fn read_page(
        &mut self,
        page: u32,
        column: u32,
        data: &mut [u8],
        oob_offset: u32,
        oob: &mut [u8],
    ) -> Result<Integrity> {
        let oob_column = self.part.page_size.saturating_add(oob_offset);
        let columns = Span::of(column, data).hull(Span::of(oob_column, oob));
        let reusable = self.cached.take().filter(|cached| {
            cached.page == page
                && !cached.delivered.overlaps(columns)
                && elapsed_us(cached.used_us, self.bus.now_us()) < CACHE_LIFETIME_US
        });
        let (integrity, delivered) = match reusable {
            Some(cached) => (Integrity::CLEAN, cached.delivered.hull(columns)),
            None => (self.load_page(page)?, columns),
        };
        self.read_cache(column, data)?;
        self.read_cache(oob_column, oob)?;
        self.confirm()?;
        if integrity == Integrity::CLEAN {
            let used_us = self.bus.now_us();
            self.cached = Some(CachedPage {
                page,
                delivered,
                used_us,
            });
        }
        Ok(integrity)
    }

    pub(super) fn write_array(
        &mut self,
        mut request: Write<'_>,
        progress: &mut Progress,
    ) -> Result {
        let page_size = self.part.page_size;
        let mut offset = request.offset;
        let mut window = self.oob_window(request.mode, request.oob_offset);
        while !request.data.is_empty() || !request.oob.is_empty() {
            ensure(!self.block_is_bad(offset)?, Error::Worn { offset })?;
            let data = bytes::take(&mut request.data, page_size);
            let oob = bytes::take(&mut request.oob, window.len());
            let page = locate(offset, page_size).0;
            let outcome = self.with(access(request.mode), |nand| {
                nand.program_page(page, data, window.start(), oob)
            })?;
            self.require_done(outcome, offset)?;
            progress.advance(data, oob);
            offset = offset.saturating_add(page_size);
            window = self.oob_window(request.mode, 0);
        }
        Ok(())
    }

    pub(super) fn erase_good_block(&mut self, offset: u32) -> Result {
        // Erasing a bad block could lose its mark.
        ensure(!self.block_is_bad(offset)?, Error::Worn { offset })?;
        let outcome = self.erase_block(locate(offset, self.part.page_size).0)?;
        self.require_done(outcome, offset)
    }

    /// The failure flags are also set for a protected block, which is not wear.
    fn require_done(&mut self, outcome: Outcome, offset: u32) -> Result {
        if outcome == Outcome::Done {
            return Ok(());
        }
        let register = self.read_protection()?;
        let protected = self.protection_table().decode(register.into());
        ensure(!protected.overlaps(Span::at(offset, 1)), Error::Protected)?;
        Err(Error::Worn { offset })
    }
}
