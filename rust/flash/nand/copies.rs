// SPDX-License-Identifier: GPL-2.0

//! What has just been read from the cells, and can answer the next read too.
//!
//! Only pages without bitflips are kept, and only for a moment. No byte is returned twice: a caller
//! that reads it again may be checking the first result, so the page is loaded anew.

use crate::flash::{bytes, wait::elapsed_us, Span};

/// How long a copy that nobody reads is kept.
const LIFETIME_US: u32 = 1000;
/// The size of UBI's two headers, which are at the start of page 0 and page 1.
pub(super) const HEADER_LEN: usize = 64;

type Header = [u8; HEADER_LEN];

/// The page in the chip's cache.
#[derive(Clone, Copy)]
pub(super) struct CachedPage {
    pub(super) page: u32,
    /// The columns that have been handed out.
    pub(super) delivered: Span,
    /// The columns that are in the image too.
    pub(super) fetched: Span,
}

#[derive(Default)]
pub(super) struct Copies {
    cached: Option<CachedPage>,
    /// The start of a block's first two pages, read ahead during a scan.
    headers: [Option<(u32, Header)>; 2],
    used_us: u64,
    /// The first page of a block, if the last read found a header there.
    first_header: Option<u32>,
    /// Whether the last two reads were those of a block's headers.
    is_scanning: bool,
}

impl Copies {
    /// Call before anything changes the chip's cache.
    pub(super) fn forget_page(&mut self) {
        self.cached = None;
    }

    /// Call before a program or an erase, and after a fault.
    pub(super) fn forget_all(&mut self) {
        self.cached = None;
        self.headers = [None; 2];
    }

    /// Drops what is too old at `now_us`, when a read begins.
    pub(super) fn expire(&mut self, now_us: u64) {
        if elapsed_us(self.used_us, now_us) >= LIFETIME_US {
            self.forget_all();
        }
    }

    pub(super) fn keep_page(&mut self, cached: CachedPage, now_us: u64) {
        self.headers = [None; 2];
        self.cached = Some(cached);
        self.used_us = now_us;
    }

    /// The cached page, if it is `page` and none of `columns` has been handed out.
    pub(super) fn take_page(&mut self, page: u32, columns: Span) -> Option<CachedPage> {
        self.cached
            .take()
            .filter(|cached| cached.page == page && !cached.delivered.overlaps(columns))
    }

    pub(super) fn keep_headers(&mut self, headers: [(u32, Header); 2], now_us: u64) {
        self.headers = headers.map(Some);
        self.used_us = now_us;
    }

    /// Fills `data` with the start of `page`, if that is at hand.
    pub(super) fn take_header(&mut self, page: u32, data: &mut [u8]) -> bool {
        for kept in &mut self.headers {
            match kept {
                Some((at, header)) if *at == page && data.len() == HEADER_LEN => {
                    bytes::copy(data, 0, header);
                    *kept = None;
                    return true;
                }
                _ => {}
            }
        }
        false
    }

    /// Whether a header is likely to be asked for next, and then the one on the page after it.
    pub(super) fn is_scanning(&self) -> bool {
        self.is_scanning
    }

    /// Notes a read of `data` from `column` of `page`, which is `place` pages into its block.
    pub(super) fn note_read(&mut self, page: u32, place: u32, column: u32, data: &[u8]) {
        let is_header = column == 0 && data.len() == HEADER_LEN;
        self.is_scanning = is_header && self.first_header == page.checked_sub(1) && place == 1;
        let is_first = is_header && place == 0 && bytes::first_programmed(data).is_some();
        self.first_header = is_first.then_some(page);
    }
}
