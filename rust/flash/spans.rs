// SPDX-License-Identifier: GPL-2.0

//! Lists of places among the spare bytes of a page.

use super::Span;

/// Up to eight spans that end below 256, in the order in which their bytes are used.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Spans([[u8; 2]; 8]);

impl Spans {
    /// The empty list.
    pub const NONE: Self = Self([[0; 2]; 8]);

    /// A list of the first and last byte of each span, as datasheets give them. For tables only:
    /// a list that does not fit fails the build.
    #[allow(clippy::arithmetic_side_effects, clippy::indexing_slicing)]
    pub(super) const fn of(bounds: &[(u8, u8)]) -> Self {
        let (mut all, mut index) = (Self::NONE, 0);
        while index < bounds.len() {
            all.0[index] = [bounds[index].0, bounds[index].1 + 1];
            index += 1;
        }
        all
    }

    /// This list with `span` at its end, if that fits.
    #[must_use]
    pub fn with(mut self, span: Span) -> Option<Self> {
        let free = self.0.iter_mut().find(|[_, end]| *end == 0)?;
        *free = [span.start().try_into().ok()?, span.end().try_into().ok()?];
        Some(self)
    }

    /// The spans, none of which is empty.
    pub fn iter(self) -> impl Iterator<Item = Span> + Clone {
        let spans = self.0.into_iter().take_while(|&[_, end]| end != 0);
        spans.map(|[start, end]| Span::new(start.into(), end.into()))
    }

    /// The number of bytes in all spans.
    pub fn bytes(self) -> u32 {
        self.iter().map(Span::len).fold(0, u32::saturating_add)
    }

    /// The place of each byte.
    pub(super) fn places(self) -> Places {
        Places(self.0)
    }

    pub(super) fn contains(self, place: u32) -> bool {
        self.iter().any(|span| span.contains(Span::at(place, 1)))
    }

    /// The places of `count` bytes, after the first `skipped`.
    pub(super) fn part(self, mut skipped: u32, mut count: u32) -> Self {
        self.iter().fold(Self::NONE, |all, span| {
            let start = span.start().saturating_add(skipped);
            let piece = span.from(start).below(start.saturating_add(count));
            skipped = skipped.saturating_sub(span.len());
            count = count.saturating_sub(piece.len());
            all.with(piece).unwrap_or(all)
        })
    }
}

/// A type of its own, since a chain of adapters makes symbols too long for the kernel's tools.
pub(super) struct Places([[u8; 2]; 8]);

impl Iterator for Places {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        let [start, _] = self.0.iter_mut().find(|[start, end]| start < end)?;
        Some(core::mem::replace(start, start.saturating_add(1)).into())
    }
}
