// SPDX-License-Identifier: GPL-2.0

//! Commands that keep the chip busy, and waiting until they have really finished.
//!
//! Some chips show ready for an instant in the midst of an operation. So a ready status counts
//! only if the next agrees, however late it comes: the chip may be slower than its datasheet too.
//! After a program, WEL can stand in for that second status, since it falls only at the end.

use super::{Ending, Link, Sequencing};
use crate::flash::{
    bus::Transfers,
    error::ensure,
    event::Task,
    nand::registers::{status, BLOCK_ERASE, PAGE_READ, PROGRAM_EXECUTE},
    nand::registers::{RESET, WRITE_ENABLE},
    nand::Part,
    wait::{elapsed_us, Pace, SecondLook, Timing, Wait},
    Bus, Error, Result,
};

/// What mainline's `spinand` allows every operation. Worn blocks overrun the datasheet's maxima.
const PATIENCE_US: u32 = 400_000;
/// tRST, after an erase.
const RESET_US: u32 = 500;
/// A dip that is found only after a program makes its page count as torn. So the chip has to have
/// answered this shortly before, which adds little to the time in which a dip can really tear it.
const AT_ONCE_US: u32 = 100;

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
    /// Nothing: the page was expected after the last one read, so it may be on its way already.
    Follows,
    /// Vouch for the replies so far.
    Confirm,
    Both,
}

/// What comes after the cache has been read.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Then {
    Nothing,
    Confirm,
    /// Start to load this page, and confirm while the chip is busy with it.
    Load(u32),
}

