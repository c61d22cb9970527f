// SPDX-License-Identifier: GPL-2.0

//! Requests on the locks, and what may become of those.

use crate::case::LockRange;
use crate::run::{Outcome, Run, Verdict};
use crate::shadow::widen;
use crate::support::*;
use proptest::prelude::*;
use spiflash_host::flash::Info;

pub struct Locks {
    /// For each erase block.
    locked: Vec<bool>,
    block_size: u32,
    /// What the chip itself protects. The driver holds the other locks.
    protected: Span,
    /// How the next probe may find the chip's range changed.
    leeway: Leeway,
    /// The chip has lost power, and every request since has failed.
    awaits_recovery: bool,
}

#[derive(Default)]
struct Leeway {
    /// The driver has handed over the locks that it held.
    covers_held_locks: bool,
    /// The chip has lost power with no driver there to put a volatile range back.
    lost_power: bool,
    /// The chip has lost power for good in a write of its non-volatile register.
    is_torn: bool,
}

impl Locks {
    pub fn new(info: &Info) -> Self {
        Self {
            locked: vec![false; (info.size / info.erase_size) as usize],
            block_size: info.erase_size,
            protected: Span::EMPTY,
            leeway: Leeway::default(),
            awaits_recovery: false,
        }
    }

    fn of(&mut self, span: Span) -> &mut [bool] {
        let blocks = widen(span, self.block_size);
        let index = |offset| (offset / self.block_size) as usize;
        &mut self.locked[index(blocks.start())..index(blocks.end())]
    }

    pub fn any(&mut self, span: Span) -> bool {
        self.of(span).contains(&true)
    }

    /// The smallest span around all locked blocks.
    fn hull(&self) -> Span {
        let start = self.locked.iter().position(|&locked| locked).unwrap_or(0);
        let end = self
            .locked
            .iter()
            .rposition(|&locked| locked)
            .map_or(0, |last| last + 1);
        Span::new(start as u32 * self.block_size, end as u32 * self.block_size)
    }

    fn driver_holds_some(&self) -> bool {
        self.hull() != self.protected
    }

    fn become_those_of(&mut self, protected: Span) {
        self.protected = protected;
        self.locked.fill(false);
        self.of(protected).fill(true);
    }

    pub fn note_power_loss(&mut self) {
        self.leeway.lost_power = true;
    }

    pub fn note_torn_register(&mut self) {
        self.leeway.is_torn = true;
    }

    pub fn note_request(&mut self, lost_power: bool, has_failed: bool) {
        self.awaits_recovery = has_failed && (lost_power || self.awaits_recovery);
    }

    pub fn note_unbind(&mut self, outcome: &Outcome<()>) {
        self.leeway.lost_power |= std::mem::take(&mut self.awaits_recovery) || outcome.lost_power();
        match outcome.result {
            Some(Ok(())) => self.leeway.covers_held_locks = self.driver_holds_some(),
            _ => self.leeway.is_torn |= self.driver_holds_some(),
        }
    }
}

impl Run<'_> {
    fn lock_range(&self, range: LockRange) -> Span {
        let size = self.info.size;
        let len = |doublings: u32| {
            let smallest = match self.info.family {
                Family::Nand => size / 64,
                Family::Nor => 4 * KIB,
                Family::NexFlash => 32 * self.info.page_size,
            };
            (smallest << doublings).min(size)
        };
        match range {
            LockRange::Whole => self.info.span(),
            LockRange::Bottom(doublings) => Span::new(0, len(doublings)),
            LockRange::Top(doublings) => Span::new(size - len(doublings), size),
            LockRange::Block(place) => self.block_at(place),
        }
    }

    pub fn change_locks(&mut self, range: LockRange, locks: bool) -> Verdict {
        let span = self.lock_range(range);
        let outcome = self.attempt(span.start(), |flash, _| match locks {
            true => flash.lock(span),
            false => flash.unlock(span),
        });
        if self.info.protection.is_none() {
            return outcome.allow(|error| error == Error::Unsupported);
        }
        // Which ranges a chip can protect is for the tests of the locks to say.
        outcome.allow(|error| error == Error::Invalid && locks)?;
        match outcome.result {
            Some(Err(Error::Invalid)) => Ok(()),
            _ if !self.is_bound() => {
                self.locks.note_torn_register();
                Ok(())
            }
            Some(Ok(())) => {
                self.locks.of(span).fill(locks);
                let protected = self.ask(|flash| flash.protected())?;
                self.locks.protected = protected;
                let is_asked_for = !self.locks.of(protected).contains(&false);
                prop_assert!(is_asked_for, "the chip protects {protected}");
                self.calmly(|run| run.ask_if_locked(span))
            }
            _ => self.calmly(|run| run.start_over(span, outcome.lost_power())),
        }
    }

    /// After a request on `span` has failed, checks that no other lock is lost, and unlocks all.
    fn start_over(&mut self, span: Span, may_be_torn: bool) -> Verdict {
        for block in self.watched_blocks() {
            if !block.overlaps(span) && (self.locks.any(block) || !may_be_torn) {
                self.ask_if_locked(block)?;
            }
        }
        self.unlock_all()
    }

    fn unlock_all(&mut self) -> Verdict {
        let all = self.info.span();
        self.locks.become_those_of(Span::EMPTY);
        self.ask(|flash| flash.unlock(all))
    }

    /// Checks what a probe has found.
    pub fn review_locks(&mut self) -> Verdict {
        let leeway = std::mem::take(&mut self.locks.leeway);
        if self.info.protection.is_none() {
            return Ok(());
        }
        if leeway.is_torn {
            return self.unlock_all();
        }
        let found = self.ask(|flash| flash.protected())?;
        let are_volatile =
            self.info.family == Family::Nand || self.bench.device.settings.volatile_locks;
        let is_right = match leeway.covers_held_locks {
            true => found.contains(self.locks.hull()),
            false => found == self.locks.protected,
        };
        prop_assert!(
            is_right || (are_volatile && leeway.lost_power && found.is_empty()),
            "the probe finds {found} protected; the chip had {}, and all locks lay in {}",
            self.locks.protected,
            self.locks.hull()
        );
        self.locks.become_those_of(found);
        Ok(())
    }

    pub fn ask_if_locked(&mut self, span: Span) -> Verdict {
        if self.info.protection.is_none() {
            return Ok(());
        }
        let right = !self.locks.of(span).contains(&false);
        let outcome = self.attempt(span.start(), |flash, _| flash.is_locked(span));
        if let Some(Ok(found)) = outcome.result {
            prop_assert_eq!(found, right, "is {} locked?", span);
        }
        outcome.allow(|_| false)
    }

    fn watched_blocks(&self) -> Vec<Span> {
        let block = |zone: Span| widen(Span::at(zone.start(), 1), self.info.erase_size);
        self.array.shadow.zones().into_iter().map(block).collect()
    }

    pub fn audit_locks(&mut self) -> Verdict {
        if self.info.protection.is_none() {
            return Ok(());
        }
        prop_assert_eq!(self.ask(|flash| flash.protected())?, self.locks.protected);
        let blocks = self.watched_blocks();
        blocks
            .into_iter()
            .try_for_each(|block| self.ask_if_locked(block))
    }
}
