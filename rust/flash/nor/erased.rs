// SPDX-License-Identifier: GPL-2.0

//! What has just been seen blank, which a write need not read beforehand.

use crate::flash::{wait::elapsed_us, Span};

/// The longest pause between two changes over which the memory is kept. In a longer one, the bus
/// may have been lent to another master.
const LONGEST_PAUSE_US: u32 = 10_000;

/// File systems pad their records to this.
const PADDING: u32 = 4;

/// Bytes that have been seen blank, and that nothing has written since.
#[derive(Default)]
pub(super) struct Erased {
    span: Span,
    /// When the last write or erase command ended.
    paused_us: u64,
    written_to: u32,
}

impl Erased {
    /// Whether a write or an erase has ended so lately that the next one belongs to the same run.
    pub(super) fn is_fresh(&self, now_us: u64) -> bool {
        elapsed_us(self.paused_us, now_us) <= LONGEST_PAUSE_US
    }

    /// Takes note that a write or an erase command begins.
    pub(super) fn age(&mut self, now_us: u64) {
        if !self.is_fresh(now_us) {
            *self = Self::default();
        }
    }

    /// Takes note that one has ended.
    pub(super) fn pause(&mut self, now_us: u64) {
        self.paused_us = now_us;
    }

    /// Adds `span`, and keeps what was known before if the two leave no gap.
    pub(super) fn add(&mut self, span: Span) {
        let both = self.span.hull(span);
        let are_joined = both.len() <= self.span.len().saturating_add(span.len());
        self.span = if are_joined { both } else { span };
    }

    /// Whether `span` begins where the last write ended.
    pub(super) fn is_continued_by(&self, span: Span) -> bool {
        self.written_to != 0 && span.start().wrapping_sub(self.written_to) < PADDING
    }

    /// Whether all of `span`, which is about to be written, is blank.
    pub(super) fn take(&mut self, span: Span) -> bool {
        let is_blank = self.span.contains(span);
        if self.span.overlaps(span) {
            self.span = self.span.from(span.end());
        }
        self.written_to = span.end();
        is_blank
    }
}
