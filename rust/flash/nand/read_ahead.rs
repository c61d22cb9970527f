// SPDX-License-Identifier: GPL-2.0

//! Foreseeing reads: from the page that is still in the chip's cache, or from one further on.
//!
//! Only a page without bitflips is kept, and only for a moment. No byte is returned twice: a caller
//! that reads it again may be checking the first result, so the page is loaded anew.

use super::{link::Meanwhile, pages::Pages, walk::PageRead};
use crate::flash::{bytes, wait::elapsed_us, Bus, Result, Span};

/// The longest pause within a run.
const LIFETIME_US: u32 = 1000;

#[derive(Default)]
pub(super) struct ReadAhead {
    /// The last page read, and the link's epoch then.
    page: u32,
    epoch: Option<u32>,
    /// How many pages each request began after the end of the one before, the latest first.
    strides: [u32; 3],
    /// Whether more can be fetched from it.
    is_kept: bool,
    used_us: u64,
    /// The columns that have been handed out.
    delivered: Span,
    /// The columns that have been fetched from the cache since.
    fetched: Span,
}

impl ReadAhead {
    /// Takes note of a request from `page`. Returns how to load that, and how far beyond its last
    /// page the next request is expected, or 0. Two strides that take turns count as a pattern:
    /// UBI reads the first two pages of each block.
    pub(super) fn begin<B: Bus>(&mut self, pages: &Pages<B>, page: u32) -> (Meanwhile, u32) {
        let is_fresh = self.epoch == Some(pages.link.epoch())
            && elapsed_us(self.used_us, pages.link.bus().now_us()) < LIFETIME_US;
        self.is_kept &= is_fresh;
        let (stride, [last, second, third]) = (page.wrapping_sub(self.page), self.strides);
        self.strides = [stride, last, second];
        match is_fresh && (stride, last) == (second, third) {
            true => (Meanwhile::Follows, last),
            false => (Meanwhile::CheckMode, 0),
        }
    }

    /// Takes note of a read from the cells.
    pub(super) fn note<B: Bus>(&mut self, pages: &Pages<B>, read: &PageRead<'_>, is_kept: bool) {
        *self = Self {
            page: read.page,
            epoch: Some(pages.link.epoch()),
            strides: self.strides,
            is_kept,
            used_us: pages.link.bus().now_us(),
            delivered: read.columns(),
            fetched: Span::EMPTY,
        };
    }

    /// Serves `read`, and returns false if it cannot. One that goes on from the last fetches the
    /// rest of the page.
    pub(super) fn serve<B: Bus>(
        &mut self,
        pages: &mut Pages<B>,
        read: &mut PageRead<'_>,
    ) -> Result<bool> {
        let columns = read.columns();
        if !self.is_kept || self.page != read.page || self.delivered.overlaps(columns) {
            return Ok(false);
        }
        if !self.fetched.contains(columns) {
            self.fetched = match self.delivered.end() == read.column {
                true => Span::new(read.column, pages.part.page_size),
                false => columns,
            };
            pages.fetch(self.fetched)?;
        }
        bytes::copy(read.data, 0, pages.fetched(columns));
        self.delivered = self.delivered.hull(columns);
        self.used_us = pages.link.bus().now_us();
        Ok(true)
    }
}
