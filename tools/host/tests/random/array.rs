// SPDX-License-Identifier: GPL-2.0

//! Requests on the array, and what each may do to it.

use crate::case::{Pattern, Place};
use crate::run::{Outcome, Run, Verdict};
use crate::setups::Fresh;
use crate::shadow::{data, widen, Shadow};
use crate::support::*;
use proptest::prelude::*;
use std::collections::BTreeMap;

pub struct Array {
    pub shadow: Shadow,
    /// By the block's offset. `None` if a request failed that could have made it bad.
    bad: BTreeMap<u32, Option<bool>>,
    /// Where the next write to a NAND block has to start, by the block's offset.
    next_page: BTreeMap<u32, u32>,
    /// The model's offsets of the worn cells.
    pub worn: Vec<u32>,
}

impl Array {
    pub fn new(fresh: &Fresh) -> Self {
        let mut shadow = Shadow::new(&fresh.zones, fresh.info.page_size);
        for &block in &fresh.bad_blocks {
            shadow.fill(block, None);
        }
        let blocks = fresh.bad_blocks.iter();
        Self {
            shadow,
            bad: blocks.map(|block| (block.start(), Some(true))).collect(),
            next_page: BTreeMap::new(),
            worn: Vec::new(),
        }
    }

    fn is_bad(&self, block: u32) -> Option<bool> {
        self.bad.get(&block).copied().unwrap_or(Some(false))
    }
}

fn read(flash: &mut Driver, span: Span, found: &mut Vec<u8>, progress: &mut Progress) -> Result {
    *found = vec![0x5a; span.len() as usize];
    flash.read(plain(span.start(), &mut found[..]), progress)
}

