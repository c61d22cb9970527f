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
    nand::registers::{status, BLOCK_ERASE, PAGE_READ, PROGRAM_EXECUTE, RESET},
    nand::Part,
    wait::{Pace, SecondLook, Timing, Wait},
    Bus, Error, Result,
};

/// What mainline's `spinand` allows every operation. Worn blocks overrun the datasheet's maxima.
pub(super) const PATIENCE_US: u32 = 400_000;
/// tRST, after an erase.
const RESET_US: u32 = 500;

/// Something that keeps the chip busy.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Activity {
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

/// An operation that the chip is busy with.
#[must_use]
pub(crate) struct Running {
    pub(super) activity: Activity,
    pub(crate) page: u32,
    /// Whether the check at its start passed.
    pub(super) began_well: bool,
    /// The status right after a program's command, if the chip gets its commands as they are sent.
    pub(super) first_status: Option<u8>,
    /// WEL was not checked before, and the chip was idle after: it is done, or never began.
    pub(crate) is_unseen: bool,
    wait: Wait,
}

impl<B: Bus> Link<B> {
    pub(super) fn begin(
        &mut self,
        activity: Activity,
        page: u32,
        meanwhile: Meanwhile,
    ) -> Result<Running> {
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
        let first_status = match (activity, self.sequencing) {
            (Activity::Program, Sequencing::None) => Some(self.bus.register(&status::READ)?),
            _ => None,
        };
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
            first_status,
            is_unseen: false,
            wait,
        })
    }

    /// Returns the status at the end of `running`.
    pub(super) fn finish(
        &mut self,
        running: Running,
        second_look: &mut SecondLook<'_, B>,
    ) -> Result<u8> {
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
    pub(super) fn diagnose(&mut self, error: Error, wait: &Wait) -> Error {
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

    pub(super) fn idle_status(&mut self, max_us: u32) -> Result<u8> {
        let mut pace = Pace::new(Timing::at_most(max_us).waiting(PATIENCE_US));
        let wait = pace.start(self.bus.now_us());
        let (bus, busy) = (&mut self.bus, status::OIP);
        pace.finish(wait, bus, &status::READ, busy, &mut |bus, _, _| {
            bus.register(&status::READ)
        })
        .map_err(|error| self.diagnose(error, &wait))
    }
}