/// An operation that the chip is busy with.
#[must_use]
pub(crate) struct Running {
    activity: Activity,
    pub(crate) page: u32,
    /// Whether the check at its start passed.
    began_well: bool,
    /// Whether WEL showed while the chip was busy, so that its fall marks the end.
    holds_wel: bool,
    /// WEL was not checked before, and the chip was idle after: it is done, or never began.
    pub(crate) is_unseen: bool,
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
        let is_on_its_way = meanwhile == Meanwhile::Follows
            && self.ahead.as_ref().is_some_and(|ahead| ahead.page == page);
        let ahead = is_on_its_way.then(|| self.ahead.take()).flatten();
        self.aim_at(page);
        if meanwhile == Meanwhile::Hurry && self.sequencing != Sequencing::ByController {
            return self.load_in_a_hurry(page);
        }
        let running = ahead.map_or_else(|| self.begin(self.read_kind().0, page, meanwhile), Ok)?;
        match self.sequencing {
            Sequencing::ByController if running.began_well => Ok(0),
            Sequencing::ByController => self.require_settings().map(|()| 0),
            _ => self.finish(running, &mut |bus, _, _| bus.register(&status::READ)),
        }
    }

    fn read_kind(&self) -> (Activity, Timing) {
        match self.has_ecc_enabled() {
            true => (Activity::Read, self.part.read_time),
            false => (Activity::RawRead, self.part.raw_read_time),
        }
    }

    /// Aims one poll at the datasheet's maximum, and believes it if it comes about then.
    fn load_in_a_hurry(&mut self, page: u32) -> Result<u8> {
        let timing = self.read_kind().1.waiting(PATIENCE_US);
        // This allows for the status being sampled before the poll ends, and for rounding.
        let certain_us = (timing.max_us.saturating_add(self.poll_clocks_us)).saturating_add(1);
        let sent_us = self.bus.now_us();
        self.changing()?.command(&PAGE_READ.at(page))?;
        let now_us = self.bus.now_us();
        // The poll takes about as long as that command has.
        let poll_us = now_us.saturating_sub(sent_us).saturating_sub(1);
        let first_poll_us = certain_us.saturating_sub(poll_us.try_into().unwrap_or(u32::MAX));
        let mut pace = Pace::new(timing).starting_at(first_poll_us);
        let (wait, mut is_first) = (pace.start(now_us), true);
        let second_look = &mut |bus: &mut B, status, elapsed_us: u32| {
            // At twice the maximum the chip is out of specification, so read the status again.
            let is_certain = elapsed_us >= certain_us && elapsed_us / 2 < certain_us;
            match core::mem::take(&mut is_first) && is_certain {
                true => Ok(status),
                false => bus.register(&status::READ),
            }
        };
        let result = pace.finish(wait, &mut self.bus, &status::READ, status::OIP, second_look);
        result.map_err(|error| self.diagnose(error, &wait))
    }

    /// Follows the reads of the cache.
    pub(crate) fn end_read(&mut self, then: Then) -> Result {
        match then {
            Then::Nothing => Ok(()),
            Then::Load(page) if self.sequencing == Sequencing::None => {
                let mut running = self.begin(self.read_kind().0, page, Meanwhile::Confirm)?;
                // A busy chip may not show its other registers.
                if !core::mem::replace(&mut running.began_well, true) {
                    self.idle_status(self.part.read_time.max_us)?;
                    self.confirm()?;
                }
                self.ahead = Some(running);
                Ok(())
            }
            _ => self.confirm(),
        }
    }

    /// Lets a load finish that was started ahead, and is not wanted after all.
    pub(super) fn settle(&mut self) -> Result {
        match self.ahead.take() {
            Some(_) => self.idle_status(self.part.read_time.max_us).map(drop),
            None => Ok(()),
        }
    }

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
        let needs_one_status = running.holds_wel && next == Next::Nothing;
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

    fn begin(&mut self, activity: Activity, page: u32, meanwhile: Meanwhile) -> Result<Running> {
        let op = match activity {
            Activity::Read | Activity::RawRead => PAGE_READ,
            Activity::Program => PROGRAM_EXECUTE,
            Activity::Erase => BLOCK_ERASE,
        };
        self.changing()?.command(&op.at(page))?;
        let mut pace = *self.paces.of(activity);
        if self.sequencing == Sequencing::ByController {
            // It has waited for the chip already.
            pace = pace.starting_at(0);
        }
        let wait = pace.start(self.bus.now_us());
        let (mut holds_wel, mut is_unseen) = (false, false);
        if activity == Activity::Program && self.sequencing == Sequencing::None {
            let signs = match self.bus.register(&status::READ)? {
                u8::MAX => 0,
                status => status & (status::WEL | status::OIP),
            };
            holds_wel = signs == status::WEL | status::OIP;
            self.sees_programs = signs != 0;
            is_unseen = core::mem::take(&mut self.owes_wel_check) && signs == 0;
        }
        let check = match meanwhile {
            Meanwhile::Nothing | Meanwhile::Hurry | Meanwhile::Follows => Ok(()),
            Meanwhile::CheckMode => self.require_config(),
            Meanwhile::Confirm => self.confirm(),
            Meanwhile::Both => self.require_settings(),
        };
        ensure(check != Err(Error::Bus), Error::Bus)?;
        Ok(Running {
            activity,
            page,
            began_well: check.is_ok(),
            holds_wel,
            is_unseen,
            wait,
        })
    }

    /// Returns the status at the end of `running`.
    fn finish(&mut self, running: Running, second_look: &mut SecondLook<'_, B>) -> Result<u8> {
        let pace = self.paces.of(running.activity);
        let (bus, busy) = (&mut self.bus, status::OIP);
        let result = pace.finish(running.wait, bus, &status::READ, busy, second_look);
        let status = result.map_err(|error| self.diagnose(error, &running.wait))?;
        // A busy chip may not show its other registers, so repeat the check that failed in `begin`.
        if !running.began_well {
            self.require_settings()?;
        }
        Ok(status)
    }

    /// Tells a chip that hangs from one without power, whose status of FFh also means busy.
    fn diagnose(&mut self, error: Error, wait: &Wait) -> Error {
        if error != Error::Timeout {
            return error;
        }
        let was_patient = wait.elapsed_us(self.bus.now_us()) >= PATIENCE_US / 2;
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
        let wait = pace.start(self.bus.now_us());
        let (bus, busy) = (&mut self.bus, status::OIP);
        pace.finish(wait, bus, &status::READ, busy, &mut |bus, _, _| {
            bus.register(&status::READ)
        })
        .map_err(|error| self.diagnose(error, &wait))
    }
}
