// SPDX-License-Identifier: GPL-2.0

//! Reading the NAND array.

use super::{
    copies::{CachedPage, HEADER_LEN},
    Nand,
};
use crate::flash::{
    bytes,
    request::{Integrity, Mode, Progress, Read},
    span::locate,
    Bus, Result, Span, ERASED,
};

impl<B: Bus> Nand<B> {
    pub(super) fn read_array(&mut self, mut request: Read<'_>, progress: &mut Progress) -> Result {
        let (page, column) = locate(request.offset, self.part.page_size);
        let is_plain = request.oob.is_empty() && request.mode != Mode::Raw;
        if request.data.is_empty() && request.oob.is_empty() {
            // A retry with all data already read: only leaving raw mode had failed.
            return Ok(());
        }
        if is_plain && self.read_from_copies(page, column, request.data)? {
            progress.advance(request.data, &[]);
        } else {
            let access = self.access_for(request.mode);
            self.with(access, |nand| nand.read_pages(&mut request, progress))?;
        }
        let place = self.part.locate_page(page).1;
        self.copies.note_read(page, place, column, request.data);
        self.hide_clean_marker(&mut request);
        Ok(())
    }

    /// Moves only the bytes asked for. A page counts as read once the chip has shown that it kept
    /// its power, which it does while it loads the next.
    fn read_pages(&mut self, request: &mut Read<'_>, progress: &mut Progress) -> Result {
        let page_size = self.part.page_size;
        let (mut page, mut column) = locate(request.offset, page_size);
        let (mut all_data, mut all_oob) = (&mut *request.data, &mut *request.oob);
        let mut oob_columns = self.oob_columns(request.mode, request.oob_offset);
        let mut read = *progress;
        loop {
            let data = bytes::take_mut(&mut all_data, page_size.saturating_sub(column));
            let oob = bytes::take_mut(&mut all_oob, oob_columns.len());

            let integrity = self.load_page(page)?;
            *progress = read;
            self.read_cache(column, data)?;
            self.read_cache(oob_columns.start(), oob)?;
            if bytes::ends_idle(data) || bytes::ends_idle(oob) {
                self.require_config()?;
            }
            read.advance(data, oob);
            read.count(integrity);
            if integrity != Integrity::CLEAN && self.has_flip_in_mark(page, integrity)? {
                // Mainline and boot loaders take this block for bad. Have UBI move the data.
                read.max_bitflips = read.max_bitflips.max(self.part.ecc.threshold);
            }

            if all_data.is_empty() && all_oob.is_empty() {
                self.confirm()?;
                *progress = read;
                if integrity == Integrity::CLEAN {
                    self.keep_page(page, Span::of(column, data), Span::EMPTY);
                }
                return Ok(());
            }
            (page, column) = (page.saturating_add(1), 0);
            oob_columns = self.oob_columns(request.mode, 0);
        }
    }

    /// Serves a read from the cached page or headers, and returns false if it cannot. A second
    /// sequential read within a page fetches the rest of that page.
    fn read_from_copies(&mut self, page: u32, column: u32, data: &mut [u8]) -> Result<bool> {
        self.copies.expire(self.bus.now_us());
        if column == 0 && self.read_header(page, data)? {
            return Ok(true);
        }
        let columns = Span::of(column, data);
        let rest = Span::new(column, self.part.page_size);
        let cached = self.copies.take_page(page, columns);
        let Some(mut cached) = cached.filter(|_| rest.contains(columns)) else {
            return Ok(false);
        };
        if !cached.fetched.contains(columns) {
            let goes_on = cached.delivered.end() == column;
            cached.fetched = if goes_on { rest } else { columns };
            self.fetch_image(cached.fetched)?;
            if bytes::ends_idle(bytes::within_mut(&mut self.image, cached.fetched)) {
                self.require_config()?;
            }
            self.confirm()?;
        }
        bytes::copy(data, 0, bytes::within_mut(&mut self.image, columns));
        self.keep_page(page, cached.delivered.hull(columns), cached.fetched);
        Ok(true)
    }

    /// Serves UBI's scan, which reads the start of the first two pages of every block.
    fn read_header(&mut self, page: u32, data: &mut [u8]) -> Result<bool> {
        if self.copies.take_header(page, data) {
            return Ok(true);
        }
        let starts_block = self.part.locate_page(page).1 == 0 && data.len() == HEADER_LEN;
        Ok(starts_block
            && self.read_headers_ahead(page, false)?
            && self.copies.take_header(page, data))
    }

    /// Reads both headers of a block, if a scan is under way. Returns whether they are at hand now:
    /// the block holds data, its first pages have no bitflips and, if asked, page 0 has no mark.
    pub(super) fn read_headers_ahead(
        &mut self,
        first_page: u32,
        checks_mark: bool,
    ) -> Result<bool> {
        if !self.copies.is_scanning() {
            return Ok(false);
        }
        let second_page = first_page.saturating_add(1);
        let mut headers = [first_page, second_page].map(|page| (page, [ERASED; HEADER_LEN]));
        for (page, header) in &mut headers {
            if self.load_page(*page)? != Integrity::CLEAN {
                return Ok(false);
            }
            self.read_cache(0, header)?;
            if *page == first_page
                && (bytes::ends_idle(header) || (checks_mark && self.cached_page_is_marked()?))
            {
                return Ok(false);
            }
        }
        self.confirm()?;
        self.copies.keep_headers(headers, self.bus.now_us());
        Ok(true)
    }

    fn keep_page(&mut self, page: u32, delivered: Span, fetched: Span) {
        let cached = CachedPage {
            page,
            delivered,
            fetched,
        };
        self.copies.keep_page(cached, self.bus.now_us());
    }
}
