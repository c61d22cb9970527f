// SPDX-License-Identifier: GPL-2.0

//! Programs and erases.

use super::Pages;
use crate::flash::{
    bus::Op,
    bytes,
    error::ensure,
    nand::link::{Next, Outcome, Running},
    nand::registers::{LOAD_X1, PROGRAM_LOAD},
    nand::walk::{PageWrite, PageWrites},
    proofs::Verdict,
    Bus, Error, Result, Span, ERASED,
};

impl<B: Bus> Pages<B> {
    /// Whether `write` would change any cell.
    pub(crate) fn changes_cells(&self, write: &PageWrite<'_>) -> bool {
        !bytes::is_blank(write.data)
            || (write.spare_outside(self.parity())).any(|(_, byte)| byte != ERASED)
    }

    /// Whether `write` would spoil the parity of data that its page already holds.
    pub(crate) fn collides(&mut self, write: &PageWrite<'_>) -> Result<bool> {
        let engine = self.active_engine();
        let spare = write.spare_outside(self.parity());
        let mut used = spare.filter_map(|(place, byte)| (byte != ERASED).then_some(place));
        let wanted = engine.steps(write.column, write.data, &mut used);
        if wanted == 0 {
            return Ok(false);
        }
        let contents = self.inspect(write.page)?;
        let taken = engine.steps(0, contents.data, &mut contents.used_spare());
        Ok(!contents.is_readable() || taken & wanted != 0)
    }

    /// Puts all of a page together, since bytes left out of a load would have undefined contents.
    fn assemble(&mut self, write: &PageWrite<'_>) -> Result {
        self.link.aim_at(write.page);
        let columns = write.columns();
        bytes::front(&mut self.image, columns.start()).fill(ERASED);
        bytes::copy(&mut self.image, columns.start(), write.data);
        let rest = self.image.get_mut(columns.end() as usize..);
        rest.unwrap_or_default().fill(ERASED);
        for (place, byte) in write.spare_outside(self.parity()) {
            let column = self.part.page_size.saturating_add(place);
            bytes::copy(&mut self.image, column, &[byte]);
        }
        self.add_parity(write.page)
    }

    /// Loads the image with `op`, and starts to program it into `page`.
    fn start_program(&mut self, op: Op, page: u32) -> Result<Running> {
        if self.is_pipelined() {
            return self.program_through_host(op, page);
        }
        self.link.load_cache(op, &self.image)?;
        self.link.begin_program(page)
    }

    /// For each page: WRITE ENABLE, PROGRAM LOAD, PROGRAM EXECUTE, GET FEATURE. A page is put
    /// together while the chip programs the one before.
    pub(crate) fn program(&mut self, writes: PageWrites<'_>) -> Result {
        let mut running = None;
        for write in writes {
            // A blank page stays unprogrammed, so that it can still take data later.
            if !self.changes_cells(&write) {
                continue;
            }
            if write.page >= self.link.trail.done_below {
                self.assemble(&write)?;
                match running.take() {
                    Some(earlier) => self.finish_program(earlier, Next::Program)?,
                    // Only with ECC does a page show for certain what it was given.
                    None if self.corrects() => self.link.enable_program()?,
                    None => self.link.write_enable()?,
                }
                running = Some(self.start_program(self.link.modes().1, write.page)?);
            }
            if running.as_ref().is_some_and(|last| last.is_unseen) {
                self.finish_unseen(running.take(), &write)?;
            }
            if self.load_proof != Verdict::Passed {
                self.finish_last(running.take())?;
                self.prove_load(&write)?;
            }
        }
        self.finish_last(running)
    }

    /// Leaves the page in doubt for the next try, unless it holds `write`.
    fn finish_unseen(&mut self, running: Option<Running>, write: &PageWrite<'_>) -> Result {
        match self.finish_last(running) {
            // P_FAIL may be an older program's.
            Err(Error::Worn { .. }) => return Err(Error::NoAnswer),
            result => result?,
        }
        let done_below = core::mem::replace(&mut self.link.trail.done_below, write.page);
        ensure(self.inspect(write.page)?.holds(write), Error::NoAnswer)?;
        self.link.trail.done_below = done_below;
        Ok(())
    }

    fn finish_last(&mut self, running: Option<Running>) -> Result {
        running.map_or(Ok(()), |last| self.finish_program(last, Next::Nothing))
    }

    fn finish_program(&mut self, running: Running, next: Next) -> Result {
        let page = running.page;
        let outcome = self.link.finish_change(running, next)?;
        self.require_done(outcome, page)
    }

    /// Programs a mark or an OTP page. Neither can be put right later, so the load takes one lane
    /// unless the usual one is known to work.
    pub(crate) fn program_for_good(&mut self, write: &PageWrite<'_>) -> Result<Outcome> {
        let load_op = match self.load_proof {
            Verdict::Passed => self.link.modes().1,
            _ => LOAD_X1,
        };
        self.assemble(write)?;
        self.link.write_enable()?;
        if self.is_pipelined() {
            let running = self.program_through_host(load_op, write.page)?;
            return self.link.finish_change(running, Next::Nothing);
        }
        self.link.load_cache(load_op, &self.image)?;
        self.program_cache(write.page)
    }

    /// The program that locks the OTP area, if that access is selected.
    pub(crate) fn program_otp_lock(&mut self) -> Result<Outcome> {
        self.link.write_enable()?;
        self.link.load_cache(PROGRAM_LOAD, &[0])?;
        self.program_cache(0)
    }

    fn program_cache(&mut self, page: u32) -> Result<Outcome> {
        // After a loss of power, a program meant for OTP would reach the array.
        self.confirm()?;
        let running = self.link.begin_program(page)?;
        self.link.finish_change(running, Next::Nothing)
    }

    /// WRITE ENABLE, BLOCK ERASE, GET FEATURE.
    pub(crate) fn erase(&mut self, first_page: u32) -> Result {
        let outcome = self.link.erase_block(first_page)?;
        self.require_done(outcome, first_page)
    }

    /// Turns a failed `outcome` into `Worn`, or `Protected` if the block is locked: the chip sets
    /// the same flags for both.
    pub(crate) fn require_done(&self, outcome: Outcome, page: u32) -> Result {
        if outcome == Outcome::Done {
            return Ok(());
        }
        let offset = self.part.offset_of(page);
        let bits = self.link.protection();
        let is_locked = self.part.locks().map_or(bits != 0, |locks| {
            locks.decode(bits.into()).overlaps(Span::at(offset, 1))
        });
        ensure(!is_locked, Error::Protected)?;
        Err(Error::Worn { offset })
    }
}
