// SPDX-License-Identifier: GPL-2.0

//! Waiting for a busy chip with few polls, little oversleep and a deadline.

use super::{
    bus::{Op, Transfers},
    error::ensure,
    event::{Event, Task},
    Bus, Error, Result,
};

/// A busy time from a datasheet.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Timing {
    /// The typical time, or the maximum where no other is given.
    pub typical_us: u32,
    /// The datasheet's limit. A timeout comes no sooner than a quarter plus 1 ms after it.
    pub max_us: u32,
    /// How long a chip that still answers is waited for, if that is longer than the maximum.
    patience_us: u32,
}

impl Timing {
    /// Both times in microseconds.
    pub const fn us(typical_us: u32, max_us: u32) -> Self {
        Self {
            typical_us,
            max_us,
            patience_us: 0,
        }
    }

    /// Both times in milliseconds.
    pub const fn ms(typical: u32, max: u32) -> Self {
        Self::us(typical.saturating_mul(1000), max.saturating_mul(1000))
    }

    /// Waits `patience_us` for a chip that overruns the maximum, as worn ones do.
    pub const fn waiting(self, patience_us: u32) -> Self {
        Self {
            patience_us,
            ..self
        }
    }

    /// A time with only a maximum, so that polling starts at once.
    pub(super) const fn at_most(max_us: u32) -> Self {
        Self::us(0, max_us)
    }
}

/// The shortest gap between two polls.
const MIN_STEP_US: u32 = 1;
/// Added to each deadline, so that a coarse clock cannot cut a short wait off.
const DEADLINE_MARGIN_US: u32 = 1000;
/// The longest that a controller may poll by itself, since it keeps other chips off the bus.
const MAX_CONTROLLER_POLL_US: u32 = 15_000;
/// The end of an operation is found to within its expected time divided by this.
const RESOLUTION: u32 = 256;
/// Operations longer than this are always polled early too, which costs little at their length.
const BRIEF_US: u32 = 2000;
/// A brief operation that keeps ending on time is polled early only once in this many runs.
const RUNS_PER_EARLY_LOOK: u8 = 16;

/// Checks a status that shows ready, given the time since the start, and returns the true one.
pub(super) type SecondLook<'a, B> = dyn FnMut(&mut B, u8, u32) -> Result<u8> + 'a;

/// How long one kind of operation takes on this very chip and controller. Few chips keep to the
/// typical time, and a poll that comes too early delays the next by a whole transfer.
///
/// Times run from the end of the command's transfer to the end of a poll's.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    timing: Timing,
    /// What to report the operation as, if it wears the chip.
    task: Option<Task>,
    /// The operation has lately ended between these two times.
    busy_us: u32,
    ready_us: u32,
    /// What one poll takes; 0 until it has been measured.
    poll_us: u32,
    /// How many runs in a row have ended when expected.
    punctual_runs: u8,
    /// Whether the last run took longer.
    has_overrun: bool,
}

impl Pace {
    /// Expects the typical time at first.
    pub const fn new(timing: Timing) -> Self {
        Self {
            timing,
            task: None,
            busy_us: timing.typical_us.saturating_sub(1),
            ready_us: timing.typical_us,
            poll_us: 0,
            punctual_runs: 0,
            has_overrun: false,
        }
    }

    /// Like [`Self::new`], for an operation whose times show the chip's health.
    pub(super) const fn of(task: Task, timing: Timing) -> Self {
        Self {
            task: Some(task),
            ..Self::new(timing)
        }
    }

    /// How long an operation took whose poll at `polled_us` found the chip ready. A poll that came
    /// late says nothing about the chip, so this goes by when it was due.
    pub(super) fn report(&self, bus: &impl Bus, wait: &Wait, polled_us: u64) {
        if let Some(task) = self.task {
            let has_overrun = wait.busy_us.is_some_and(|us| us >= wait.overdue_us);
            bus.note(Event::Finished {
                task,
                took_us: wait.poll_end_us(polled_us).min(wait.due_us),
                overran_us: has_overrun.then_some(self.timing.max_us),
            });
        }
    }

    /// Schedules the polls of an operation that began at `now_us`.
    pub fn start(&self, now_us: u64) -> Wait {
        let Timing {
            typical_us,
            max_us,
            patience_us,
        } = self.timing;
        let overdue_us = max_us
            .saturating_add(max_us / 4)
            .saturating_add(DEADLINE_MARGIN_US);
        let expected_us = self.expected_us();
        let mut wait = Wait {
            started_us: now_us,
            expected_us,
            ready_us: self.ready_us,
            poll_us: self.poll_us,
            busy_us: None,
            due_us: expected_us,
            overdue_us,
            deadline_us: overdue_us.max(patience_us),
            ends_at_silence: false,
        };
        let is_steady = self.punctual_runs > 2 && self.punctual_runs % RUNS_PER_EARLY_LOOK != 0;
        if !is_steady || expected_us > BRIEF_US {
            // One slow operation must not make the next one oversleep.
            let soonest_us = expected_us.min(typical_us);
            wait.schedule(soonest_us.saturating_sub(soonest_us / 4));
        }
        wait
    }

