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

/// Added to each deadline, so that a coarse clock cannot cut a short wait off.
const DEADLINE_MARGIN_US: u32 = 1000;
/// The longest that a controller may poll by itself, since it keeps other chips off the bus.
const MAX_CONTROLLER_POLL_US: u32 = 15_000;
/// After so many runs in a row that needed one poll, each further one moves that poll forward twice
/// as far as the last.
const STEADY_RUNS: u8 = 100;
/// A chip whose times vary counts as this many, which halves the time to the poll.
const VARYING_RUNS: u8 = STEADY_RUNS + 6;
/// Beside a longer operation a poll too many costs nothing, so the first stays before its end.
const BRIEF_US: u32 = 2000;

/// Checks a status that shows ready, given the time since the start, and returns the true one.
pub(super) type SecondLook<'a, B> = dyn FnMut(&mut B, u8, u32) -> Result<u8> + 'a;

/// When to poll one kind of operation first, on this very chip and controller. On a steady chip
/// that comes to be just after the end, and on one whose times vary, before the earliest.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    timing: Timing,
    /// What to report the operation as, if it wears the chip.
    task: Option<Task>,
    first_poll_us: u32,
    /// How many runs in a row were over at that poll.
    prompt_runs: u8,
}

impl Pace {
    /// Starts before the typical time: too early costs only polls, and too late costs time.
    pub const fn new(timing: Timing) -> Self {
        Self {
            timing,
            task: None,
            first_poll_us: timing.typical_us.saturating_sub(timing.typical_us / 4),
            prompt_runs: VARYING_RUNS,
        }
    }

    /// Like [`Self::new`], for an operation whose times show the chip's health.
    pub(super) const fn of(task: Task, timing: Timing) -> Self {
        Self {
            task: Some(task),
            ..Self::new(timing)
        }
    }

    pub(super) const fn starting_at(self, first_poll_us: u32) -> Self {
        Self {
            first_poll_us,
            ..self
        }
    }

    /// Schedules the polls of an operation that began at `now_us`.
    pub fn start(&self, now_us: u64) -> Wait {
        Wait {
            timing: self.timing,
            started_us: now_us,
            due_us: self.first_poll_us,
            busy_us: None,
            ends_at_silence: false,
        }
    }

    /// Takes note that the poll of `wait` at `polled_us` found the chip ready.
    pub(super) fn conclude(&mut self, bus: &impl Bus, wait: &Wait, polled_us: u64) {
        if let Some(task) = self.task {
            let has_overrun = wait.busy_us.is_some_and(|(_, us)| us >= wait.overdue_us());
            bus.note(Event::Finished {
                task,
                // A poll that came late says nothing about the chip.
                took_us: wait.elapsed_us(polled_us).min(wait.due_us),
                overran_us: has_overrun.then_some(self.timing.max_us),
            });
        }
        let (poll_us, step_us) = (self.first_poll_us, finest_us(self.first_poll_us));
        if let Some((first_us, last_us)) = wait.busy_us {
            let late_us = last_us.saturating_sub(first_us);
            // One slow run must not make the next one oversleep by much.
            self.first_poll_us = poll_us.saturating_add((late_us / 8).min(poll_us / 4));
            self.prompt_runs = VARYING_RUNS;
            if poll_us <= BRIEF_US {
                self.first_poll_us = self.first_poll_us.saturating_add(step_us);
                if late_us / 2 <= step_us {
                    self.prompt_runs = 0;
                }
            }
        } else {
            self.prompt_runs = self.prompt_runs.saturating_add(1);
            if let Some(doublings) = self.prompt_runs.checked_sub(STEADY_RUNS) {
                let fall_us = step_us.saturating_mul(1 << doublings.min(7));
                self.first_poll_us = poll_us.saturating_sub(fall_us.min(poll_us / 2));
            }
        }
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
            if reply & busy == 0 {
                reply = second_look(bus, reply, wait.elapsed_us(bus.now_us()))?;
            }
            if reply & busy == 0 {
                self.conclude(bus, &wait, polled_us);
                return Ok(reply);
            }
            wait.reads_busy(reply, polled_us)?;
            if let Some(left_us) = wait.left_for_controller_us() {
                if bus.poll(status, busy, left_us)? {
                    // It has seen the chip busy until now, or else the host has been preempted.
                    let limit_us = polled_us.saturating_add(left_us.saturating_sub(1).into());
                    wait.due_us = wait.note_busy(bus.now_us().min(limit_us)).1;
                }
            }
        }
    }
}

