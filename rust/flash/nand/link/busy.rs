// SPDX-License-Identifier: GPL-2.0

//! Commands that keep the chip busy, and waiting until they have really finished.
//!
//! Some chips show ready for an instant in the midst of an operation. So a ready status counts
//! only if the next agrees, however late it comes: the chip may be slower than its datasheet too.

use super::{Ending, Link, Sequencing};
use crate::flash::{
    bus::Transfers,
    error::ensure,
    event::Task,
    nand::registers::{config, status, BLOCK_ERASE, PAGE_READ, PROGRAM_EXECUTE},
    nand::registers::{RESET, WRITE_ENABLE},
    nand::Part,
    wait::{elapsed_us, Pace, SecondLook, Timing, Wait},
    Bus, Error, Result,
};

/// What mainline's `spinand` allows every operation. Worn blocks overrun the datasheet's maxima.
const PATIENCE_US: u32 = 400_000;
/// tRST, after an erase.
const RESET_US: u32 = 500;

/// Something that keeps the chip busy.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Activity {
    Read,
    RawRead,
    Program,
    Erase,
}

/// The pace of each [`Activity`].
pub(super) struct Paces {
    read: Pace,
    raw_read: Pace,
    program: Pace,
    erase: Pace,
}

impl Paces {
    pub(super) fn new(part: &Part) -> Self {
        let pace = |timing: Timing| Pace::new(timing.waiting(PATIENCE_US));
        Self {
            read: pace(part.read_time),
            raw_read: pace(part.raw_read_time),
            program: Pace::of(Task::Program, part.program_time.waiting(PATIENCE_US)),
            erase: Pace::of(Task::Erase, part.erase_time.waiting(PATIENCE_US)),
        }
    }

    fn of(&mut self, activity: Activity) -> &mut Pace {
        match activity {
            Activity::Read => &mut self.read,
            Activity::RawRead => &mut self.raw_read,
            Activity::Program => &mut self.program,
            Activity::Erase => &mut self.erase,
        }
    }
}

/// A check that is made while the chip is busy, and so takes no time.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Meanwhile {
    Nothing,
    /// Nothing, and one ready status after the datasheet's maximum is enough. For a scan of marks.
    Hurry,
    CheckMode,
    /// Vouch for the replies so far.
    Confirm,
    Both,
}

/// An operation that the chip is busy with.
#[must_use]
pub(crate) struct Running {
    activity: Activity,
    pub(crate) page: u32,
    /// Whether the check at its start passed.
    began_well: bool,
    started_us: u64,
    wait: Wait,
}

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

impl<B: Bus> Link<B> {
    /// Brings a page into the cache, and returns the status. The caller confirms what it reads.
    pub(crate) fn load_page(&mut self, page: u32, meanwhile: Meanwhile) -> Result<u8> {
        let (activity, max_us) = match self.config & config::ECC_E != 0 {
            true => (Activity::Read, self.part.read_time.max_us),
            false => (Activity::RawRead, self.part.raw_read_time.max_us),
        };
        self.aim_at(page);
        // This allows for the status being sampled before the poll ends, and for rounding.
        let certain_us = max_us.saturating_add(self.poll_clocks_us).saturating_add(1);
        let mut running = self.begin(activity, page, meanwhile)?;
        if self.sequencing == Sequencing::ByController {
            return match running.began_well {
                true => Ok(0),
                false => self.require_settings().map(|()| 0),
            };
        }
        let mut may_trust_one = meanwhile == Meanwhile::Hurry;
        if may_trust_one {
            running.wait.prefer(certain_us);
        }
        self.finish(running, &mut |bus, status, elapsed_us| {
            // At twice the maximum the chip is out of specification, so read the status again.
            let is_certain = elapsed_us >= certain_us && elapsed_us / 2 < certain_us;
            if core::mem::take(&mut may_trust_one) && is_certain {
                return Ok(status);
            }
            bus.register(&status::READ)
        })
    }

