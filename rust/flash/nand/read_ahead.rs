// SPDX-License-Identifier: GPL-2.0

//! Serving a run of short reads from the page that is still in the chip's cache.
//!
//! Only a page without bitflips is kept, and only for a moment. No byte is returned twice: a caller
//! that reads it again may be checking the first result, so the page is loaded anew.

use super::pages::Pages;
use crate::flash::{bytes, wait::elapsed_us, Bus, Result, Span};

/// How long a page that nobody reads is kept.
const LIFETIME_US: u32 = 1000;

#[derive(Default)]
pub(super) struct ReadAhead {
    page: Option<u32>,
    /// The link's epoch, as long as the cache holds that page.
    epoch: u32,
    used_us: u64,
    /// The columns that have been handed out.
    delivered: Span,
    /// The columns that have been fetched from the cache since.
    fetched: Span,
}

impl ReadAhead {
    /// After `delivered` of `page` has been read, without bitflips.
    pub(super) fn after<B: Bus>(pages: &Pages<B>, page: u32, delivered: Span) -> Self {
        Self {
            page: Some(page),
            epoch: pages.link.epoch(),
            used_us: pages.link.bus().now_us(),
            delivered,
            fetched: Span::EMPTY,
        }
    }

    /// Serves a read of `data` from `offset`, and returns false if it cannot. A second sequential
    /// read within a page fetches the rest of that page.
    pub(super) fn serve<B: Bus>(
        &mut self,
        pages: &mut Pages<B>,
        offset: u32,
        data: &mut [u8],
    ) -> Result<bool> {
        let (page, column) = pages.part.locate(offset);
        let columns = Span::of(column, data);
        let rest = Span::new(column, pages.part.page_size);
        let is_at_hand = self.page == Some(page)
            && self.epoch == pages.link.epoch()
            && elapsed_us(self.used_us, pages.link.bus().now_us()) < LIFETIME_US;
        if !is_at_hand || self.delivered.overlaps(columns) || !rest.contains(columns) {
            return Ok(false);
        }
        if !self.fetched.contains(columns) {
            let goes_on = self.delivered.end() == column;
            self.fetched = if goes_on { rest } else { columns };
            pages.fetch(self.fetched)?;
        }
        bytes::copy(data, 0, pages.fetched(columns));
        self.delivered = self.delivered.hull(columns);
        self.used_us = pages.link.bus().now_us();
        Ok(true)
    }
}
