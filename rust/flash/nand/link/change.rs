// SPDX-License-Identifier: GPL-2.0

//! Programs and erases, from WRITE ENABLE to their outcome.
//!
//! WEL falls only at the end. If it has shown while a program ran, its fall stands in for the second
//! status read that a ready status otherwise needs.

use super::{busy::Activity, Link, Meanwhile, Running, Sequencing};
use crate::flash::{
    bus::Transfers,
    error::ensure,
    nand::registers::{status, WRITE_ENABLE},
    wait::elapsed_us,
    Bus, Error, Result,
};

/// A dip that is found only after a program makes its page count as torn. So the chip has to have
/// answered this shortly before, which adds little to the time in which a dip can really tear it.
const AT_ONCE_US: u32 = 100;
const AT_WORK: u8 = status::WEL | status::OIP;

/// Whether the cells took a program or an erase.
#[derive(Clone, Copy, Eq, PartialEq)]
#[must_use]
pub(crate) enum Outcome {
    Done,
    /// The block is worn, or protected.
    Failed,
}

/// What comes after a program or an erase.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Next {
    Nothing,
    /// Another program. One status read then shows both that this one has ended and that WEL is
    /// set, and the check for a loss of power is made while the next one runs.
    Program,
}

/// The bits that showed right after the command that the chip had taken it. FFh is a floating line.
fn signs_of_work(running: &Running) -> u8 {
    let status = running.first_status.filter(|&status| status != u8::MAX);
    status.unwrap_or(0) & AT_WORK
}

impl<B: Bus> Link<B> {
    /// Sets WEL and checks it: without it the chip ignores a program or an erase silently.
    pub(crate) fn write_enable(&mut self) -> Result {
        self.send_write_enable()?;
        if self.sequencing != Sequencing::None {
            return Ok(());
        }
        let status = self.bus.register(&status::READ)?;
        ensure(
            status & (status::WEL | status::OIP) == status::WEL,
            Error::NoAnswer,
        )
    }

    /// Like [`Self::write_enable`], but right after another request it leaves the check to
    /// [`Self::begin_program`], where it takes no time, if the bus is quick enough for that.
    pub(crate) fn enable_program(&mut self) -> Result {
        if !self.sees_programs || elapsed_us(self.confirmed_us, self.bus.now_us()) > AT_ONCE_US {
            return self.write_enable();
        }
        self.send_write_enable()?;
        self.owes_wel_check = true;
        Ok(())
    }

    fn send_write_enable(&mut self) -> Result {
        self.owes_wel_check = false;
        self.settle()?;
        self.require_settings_after_pause()?;
        self.bus.send(WRITE_ENABLE)
    }

    /// Starts to program the cache into `page`, after WRITE ENABLE.
    pub(crate) fn begin_program(&mut self, page: u32) -> Result<Running> {
        // Noted first, since a transfer that fails may still have reached the chip.
        (self.trail.started_below, self.trail.ending) = (page.saturating_add(1), None);
        let mut running = self.begin(Activity::Program, page, Meanwhile::Both)?;
        self.sees_programs = signs_of_work(&running) != 0;
        running.is_unseen = core::mem::take(&mut self.owes_wel_check) && !self.sees_programs;
        if running.began_well {
            self.trail.done_below = page;
        }
        Ok(running)
    }

    pub(crate) fn erase_block(&mut self, first_page: u32) -> Result<Outcome> {
        self.write_enable()?;
        let running = self.begin(Activity::Erase, first_page, Meanwhile::Nothing)?;
        self.finish_change(running, Next::Nothing)
    }

    /// Waits for the end of a program or an erase.
    pub(crate) fn finish_change(&mut self, running: Running, next: Next) -> Result<Outcome> {
        let failure_flag = match running.activity {
            Activity::Erase => status::E_FAIL,
            _ => status::P_FAIL,
        };
        let (mut has_enabled, activity, page) = (false, running.activity, running.page);
        let needs_one_status = next == Next::Nothing && signs_of_work(&running) == AT_WORK;
        let result = self.finish(running, &mut |bus, status, _| {
            if needs_one_status && status & status::WEL == 0 {
                return Ok(status);
            }
            has_enabled = next == Next::Program && status & (status::WEL | failure_flag) == 0;
            if has_enabled {
                bus.send(WRITE_ENABLE)?;
            }
            bus.register(&status::READ)
        });
        if self.hangs && core::mem::replace(&mut self.trail.has_hung, true) {
            // A block that hangs the chip again after a reset is worn.
            return self.recover(self.config).map(|()| Outcome::Failed);
        }
        let status = result?;
        if status & failure_flag != 0 {
            return self.confirm().map(|()| Outcome::Failed);
        }
        match (status & status::WEL != 0, next) {
            (true, _) if has_enabled => Ok(()),
            // WEL is still set, so the command never arrived.
            (true, _) => Err(Error::NoAnswer),
            (false, Next::Program) => self.write_enable(),
            (false, Next::Nothing) => self.confirm(),
        }?;
        if activity == Activity::Program && next == Next::Nothing {
            self.trail.done_below = page.saturating_add(1);
        }
        Ok(Outcome::Done)
    }
}
