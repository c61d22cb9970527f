// SPDX-License-Identifier: GPL-2.0

//! What some parts of a chip should hold.

use crate::case::{Pattern, Place};
use crate::run::Verdict;
use crate::support::*;
use proptest::prelude::*;

/// `None` is a byte that a failed request has left undefined.
pub struct Shadow {
    zones: Vec<(Span, Vec<Option<u8>>)>,
    page: u32,
}

impl Shadow {
    pub fn new(zones: &[(Span, Vec<u8>)], page: u32) -> Self {
        let known =
            |(span, bytes): &(Span, Vec<u8>)| (*span, bytes.iter().copied().map(Some).collect());
        let zones = zones.iter().map(known).collect();
        Self { zones, page }
    }

    pub fn zones(&self) -> Vec<Span> {
        self.zones.iter().map(|(span, _)| *span).collect()
    }

    pub fn zone(&self, place: Place) -> Span {
        self.zones[place.zone % self.zones.len()].0
    }

    /// At least one byte.
    pub fn span(&self, place: Place) -> Span {
        let (zone, page) = (self.zone(place), self.page);
        let start = zone.start() + (place.page * page + place.column % page) % zone.len();
        let len = match place.pages * page + place.bytes % page {
            0 => page,
            len => len,
        };
        Span::new(start, zone.end().min(start + len))
    }

    /// Calls `visit` with the offset of each covered byte of `span`, and what it should be.
    pub fn visit(&mut self, span: Span, mut visit: impl FnMut(u32, &mut Option<u8>)) {
        for (zone, bytes) in &mut self.zones {
            for offset in zone.start().max(span.start())..zone.end().min(span.end()) {
                visit(offset, &mut bytes[(offset - zone.start()) as usize]);
            }
        }
    }

    pub fn fill(&mut self, span: Span, value: Option<u8>) {
        self.visit(span, |_, byte| *byte = value);
    }

    /// Stores `data` as cells do whose bits can only be cleared.
    pub fn program(&mut self, start: u32, data: &[u8]) {
        self.visit(Span::at(start, data.len() as u32), |offset, byte| {
            *byte = byte.map(|old| old & data[(offset - start) as usize]);
        });
    }

    pub fn replace(&mut self, start: u32, data: &[u8]) {
        self.visit(Span::at(start, data.len() as u32), |offset, byte| {
            *byte = Some(data[(offset - start) as usize]);
        });
    }

    /// The pages that `span` touches and that have an undefined byte.
    pub fn damaged_pages(&mut self, span: Span) -> u32 {
        let pages = widen(span, self.page).pieces(self.page);
        let is_damaged = |page: &Span| {
            let mut is_damaged = false;
            self.visit(*page, |_, byte| is_damaged |= byte.is_none());
            is_damaged
        };
        pages.filter(is_damaged).count() as u32
    }

    pub fn compare(&mut self, start: u32, found: &[u8]) -> Verdict {
        let mut wrong = Vec::new();
        self.visit(Span::at(start, found.len() as u32), |offset, byte| {
            let found = found[(offset - start) as usize];
            wrong.extend(
                byte.filter(|&byte| byte != found)
                    .map(|byte| (offset, found, byte)),
            );
        });
        prop_assert!(
            wrong.is_empty(),
            "{} wrong bytes; the first (offset, read, right) is {:x?}",
            wrong.len(),
            wrong[0]
        );
        Ok(())
    }
}

/// The whole units that `span` touches.
pub fn widen(span: Span, unit: u32) -> Span {
    Span::new(
        span.start() / unit * unit,
        span.end().next_multiple_of(unit),
    )
}

pub fn data(pattern: Pattern, seed: u32, len: u32) -> Vec<u8> {
    let mut data = noise(seed, len);
    let tail = &mut data[(seed % len) as usize..];
    match pattern {
        Pattern::Noise => {}
        Pattern::EndsInZeros => tail.fill(0),
        Pattern::EndsBlank => tail.fill(ERASED),
    }
    data
}