    /// When to expect the end. Each run tries a time between `busy_us` and `ready_us`, which
    /// narrows the two down more finely than the polls of one run can.
    fn expected_us(&self) -> u32 {
        let step_us = (self.ready_us.saturating_sub(self.busy_us) / 2).min(self.ready_us / 8);
        if step_us > finest_us(self.ready_us) {
            self.ready_us.saturating_sub(step_us)
        } else {
            self.ready_us
        }
    }

    /// Takes note that the poll last due in `wait`, made at `polled_us`, found the chip ready.
    pub fn learn(&mut self, wait: &Wait, polled_us: u64) {
        let seen_us = wait.poll_end_us(polled_us).max(wait.due_us);
        let busy_us = wait.busy_us.unwrap_or(0);
        let has_overrun = wait.busy_us.is_some_and(|us| us >= self.ready_us);
        let is_punctual = !has_overrun && wait.due_us >= self.ready_us;
        if has_overrun {
            // Too low an estimate costs one more poll, but too high a one wastes time asleep. So
            // raise it only slightly after a first overrun, and fully after a second.
            self.ready_us = match self.has_overrun {
                false => busy_us.saturating_add(finest_us(busy_us)),
                true => wait.due_us,
            };
        } else if !is_punctual {
            // A poll that came late shows no more than that the chip was ready by then.
            self.ready_us = self.ready_us.min(seen_us).max(self.timing.typical_us / 16);
        }
        self.has_overrun = has_overrun;
        self.punctual_runs = match is_punctual {
            true => self.punctual_runs.wrapping_add(1),
            false => 0,
        };
        if self.busy_us >= self.ready_us {
            self.busy_us = 0;
        } else if self.punctual_runs == u8::MAX {
            // Early polls cannot see a chip that has become quicker by less than a poll's time.
            self.busy_us = self.ready_us.saturating_sub(self.poll_us);
        }
        self.busy_us = self.busy_us.max(busy_us);
    }

    /// Waits until the `busy` bits are clear in the reply to `status`, and returns that reply.
    pub(super) fn wait<B: Bus>(&mut self, bus: &mut B, status: &Op, busy: u8) -> Result<u8> {
        let wait = self.start(bus.now_us());
        self.finish(wait, bus, status, busy, &mut |_, reply, _| Ok(reply))
    }

    /// Like [`Self::wait`], for a wait that has been started and a chip that may show ready early.
    pub(super) fn finish<B: Bus>(
        &mut self,
        mut wait: Wait,
        bus: &mut B,
        status: &Op,
        busy: u8,
        second_look: &mut SecondLook<'_, B>,
    ) -> Result<u8> {
        loop {
            let pause_us = wait.until_due_us(bus.now_us());
            if pause_us > 0 {
                bus.sleep_us(pause_us);
            }
            let polled_us = bus.now_us();
            let mut reply = bus.register(status)?;
            let answered_us = bus.now_us();
            self.measure_poll(&mut wait, elapsed_us(polled_us, answered_us));
            if reply & busy == 0 {
                reply = second_look(bus, reply, wait.elapsed_us(answered_us))?;
                if reply & busy == 0 {
                    self.report(bus, &wait, polled_us);
                    self.learn(&wait, polled_us);
                    return Ok(reply);
                }
            }
            wait.reads_busy(reply, polled_us)?;
            if let Some(left_us) = wait.left_for_controller_us(answered_us) {
                if bus.poll(status, busy, left_us)? {
                    // The controller stopped polling when the chip became ready, so this time is
                    // accurate enough to learn in full.
                    wait.due_us = wait.elapsed_us(bus.now_us());
                    self.has_overrun = true;
                }
            }
        }
    }

    /// Records how long a poll takes. Keeps the shortest time, since any poll may be preempted.
    pub(super) fn measure_poll(&mut self, wait: &mut Wait, took_us: u32) {
        if self.poll_us == 0 || took_us < self.poll_us || self.punctual_runs == u8::MAX {
            self.poll_us = took_us;
        }
        wait.poll_us = self.poll_us;
    }
}

/// The polls of one operation: ever closer together up to the expected time, then further apart.
#[derive(Clone, Copy, Debug)]
pub struct Wait {
    started_us: u64,
    expected_us: u32,
    /// When recent runs had finished. `expected_us` may be earlier, to test for a quicker chip.
    ready_us: u32,
    poll_us: u32,
    /// When the chip was last seen busy.
    busy_us: Option<u32>,
    /// When the next poll should end.
    due_us: u32,
    /// From when a chip is slower than its datasheet allows.
    overdue_us: u32,
    deadline_us: u32,
    ends_at_silence: bool,
}

