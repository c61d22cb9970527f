// SPDX-License-Identifier: GPL-2.0

//! Finding out what became of a write that a fault interrupted.
//!
//! A page must not be programmed twice. If the chip kept its power, each program either ran to its
//! end or never began, and the page shows which. If not, a page that is not perfect is torn.

use super::{
    busy::Outcome,
    registers::status,
    write::{PageWrite, PageWrites},
    Nand,
};
use crate::flash::{bytes, request::Integrity, Bus, Error, Result, Span};

/// How the last program ended, as the recovery found the chip.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Ending {
    /// It ran its course, if it began at all.
    Undisturbed,
    /// The chip reports that it failed.
    Failed,
    /// The chip lost power or had to be reset.
    Interrupted,
}

/// Which pages of the current block a write has programmed, kept for a retry.
#[derive(Clone, Copy, Default)]
pub(super) struct Trail {
    /// Its pages below this one are known to be programmed.
    done_below: u32,
    /// Those from there up to this one may be.
    started_below: u32,
    ending: Option<Ending>,
    /// The write starts again, once its block has been erased.
    needs_erase: bool,
    has_hung: bool,
}

impl Trail {
    pub(super) fn clear(&mut self) {
        *self = Self::default();
    }

    pub(super) fn has_begun(&self) -> bool {
        self.started_below > 0
    }

    pub(super) fn is_done(&self, page: u32) -> bool {
        page < self.done_below
    }

    pub(super) fn is_in_doubt(&self, page: u32) -> bool {
        (self.done_below..self.started_below).contains(&page)
    }

    /// Call before PROGRAM EXECUTE, since a transfer that fails may still have reached the chip.
    pub(super) fn note_started(&mut self, page: u32) {
        self.started_below = page.saturating_add(1);
        self.ending = None;
    }

    pub(super) fn note_done_below(&mut self, page: u32) {
        self.done_below = page;
    }

    /// Returns whether the chip has hung before, since the trail was cleared.
    pub(super) fn note_hang(&mut self) -> bool {
        core::mem::replace(&mut self.has_hung, true)
    }

    pub(super) fn note_interruption(&mut self) {
        self.ending.get_or_insert(Ending::Interrupted);
    }

    /// Takes the first status after the fault. With WEL still set, P_FAIL is an older program's.
    pub(super) fn note_status(&mut self, status: u8) {
        let has_failed = status & (status::P_FAIL | status::WEL) == status::P_FAIL;
        self.ending.get_or_insert(match has_failed {
            true => Ending::Failed,
            false => Ending::Undisturbed,
        });
    }
}

/// What a page that was in doubt turns out to be.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Fate {
    Programmed,
    Untouched,
    Torn,
}

impl<B: Bus> Nand<B> {
    /// Before a retry, finds out which pages were programmed, and erases the block if need be.
    pub(super) fn resume_write(&mut self, pages: &PageWrites<'_>) -> Result {
        if self.trail.started_below > self.trail.done_below && !self.trail.needs_erase {
            self.settle_doubts(pages)?;
        }
        if self.trail.needs_erase {
            let last_page = self.trail.started_below.saturating_sub(1);
            let first_page = self.part.block_around(last_page).start;
            let outcome = self.erase_block(first_page)?;
            self.require_done(outcome, first_page)?;
            self.trail = Trail {
                has_hung: self.trail.has_hung,
                ..Trail::default()
            };
        }
        Ok(())
    }

    fn settle_doubts(&mut self, pages: &PageWrites<'_>) -> Result {
        for write in pages.clone() {
            if !self.trail.is_in_doubt(write.page) || !self.changes_cells(&write) {
                continue;
            }
            match self.find_fate(&write)? {
                Fate::Programmed => self.trail.done_below = write.page.saturating_add(1),
                Fate::Untouched => break,
                Fate::Torn => return self.plan_to_start_anew(pages, write.page),
            }
        }
        self.trail.started_below = self.trail.done_below;
        Ok(())
    }

    pub(super) fn find_fate(&mut self, write: &PageWrite<'_>) -> Result<Fate> {
        let is_last = write.page.saturating_add(1) == self.trail.started_below;
        if is_last && self.trail.ending == Some(Ending::Failed) {
            self.require_done(Outcome::Failed, write.page)?;
        }
        let was_interrupted = matches!(self.trail.ending, None | Some(Ending::Interrupted));
        let write = self.without_parity(write);
        let integrity = self.load_page(write.page)?;
        let is_sound = match was_interrupted {
            true => integrity == Integrity::CLEAN,
            false => integrity != Integrity::Uncorrectable,
        };
        let fate = if is_sound && self.cache_holds_write(&write)? {
            Fate::Programmed
        } else if is_sound
            && !was_interrupted
            && self.cache_is_blank(Span::of(write.column, write.data))?
            && self.cache_is_blank(Span::of(write.oob_column, write.oob))?
        {
            Fate::Untouched
        } else {
            Fate::Torn
        };
        self.confirm()?;
        Ok(fate)
    }

    pub(super) fn cache_holds_write(&mut self, write: &PageWrite<'_>) -> Result<bool> {
        Ok(self.cache_holds(write.column, write.data)?
            && self.cache_holds(write.oob_column, write.oob)?)
    }

    /// Schedules an erase and a rewrite if the block holds only this write's data, and otherwise
    /// fails with `Torn`. UBI moves the data of a torn page elsewhere, but retires a block whose
    /// first page, or whose test pattern, fails.
    fn plan_to_start_anew(&mut self, pages: &PageWrites<'_>, torn_page: u32) -> Result {
        let block = self.part.block_around(torn_page);
        let mut pages = pages.clone();
        for page in block.clone() {
            let rewritten = pages.next().filter(|write| {
                write.page == page
                    && page < self.trail.started_below
                    && write.data.len() == self.part.page_size as usize
                    && self.changes_cells(write)
            });
            if !self.holds_nothing_but(page, rewritten)? {
                let offset = self.part.offset_of(torn_page);
                return Err(Error::Torn { offset });
            }
        }
        self.trail.needs_erase = true;
        Ok(())
    }

    /// Whether `page` is blank, apart from what `write` has put there.
    fn holds_nothing_but(&mut self, page: u32, write: Option<PageWrite<'_>>) -> Result<bool> {
        let is_readable = self.load_page(page)? != Integrity::Uncorrectable;
        let all = self.user_columns();
        let is_blank = match write {
            None => is_readable && self.cache_is_blank(all)?,
            Some(write) => {
                let spare = all.from(self.part.page_size);
                let oob_end = write.oob_column.saturating_add(bytes::len(write.oob));
                self.cache_is_blank(spare.below(write.oob_column))?
                    && self.cache_is_blank(spare.from(oob_end))?
            }
        };
        self.confirm()?;
        Ok(is_blank)
    }
}
