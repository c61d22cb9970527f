// SPDX-License-Identifier: GPL-2.0

//! What has just been read from the cells, and can answer the next read too.
//!
//! Only pages without bitflips are kept, and only for a moment. No byte is returned twice: a caller
//! that reads it again may be checking the first result, so the page is loaded anew.

use super::{bad_blocks::NO_MARK, pages::Pages, walk::PageRead};
use crate::flash::{bytes, request::Integrity, wait::elapsed_us, Bus, Result, Span, ERASED};

/// How long a copy that nobody reads is kept.
const LIFETIME_US: u32 = 1000;
/// The size of UBI's two headers, which are at the start of page 0 and page 1.
const HEADER_LEN: usize = 64;

#[derive(Default)]
enum Kept {
    #[default]
    Nothing,
    /// The page in the chip's cache.
    Page {
        page: u32,
        /// The columns that have been handed out.
        delivered: Span,
        /// The columns that have been fetched from there.
        fetched: Span,
    },
    /// The start of a block's first two pages, read ahead during a scan.
    Headers([Option<(u32, [u8; HEADER_LEN])>; 2]),
}

#[derive(Default)]
pub(super) struct ReadAhead {
    kept: Kept,
    /// The link's epoch and the time, when that was kept.
    epoch: u32,
    used_us: u64,
    /// The first page of a block, if the last read found a header there.
    first_header: Option<u32>,
    /// Whether the last two reads were those of a block's headers.
    is_scanning: bool,
}

impl ReadAhead {
    fn keep<B: Bus>(&mut self, pages: &Pages<B>, kept: Kept) {
        (self.kept, self.epoch) = (kept, pages.link.epoch());
        self.used_us = pages.link.bus().now_us();
    }

    /// Notes that `page` has just been read, without bitflips.
    pub(super) fn keep_page<B: Bus>(&mut self, pages: &Pages<B>, page: u32, delivered: Span) {
        let kept = Kept::Page {
            page,
            delivered,
            fetched: Span::EMPTY,
        };
        self.keep(pages, kept);
    }

    /// Serves a read of `data` from `offset`, and returns false if it cannot. A second sequential
    /// read within a page fetches the rest of that page.
    pub(super) fn serve<B: Bus>(
        &mut self,
        pages: &mut Pages<B>,
        offset: u32,
        data: &mut [u8],
    ) -> Result<bool> {
        let age_us = elapsed_us(self.used_us, pages.link.bus().now_us());
        if self.epoch != pages.link.epoch() || age_us >= LIFETIME_US {
            self.kept = Kept::Nothing;
        }
        let (wanted, column) = pages.part.locate(offset);
        if column == 0 && data.len() == HEADER_LEN && self.serve_header(pages, wanted, data)? {
            return Ok(true);
        }
        let (columns, rest) = (
            Span::of(column, data),
            Span::new(column, pages.part.page_size),
        );
        let Kept::Page {
            page,
            delivered,
            fetched,
        } = &mut self.kept
        else {
            return Ok(false);
        };
        let is_at_hand = self.epoch == pages.link.epoch() && *page == wanted;
        if !is_at_hand || delivered.overlaps(columns) || !rest.contains(columns) {
            return Ok(false);
        }
        if !fetched.contains(columns) {
            let goes_on = delivered.end() == column;
            *fetched = if goes_on { rest } else { columns };
            pages.fetch(*fetched)?;
        }
        bytes::copy(data, 0, pages.fetched(columns));
        *delivered = delivered.hull(columns);
        self.used_us = pages.link.bus().now_us();
        Ok(true)
    }

    /// Serves UBI's scan, which reads the start of the first two pages of every block.
    fn serve_header<B: Bus>(
        &mut self,
        pages: &mut Pages<B>,
        page: u32,
        data: &mut [u8],
    ) -> Result<bool> {
        Ok(self.take_header(page, data)
            || (pages.part.locate_page(page).1 == 0
                && self.read_headers(pages, page, false)?
                && self.take_header(page, data)))
    }

    fn take_header(&mut self, page: u32, data: &mut [u8]) -> bool {
        let Kept::Headers(headers) = &mut self.kept else {
            return false;
        };
        let is_wanted = |kept: &&mut Option<_>| matches!(kept, Some((at, _)) if *at == page);
        let found = headers.iter_mut().find(is_wanted).and_then(Option::take);
        found.is_some_and(|(_, header)| {
            bytes::copy(data, 0, &header);
            true
        })
    }

    /// Reads both headers of a block, if a scan is under way. Returns whether they are at hand now:
    /// the block holds data, its first pages have no bitflips and, if asked, page 0 has no mark.
    pub(super) fn read_headers<B: Bus>(
        &mut self,
        pages: &mut Pages<B>,
        first_page: u32,
        checks_mark: bool,
    ) -> Result<bool> {
        if !self.is_scanning {
            return Ok(false);
        }
        let second_page = first_page.saturating_add(1);
        let mut headers = [first_page, second_page].map(|page| (page, [ERASED; HEADER_LEN]));
        for (page, header) in &mut headers {
            let mut read = PageRead {
                page: *page,
                data: header,
                ..PageRead::default()
            };
            if pages.read(&mut read)? != Integrity::CLEAN
                || (*page == first_page
                    && (bytes::ends_idle(header)
                        || (checks_mark && pages.cached_mark()? != NO_MARK)))
            {
                return Ok(false);
            }
        }
        pages.confirm()?;
        self.keep(pages, Kept::Headers(headers.map(Some)));
        Ok(true)
    }

    /// Notes a read of `data` from `offset`, to tell a scan.
    pub(super) fn note_read<B: Bus>(&mut self, pages: &Pages<B>, offset: u32, data: &[u8]) {
        let (page, column) = pages.part.locate(offset);
        let place = pages.part.locate_page(page).1;
        let is_header = column == 0 && data.len() == HEADER_LEN;
        self.is_scanning = is_header && self.first_header == page.checked_sub(1) && place == 1;
        let is_first = is_header && place == 0 && !bytes::is_blank(data);
        self.first_header = is_first.then_some(page);
    }
}