/// The polls of one operation, which come ever further apart. Times count from its start.
#[derive(Clone, Copy, Debug)]
pub struct Wait {
    timing: Timing,
    started_us: u64,
    due_us: u32,
    /// The first and the last poll that found the chip busy.
    busy_us: Option<(u32, u32)>,
    ends_at_silence: bool,
}

impl Wait {
    /// If `ends`, a status of FFh fails the wait at once: no chip that has power gives it.
    pub(super) fn ending_at_silence(mut self, ends: bool) -> Self {
        self.ends_at_silence = ends;
        self
    }

    pub(super) fn elapsed_us(&self, now_us: u64) -> u32 {
        elapsed_us(self.started_us, now_us)
    }

    /// From when a chip is slower than its datasheet allows.
    fn overdue_us(&self) -> u32 {
        let max_us = self.timing.max_us;
        (max_us.saturating_add(max_us / 4)).saturating_add(DEADLINE_MARGIN_US)
    }

    /// The time left before the next poll.
    pub fn until_due_us(&self, now_us: u64) -> u32 {
        self.due_us.saturating_sub(self.elapsed_us(now_us))
    }

    /// For how long the controller may poll by itself. That takes one more transfer, so it is left
    /// to it only after two polls of our own.
    fn left_for_controller_us(&self) -> Option<u32> {
        let (first_us, last_us) = self.busy_us?;
        let left_us = self.overdue_us().saturating_sub(last_us);
        (first_us < last_us && (1..=MAX_CONTROLLER_POLL_US).contains(&left_us)).then_some(left_us)
    }

    /// Like [`Self::still_busy`], but a `status` of FFh, which may be a floating line, times out as
    /// soon as the chip is overdue.
    pub fn reads_busy(&mut self, status: u8, polled_us: u64) -> Result {
        ensure(status != u8::MAX || !self.ends_at_silence, Error::NoAnswer)?;
        let is_overdue = self.elapsed_us(polled_us) >= self.overdue_us();
        ensure(status != u8::MAX || !is_overdue, Error::Timeout)?;
        self.still_busy(polled_us)
    }

    /// Schedules the next poll. `polled_us` is read before the poll that found the chip busy, so
    /// that being preempted after it cannot cause a timeout.
    pub fn still_busy(&mut self, polled_us: u64) -> Result {
        let (first_us, last_us) = self.note_busy(polled_us);
        let deadline_us = self.overdue_us().max(self.timing.patience_us);
        ensure(last_us < deadline_us, Error::Timeout)?;
        // The end is found to within 2 %, unless the chip is far slower than is typical.
        let widest_us = (last_us / 48).max(last_us.saturating_sub(self.timing.typical_us) / 8);
        let step_us = (last_us.saturating_sub(first_us) / 2).min(widest_us);
        let step_us = step_us.max(finest_us(last_us));
        self.due_us = last_us.saturating_add(step_us).min(deadline_us);
        Ok(())
    }

    fn note_busy(&mut self, now_us: u64) -> (u32, u32) {
        let last_us = self.elapsed_us(now_us);
        let first_us = self.busy_us.map_or(last_us, |(first_us, _)| first_us);
        *self.busy_us.insert((first_us, last_us))
    }

    /// Leaves out time in which the operation was suspended.
    pub(super) fn exclude(&mut self, suspended_us: u32) {
        self.started_us = self.started_us.saturating_add(suspended_us.into());
    }
}

/// The smallest difference that counts in a time of this length.
fn finest_us(time_us: u32) -> u32 {
    (time_us / 256).max(1)
}

/// The time from `since_us` to `now_us`.
pub(super) fn elapsed_us(since_us: u64, now_us: u64) -> u32 {
    u32::try_from(now_us.saturating_sub(since_us)).unwrap_or(u32::MAX)
}

/// Waits for whatever the chip may be doing, which takes `max_us` at most.
pub(super) fn until_idle(bus: &mut impl Bus, status: &Op, busy: u8, max_us: u32) -> Result<u8> {
    Pace::new(Timing::at_most(max_us)).wait(bus, status, busy)
}