    /// Sets WEL and checks it: without it the chip ignores a program or an erase silently.
    pub(crate) fn write_enable(&mut self) -> Result {
        self.require_settings_after_pause()?;
        self.bus.send(WRITE_ENABLE)?;
        if self.sequencing != Sequencing::None {
            return Ok(());
        }
        let status = self.bus.register(&status::READ)?;
        ensure(
            status & (status::WEL | status::OIP) == status::WEL,
            Error::NoAnswer,
        )
    }

    /// Starts to program the cache into `page`. WEL has to be set.
    pub(crate) fn begin_program(&mut self, page: u32) -> Result<Running> {
        // Noted first, since a transfer that fails may still have reached the chip.
        (self.trail.started_below, self.trail.ending) = (page.saturating_add(1), None);
        let running = self.begin(Activity::Program, page, Meanwhile::Both)?;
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
        let result = self.finish(running, &mut |bus, status, _| {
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

    fn begin(&mut self, activity: Activity, page: u32, meanwhile: Meanwhile) -> Result<Running> {
        let op = match activity {
            Activity::Read | Activity::RawRead => PAGE_READ,
            Activity::Program => PROGRAM_EXECUTE,
            Activity::Erase => BLOCK_ERASE,
        };
        self.changing().command(&op.at(page))?;
        let started_us = self.bus.now_us();
        let check = match meanwhile {
            Meanwhile::Nothing | Meanwhile::Hurry => Ok(()),
            Meanwhile::CheckMode => self.require_config(),
            Meanwhile::Confirm => self.confirm(),
            Meanwhile::Both => self.require_settings(),
        };
        ensure(check != Err(Error::Bus), Error::Bus)?;
        Ok(Running {
            activity,
            page,
            began_well: check.is_ok(),
            started_us,
            wait: self.paces.of(activity).start(started_us),
        })
    }

    /// Returns the status at the end of `running`.
    fn finish(&mut self, running: Running, second_look: &mut SecondLook<'_, B>) -> Result<u8> {
        let pace = self.paces.of(running.activity);
        let (bus, busy) = (&mut self.bus, status::OIP);
        let result = pace.finish(running.wait, bus, &status::READ, busy, second_look);
        let status = result.map_err(|error| self.diagnose(error, running.started_us))?;
        // A busy chip may not show its other registers, so repeat the check that failed in `begin`.
        if !running.began_well {
            self.require_settings()?;
        }
        Ok(status)
    }

    /// Tells a chip that hangs from one without power, whose status of FFh also means busy.
    fn diagnose(&mut self, error: Error, started_us: u64) -> Error {
        if error != Error::Timeout {
            return error;
        }
        let was_patient = elapsed_us(started_us, self.bus.now_us()) >= PATIENCE_US / 2;
        let answer = ensure(was_patient, Error::NoAnswer).and_then(|()| self.require_id());
        self.hangs = answer.is_ok();
        answer.err().unwrap_or(Error::Timeout)
    }

    /// Lets whatever the chip is doing finish. Returns the status, or `None` if it took a reset.
    pub(super) fn wait_until_idle(&mut self) -> Result<Option<u8>> {
        if !self.hangs {
            match self.idle_status(self.part.erase_time.max_us) {
                Err(Error::Timeout) => {}
                result => return result.map(Some),
            }
        }
        self.trail.ending.get_or_insert(Ending::Interrupted);
        self.bus.send(RESET)?;
        self.hangs = false;
        self.idle_status(RESET_US).map(|_| None)
    }

    fn idle_status(&mut self, max_us: u32) -> Result<u8> {
        let mut pace = Pace::new(Timing::at_most(max_us).waiting(PATIENCE_US));
        let started_us = self.bus.now_us();
        let wait = pace.start(started_us);
        let (bus, busy) = (&mut self.bus, status::OIP);
        pace.finish(wait, bus, &status::READ, busy, &mut |bus, _, _| {
            bus.register(&status::READ)
        })
        .map_err(|error| self.diagnose(error, started_us))
    }
}