impl Wait {
    /// If `ends`, a status of FFh fails the wait at once: no chip that has power gives it.
    pub(super) fn ending_at_silence(mut self, ends: bool) -> Self {
        self.ends_at_silence = ends;
        self
    }

    fn elapsed_us(&self, now_us: u64) -> u32 {
        elapsed_us(self.started_us, now_us)
    }

    /// When a poll that begins at `now_us` ends.
    fn poll_end_us(&self, now_us: u64) -> u32 {
        self.elapsed_us(now_us).saturating_add(self.poll_us)
    }

    /// The time left before the next poll.
    pub fn until_due_us(&self, now_us: u64) -> u32 {
        self.due_us.saturating_sub(self.poll_end_us(now_us))
    }

    /// Sets the next poll for `due_us`, or for the expected end if it would delay that poll.
    fn schedule(&mut self, due_us: u32) {
        let room_us = finest_us(self.expected_us)
            .saturating_mul(4)
            .saturating_add(self.poll_us);
        let is_in_the_way = self.expected_us.saturating_sub(due_us) <= room_us;
        self.due_us = match is_in_the_way {
            true => due_us.max(self.expected_us),
            false => due_us,
        };
    }

    /// Expects the end at `later_us` instead, if that costs less than another poll would.
    pub(super) fn prefer(&mut self, later_us: u32) {
        if (1..=self.poll_us).contains(&later_us.saturating_sub(self.expected_us)) {
            self.expected_us = later_us;
            self.schedule(self.due_us);
        }
    }

    /// For how long the controller may poll by itself: from the expected end to the maximum.
    fn left_for_controller_us(&self, now_us: u64) -> Option<u32> {
        let elapsed_us = self.elapsed_us(now_us);
        let left_us = self.overdue_us.saturating_sub(elapsed_us);
        (elapsed_us >= self.expected_us && (1..=MAX_CONTROLLER_POLL_US).contains(&left_us))
            .then_some(left_us)
    }

    /// Like [`Self::still_busy`], but a `status` of FFh, which may be a floating line, times out as
    /// soon as the chip is overdue.
    pub fn reads_busy(&mut self, status: u8, polled_us: u64) -> Result {
        ensure(status != u8::MAX || !self.ends_at_silence, Error::NoAnswer)?;
        let is_overdue = self.elapsed_us(polled_us) >= self.overdue_us;
        ensure(status != u8::MAX || !is_overdue, Error::Timeout)?;
        self.still_busy(polled_us)
    }

    /// Schedules the next poll. `polled_us` is read before the poll that found the chip busy, so
    /// that being preempted after it cannot cause a timeout.
    pub fn still_busy(&mut self, polled_us: u64) -> Result {
        let elapsed_us = self.poll_end_us(polled_us).max(self.due_us);
        ensure(elapsed_us < self.deadline_us, Error::Timeout)?;

        let left_us = self.expected_us.saturating_sub(elapsed_us);
        let step_us = if left_us == 0 {
            let late_us = elapsed_us.saturating_sub(self.expected_us);
            (late_us / 2)
                .min(elapsed_us / 8)
                .max(finest_us(self.expected_us))
        } else {
            // Skip most of the time left, but poll often enough to notice a quicker chip.
            left_us.saturating_sub(left_us / 8).min(elapsed_us / 3)
        };
        self.busy_us = Some(elapsed_us);
        let due_us = elapsed_us.saturating_add(step_us.max(self.poll_us).max(MIN_STEP_US));
        let latest_us = match elapsed_us < self.ready_us {
            true => self.ready_us,
            false => self.deadline_us,
        };
        self.schedule(due_us.min(latest_us));
        Ok(())
    }

    /// Leaves out time in which the operation was suspended.
    pub(super) fn exclude(&mut self, suspended_us: u32) {
        self.started_us = self.started_us.saturating_add(suspended_us.into());
    }
}

fn finest_us(expected_us: u32) -> u32 {
    (expected_us / RESOLUTION).max(MIN_STEP_US)
}

/// The time from `since_us` to `now_us`.
pub(super) fn elapsed_us(since_us: u64, now_us: u64) -> u32 {
    u32::try_from(now_us.saturating_sub(since_us)).unwrap_or(u32::MAX)
}

/// Waits for whatever the chip may be doing, which takes `max_us` at most.
pub(super) fn until_idle(bus: &mut impl Bus, status: &Op, busy: u8, max_us: u32) -> Result<u8> {
    Pace::new(Timing::at_most(max_us)).wait(bus, status, busy)
}
