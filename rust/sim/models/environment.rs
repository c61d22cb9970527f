// SPDX-License-Identifier: GPL-2.0

//! The conditions that a chip works under, and the record of what it does.

use core::mem::take;

use super::counters::increment;
use super::mishap::{Countdown, Task};
use super::{BusyTime, Counters, Nanos, Random, Shape, Tear, Timing, Violation};

/// The mishaps that are still to come.
#[derive(Default)]
pub(super) struct Plans {
    pub(super) cut: Countdown,
    pub(super) crash: Countdown,
    pub(super) dip: Countdown,
    pub(super) delay: Countdown,
    /// How long the delayed operation takes.
    pub(super) delay_time: Nanos,
}

/// The mishaps that strike the operation begun in this transaction. The socket carries them out.
#[derive(Default)]
pub(super) struct Due {
    pub(super) cut: bool,
    pub(super) crash: bool,
    pub(super) dip: bool,
    delay: bool,
    /// How long that operation takes.
    pub(super) duration: Nanos,
}

/// What a model is given with every call.
#[derive(Default)]
pub struct Environment {
    /// Whether the WP# pin is low.
    pub wp_low: bool,
    /// Whether operations take their typical, longest or a shortened time.
    pub timing: Timing,
    /// The seeded generator behind torn data and flipped bits, so that a run can be repeated.
    pub random: Random,
    /// What the chip has done so far, for tests to check.
    pub counters: Counters,
    pub(super) ignore_violations: bool,
    /// Whether the controller has altered the operation under way.
    pub(super) blames_controller: bool,
    /// Whether [`Self::tear`] picks a shape at random, rather than the first.
    pub(super) varies_tears: bool,
    pub(super) plans: Plans,
    pub(super) due: Due,
    opcode: u8,
}

impl Environment {
    /// Records the start of a command.
    pub fn command(&mut self, opcode: u8) {
        self.opcode = opcode;
        self.counters.add_opcode(opcode);
    }

    /// Records that the current command breaks a rule of the datasheet.
    pub fn violation(&mut self, reason: &'static str) {
        let opcode = self.opcode;
        match (self.ignore_violations, self.blames_controller) {
            (true, _) => {}
            (false, true) => increment(&mut self.counters.controller_violations),
            (false, false) => self.counters.add_violation(Violation { opcode, reason }),
        }
    }

    /// Records a read of the busy flag.
    pub fn status_poll(&mut self) {
        increment(&mut self.counters.status_polls);
    }

    /// Records the start of a write to a non-volatile register.
    pub fn nv_register_write(&mut self) {
        increment(&mut self.counters.nv_register_writes);
        self.begin(Task::RegisterWrite);
    }

    /// Records the start of a program. `Some(progress)` if power fails when it is `progress`
    /// 256ths done: the model then leaves torn data, and is powered off after this transaction.
    #[must_use]
    pub fn begin_program(&mut self) -> Option<u8> {
        increment(&mut self.counters.programs);
        self.begin(Task::Program)
    }

    /// Records the start of an erase. The result means the same as that of [`Self::begin_program`].
    #[must_use]
    pub fn begin_erase(&mut self) -> Option<u8> {
        increment(&mut self.counters.erases);
        self.begin(Task::Erase)
    }

    /// Records the start of a NAND's page read.
    pub fn begin_page_read(&mut self) {
        self.begin(Task::PageRead);
    }

    /// How long the operation whose start was just recorded keeps the chip busy.
    pub fn operation_time(&mut self, time: BusyTime) -> Nanos {
        self.due.duration = match take(&mut self.due.delay) {
            true => {
                increment(&mut self.counters.faults);
                self.plans.delay_time
            }
            false => self.busy_time(time),
        };
        self.due.duration
    }

    /// How long `time` lasts under [`Self::timing`], for a busy period that no mishap can lengthen.
    pub fn busy_time(&self, time: BusyTime) -> Nanos {
        time.under(self.timing)
    }

    /// Tears an operation on `len` bytes after `progress` 256ths. A crash or a dip picks any of
    /// `shapes`; a cut, a reset and wear take the first.
    pub fn tear(&mut self, shapes: &[Shape], progress: u8, len: usize) -> Tear<'_> {
        let index = match self.varies_tears {
            true => self.random.below(shapes.len() as u32) as usize,
            false => 0,
        };
        let shape = shapes.get(index).copied().unwrap_or(Shape::Gradual);
        Tear::new(shape, progress, len, &mut self.random)
    }

    fn begin(&mut self, task: Task) -> Option<u8> {
        let (plans, due) = (&mut self.plans, &mut self.due);
        due.crash |= plans.crash.reaches(task);
        due.dip |= plans.dip.reaches(task);
        due.delay |= plans.delay.reaches(task);
        due.cut |= plans.cut.reaches(task);
        due.cut.then(|| self.random.byte().max(1))
    }
}