impl Run<'_> {
    pub fn block_at(&self, place: Place) -> Span {
        let start = self.array.shadow.span(place).start();
        widen(Span::at(start, 1), self.info.erase_size)
    }

    /// Fills the first half of each zone.
    pub fn store_first_data(&mut self) -> Verdict {
        for zone in self.array.shadow.zones() {
            let half = Span::at(zone.start(), zone.len() / 2);
            self.write_span(half, &noise(zone.start(), half.len()))?;
        }
        Ok(())
    }

    pub fn read(&mut self, span: Span) -> Verdict {
        let (mut found, mut progress) = (Vec::new(), Progress::default());
        let request = |flash: &mut Driver, _: &Bench| read(flash, span, &mut found, &mut progress);
        let outcome = self.attempt(span.start(), request);
        outcome.allow(|_| false)?;
        self.check_read(span, outcome.result == Some(Ok(())), &found, progress)
    }

    fn check_read(&mut self, span: Span, is_ok: bool, found: &[u8], progress: Progress) -> Verdict {
        prop_assert!(!is_ok || progress.data == span.len(), "{progress:?}");
        let damaged = self.array.shadow.damaged_pages(span);
        // An engine of the host may count each of four steps.
        let counts = if self.bench.device.has_host_ecc { 4 } else { 1 };
        prop_assert!(
            progress.uncorrectable <= damaged * counts,
            "{span}: {progress:?}"
        );
        self.array
            .shadow
            .compare(span.start(), &found[..progress.data as usize])
    }

    /// Returns the bytes that it was about.
    pub fn write(&mut self, place: Place, pattern: Pattern, seed: u32) -> Verdict<Span> {
        let mut span = self.array.shadow.span(place);
        if self.info.family == Family::Nand {
            // Its pages take one program each, in order.
            let (zone, page) = (self.array.shadow.zone(place), self.info.page_size);
            let next = *self
                .array
                .next_page
                .get(&zone.start())
                .unwrap_or(&zone.start());
            let start =
                next + u32::from(place.page % 4 == 3) * page + span.start() % page / 1024 * 512;
            span = Span::new(start, zone.end().min(start + span.len()));
            if span.is_empty() {
                return self.erase(place, 0, None);
            }
        }
        self.write_span(span, &data(pattern, seed, span.len()))?;
        Ok(span)
    }

    fn write_span(&mut self, span: Span, data: &[u8]) -> Verdict {
        let (family, pages) = (self.info.family, widen(span, self.info.page_size));
        let keeps_damage = self.info.ecc.is_some() && self.array.shadow.damaged_pages(span) > 0;
        let (is_locked, mut progress) = (self.locks.any(span), Progress::default());
        let outcome = self.attempt(span.start(), |flash, _| {
            flash.write(plain(span.start(), data), &mut progress)
        });
        // A NAND page cannot be programmed again after power, or a reset, has cut its program.
        let may_tear = family == Family::Nand && (outcome.lost_power() || outcome.met.hangs() > 0);
        if !self.check_change(span, is_locked, &outcome, |error| match error {
            Error::Torn { .. } => may_tear,
            error => error == Error::Uncorrectable && keeps_damage,
        })? {
            return Ok(());
        }

        let done = match outcome.result {
            Some(Ok(())) => {
                prop_assert_eq!(progress.data, span.len());
                span.len()
            }
            // A NOR also counts what may be half programmed.
            Some(Err(_)) if family != Family::Nor => progress.data,
            _ => 0,
        };
        let shadow = &mut self.array.shadow;
        match family {
            Family::NexFlash => shadow.replace(span.start(), &data[..done as usize]),
            _ => shadow.program(span.start(), &data[..done as usize]),
        }
        let rest = Span::new(span.start() + done, span.end());
        if !rest.is_empty() {
            // Only a NOR programs single bytes.
            let unit = if family == Family::Nor {
                1
            } else {
                self.info.page_size
            };
            self.spoil(widen(rest, unit), &outcome);
        }
        if family == Family::Nand {
            let block = widen(span, self.info.erase_size);
            self.array.next_page.insert(block.start(), pages.end());
        }
        Ok(())
    }

    /// Returns the bytes that it was about. A read of `meanwhile` may come after the first steps.
    pub fn erase(
        &mut self,
        place: Place,
        doublings: u32,
        meanwhile: Option<(Place, u32)>,
    ) -> Verdict<Span> {
        let most = if self.info.family == Family::Nand {
            1
        } else {
            13
        };
        let len = (self.info.erase_size << doublings.min(most)).min(1 << 21);
        let len = len / self.info.erase_size * self.info.erase_size;
        let span = widen(Span::at(self.block_at(place).start(), 1), len);
        let span = Span::new(span.start(), span.end().min(self.info.size));

        let mut reading = meanwhile.map(|(place, seed)| (self.array.shadow.span(place), seed % 4));
        let mut readout = None;
        let is_locked = self.locks.any(span);
        let outcome = self.attempt(span.start(), |flash, bench| {
            flash.begin_erase(span)?;
            while let Some(pause_us) = flash.continue_erase()? {
                match &mut reading {
                    Some((wanted, 0)) if readout.is_none() && !wanted.overlaps(span) => {
                        bench.pass(micros(pause_us / 2));
                        let (mut found, mut progress) = (Vec::new(), Progress::default());
                        let result = read(flash, *wanted, &mut found, &mut progress);
                        readout = Some((*wanted, result, found, progress));
                    }
                    Some((_, steps)) => *steps = steps.saturating_sub(1),
                    None => {}
                }
                bench.pass(micros(pause_us));
            }
            Ok(())
        });
        if let Some((wanted, result, found, progress)) = readout {
            if let Err(error) = result {
                let is_right = error == Error::Erasing || outcome.met.outlast(error);
                prop_assert!(
                    is_right,
                    "the read: {error:?} after {:?}",
                    outcome.met.kinds
                );
            }
            self.check_read(wanted, result.is_ok(), &found, progress)?;
        }
        if !self.check_change(span, is_locked, &outcome, |_| false)? {
            return Ok(span);
        }

        let is_erased = outcome.result == Some(Ok(()));
        for block in span.pieces(self.info.erase_size) {
            let next = if is_erased {
                block.start()
            } else {
                block.end()
            };
            if self.info.family == Family::Nand {
                self.array.next_page.insert(block.start(), next);
            }
        }
        match is_erased {
            true => self.array.shadow.fill(span, Some(ERASED)),
            false => self.spoil(span, &outcome),
        }
        Ok(span)
    }

    /// Judges the result of a write or an erase. Returns whether it may have changed anything.
    fn check_change(
        &mut self,
        span: Span,
        is_locked: bool,
        outcome: &Outcome<()>,
        is_also_right: impl FnOnce(Error) -> bool,
    ) -> Verdict<bool> {
        if is_locked {
            prop_assert!(
                outcome.result != Some(Ok(())),
                "{span} is locked, and was changed"
            );
            outcome.allow(|error| error == Error::Protected)?;
            return Ok(false);
        }
        let blocks = widen(span, self.info.erase_size);
        let mut marks = self.array.bad.range(blocks.start()..blocks.end());
        let has_bad_block = marks.clone().any(|(_, &bad)| bad == Some(true));
        prop_assert!(
            !has_bad_block || outcome.result != Some(Ok(())),
            "{span} has a bad block"
        );
        let may_be_bad = marks.any(|(_, &bad)| bad != Some(false));
        let may_be_worn =
            self.is_worn(span) || (self.info.family == Family::Nand && outcome.met.hangs() == 2);
        outcome.allow(|error| match error {
            Error::Worn { .. } => may_be_worn,
            Error::Bad { .. } => may_be_bad,
            error => is_also_right(error),
        })?;
        let has_ridden_out = outcome.result == Some(Ok(())) && !outcome.met.kinds.is_empty();
        self.tally.changes_despite_faults += u64::from(has_ridden_out);
        Ok(true)
    }

    /// Whether `span` has worn cells that the layout does not hide.
    fn is_worn(&self, span: Span) -> bool {
        let (unit, cells_per_unit) = match self.info.family {
            Family::NexFlash if self.has_spares() => return false,
            Family::NexFlash => (self.info.page_size, 264),
            _ => (self.info.erase_size, self.info.erase_size),
        };
        let unit_of = |cell: &u32| Span::at(cell / cells_per_unit * unit, unit);
        self.array
            .worn
            .iter()
            .map(unit_of)
            .any(|unit| unit.overlaps(span))
    }

    fn has_spares(&self) -> bool {
        self.info.ecc.is_some() && !self.info.has_bad_blocks
    }

    /// Leaves `span` undefined after a failure.
    fn spoil(&mut self, span: Span, outcome: &Outcome<()>) {
        self.array.shadow.fill(span, None);
        // In the tagged layout, a sector that is left torn or worn may have lost its tag.
        let has_tags = self.info.family == Family::NexFlash && self.info.has_bad_blocks;
        if has_tags && (outcome.lost_power() || self.is_worn(span)) {
            for block in widen(span, self.info.erase_size).pieces(self.info.erase_size) {
                self.array.bad.entry(block.start()).or_insert(None);
            }
        }
    }

    pub fn ask_if_bad(&mut self, block: Span) -> Verdict {
        let outcome = self.attempt(block.start(), |flash, _| flash.is_bad(block.start()));
        if let (Some(Ok(found)), Some(right)) = (outcome.result, self.array.is_bad(block.start())) {
            prop_assert_eq!(found, right, "is {} bad?", block);
        }
        outcome.allow(|_| false)
    }

    pub fn mark_bad(&mut self, block: Span) -> Verdict {
        if !self.info.has_bad_blocks || self.locks.any(block) {
            return self.ask_if_bad(block);
        }
        let outcome = self.attempt(block.start(), |flash, _| flash.mark_bad(block.start()));
        self.array.shadow.fill(block, None);
        self.array.next_page.insert(block.start(), block.end());
        // A worn block may take no mark, and is then bad only until the next probe.
        // So is any behind Qualcomm's driver, which stores none.
        let may_refuse = self.is_worn(block)
            || outcome.met.hangs() > 0
            || self.bench.world().board.imitates == LIKE_QPIC.imitates;
        let is_marked = outcome.result == Some(Ok(())) && !may_refuse;
        let bad = self.array.bad.entry(block.start()).or_insert(Some(false));
        if *bad == Some(false) {
            *bad = is_marked.then_some(true);
        }
        outcome.allow(|_| false)
    }

    /// Reads the zones that `span` touches, near `span`.
    pub fn audit_array(&mut self, span: Span) -> Verdict {
        let near = match self.info.family {
            Family::NexFlash => widen(span, 32 * self.info.page_size),
            _ => widen(span, self.info.erase_size),
        };
        for zone in self.array.shadow.zones() {
            let part = Span::new(zone.start().max(near.start()), zone.end().min(near.end()));
            if !part.is_empty() {
                self.read(part)?;
            }
            for block in part.pieces(self.info.erase_size) {
                self.ask_if_bad(block)?;
            }
        }
        Ok(())
    }
}
