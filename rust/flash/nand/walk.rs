// SPDX-License-Identifier: GPL-2.0

//! Cutting a request into pages.

use super::pages::Pages;
use crate::flash::{bytes, request::Request, span::locate, Bus, Span, Spans};

/// One page's share of a request.
#[derive(Clone, Copy, Default)]
pub(crate) struct PageRequest<Buffer> {
    pub(crate) page: u32,
    pub(crate) column: u32,
    pub(crate) data: Buffer,
    /// Where the bytes of `spare` lie in the spare area.
    pub(crate) places: Spans,
    pub(crate) spare: Buffer,
}

pub(crate) type PageRead<'a> = PageRequest<&'a mut [u8]>;
/// The rest of the page is left as it is.
pub(crate) type PageWrite<'a> = PageRequest<&'a [u8]>;

impl<Buffer: AsRef<[u8]>> PageRequest<Buffer> {
    pub(crate) fn columns(&self) -> Span {
        Span::of(self.column, self.data.as_ref())
    }
}

impl PageWrite<'_> {
    /// The place and value of each spare byte, less those in `parity`.
    pub(crate) fn spare_outside(&self, parity: Spans) -> impl Iterator<Item = (u32, u8)> + '_ {
        let all = self.spare.iter().zip(self.places.places());
        all.filter_map(move |(&byte, place)| (!parity.contains(place)).then_some((place, byte)))
    }
}

/// A buffer from which pages take their shares.
pub(crate) trait Divisible: AsRef<[u8]> {
    fn take_front(&mut self, count: u32) -> Self;
}

impl Divisible for &[u8] {
    fn take_front(&mut self, count: u32) -> Self {
        bytes::take(self, count)
    }
}

impl Divisible for &mut [u8] {
    fn take_front(&mut self, count: u32) -> Self {
        bytes::take_mut(self, count)
    }
}

/// The pages of a request.
#[derive(Clone)]
pub(crate) struct Walk<Buffer> {
    rest: Request<Buffer>,
    page_size: u32,
    window: Spans,
    /// The walk pauses at this page.
    pub(crate) end_page: u32,
}

pub(crate) type PageWrites<'a> = Walk<&'a [u8]>;

impl<Buffer: Divisible> Walk<Buffer> {
    pub(crate) fn new<B: Bus>(request: Request<Buffer>, pages: &Pages<B>) -> Self {
        Self {
            window: match request.oob.as_ref() {
                [] => Spans::NONE,
                _ => pages.engine.oob(pages.part).window(request.mode),
            },
            rest: request,
            page_size: pages.part.page_size,
            end_page: u32::MAX,
        }
    }

    /// The next page, if any bytes are left.
    pub(crate) fn next_page(&self) -> Option<u32> {
        let is_over = self.rest.data.as_ref().is_empty() && self.rest.oob.as_ref().is_empty();
        (!is_over).then_some(locate(self.rest.offset, self.page_size).0)
    }
}

impl<Buffer: Divisible> Iterator for Walk<Buffer> {
    type Item = PageRequest<Buffer>;

    fn next(&mut self) -> Option<Self::Item> {
        let page = self.next_page().filter(|&page| page < self.end_page)?;
        let rest = &mut self.rest;
        let column = locate(rest.offset, self.page_size).1;
        let room = self.page_size.saturating_sub(column);
        let skipped = core::mem::take(&mut rest.oob_offset);
        let (mut places, mut spare_len) = (Spans::NONE, bytes::len(rest.oob.as_ref()));
        if spare_len > 0 {
            places = self.window.part(skipped, spare_len);
            spare_len = places.bytes();
        }
        rest.offset = rest.offset.saturating_add(room);
        Some(PageRequest {
            page,
            column,
            data: rest.data.take_front(room),
            places,
            spare: rest.oob.take_front(spare_len),
        })
    }
}
