// SPDX-License-Identifier: GPL-2.0

//! Waiting for a busy chip with few polls, little oversleep and a deadline.

use super::{
    bus::{Op, Transfers},
    error::ensure,
    Bus, Error, Result,
};

/// A busy time from a datasheet.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Timing {
    /// The typical time, or the maximum where no other is given.
    pub typical_us: u32,
    /// The maximum time.
    pub max_us: u32,
}

impl Timing {
    /// Both times in microseconds.
    pub const fn us(typical_us: u32, max_us: u32) -> Self {
        Self { typical_us, max_us }
    }

    /// Both times in milliseconds.
    pub const fn ms(typical: u32, max: u32) -> Self {
        Self::us(typical.saturating_mul(1000), max.saturating_mul(1000))
    }

    /// An operation that may have begun at any time.
    pub(super) const fn at_most(max_us: u32) -> Self {
        Self::us(0, max_us)
    }
}

/// The shortest gap between two polls.
const MIN_STEP_US: u32 = 2;
/// Added to each deadline, so that a coarse clock cannot cut a short wait off.
const DEADLINE_MARGIN_US: u32 = 1000;
/// A controller that polls holds the bus, which other chips tolerate only this long.
const MAX_CONTROLLER_POLL_US: u32 = 15_000;

/// How long one kind of operation takes on this very chip. Many are quicker than typical.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    timing: Timing,
    expected_us: u32,
}

impl Pace {
    /// Expects the typical time at first.
    pub const fn new(timing: Timing) -> Self {
        Self {
            timing,
            expected_us: timing.typical_us,
        }
    }

    /// Schedules the polls of an operation that began at `now_us`.
    pub fn start(&self, now_us: u64) -> Wait {
        let max_us = self.timing.max_us;
        Wait {
            started_us: now_us,
            expected_us: self.expected_us,
            due_us: self.expected_us.saturating_sub(self.expected_us / 4),
            deadline_us: max_us
                .saturating_add(max_us / 4)
                .saturating_add(DEADLINE_MARGIN_US),
        }
    }

    /// Takes note that the poll last due in `wait` found the chip ready. One slow operation must
    /// not make the next ones oversleep, so no more than the typical time is ever expected.
    pub fn learn(&mut self, wait: &Wait) {
        let typical_us = self.timing.typical_us;
        self.expected_us = wait.due_us.max(typical_us / 16).min(typical_us);
    }

    /// Waits until the `busy` bits are clear in the reply to `status`, and returns that reply.
    pub(super) fn wait(&mut self, bus: &mut impl Bus, status: &Op, busy: u8) -> Result<u8> {
        let mut wait = self.start(bus.now_us());
        loop {
            let pause_us = wait.until_due_us(bus.now_us());
            if pause_us > 0 {
                bus.sleep_us(pause_us);
            }
            let polled_us = bus.now_us();
            let reply = bus.register(status)?;
            if reply & busy == 0 {
                self.learn(&wait);
                return Ok(reply);
            }
            wait.still_busy(polled_us)?;
            let left_us = wait.deadline_us.saturating_sub(wait.elapsed_us(polled_us));
            if left_us <= MAX_CONTROLLER_POLL_US && bus.poll(status, busy, left_us)? {
                wait.due_us = wait.elapsed_us(bus.now_us());
            }
        }
    }
}

/// The polls of one operation: at 3/4, 15/16 and all of the expected time, then ever further apart.
#[derive(Clone, Copy, Debug)]
pub struct Wait {
    started_us: u64,
    expected_us: u32,
    due_us: u32,
    deadline_us: u32,
}

impl Wait {
    fn elapsed_us(&self, now_us: u64) -> u32 {
        elapsed_us(self.started_us, now_us)
    }

    /// The time left before the next poll.
    pub fn until_due_us(&self, now_us: u64) -> u32 {
        self.due_us.saturating_sub(self.elapsed_us(now_us))
    }

    /// Schedules the next poll. `polled_us` is read before the poll that found the chip busy, so
    /// that being preempted after it cannot cause a timeout.
    pub fn still_busy(&mut self, polled_us: u64) -> Result {
        let elapsed_us = self.elapsed_us(polled_us).max(self.due_us);
        ensure(elapsed_us < self.deadline_us, Error::Timeout)?;

        let nearly_us = self.expected_us.saturating_sub(self.expected_us / 16);
        self.due_us = if elapsed_us < nearly_us {
            nearly_us
        } else if elapsed_us < self.expected_us {
            self.expected_us
        } else {
            let overdue_us = elapsed_us.saturating_sub(self.expected_us);
            let step_us = (overdue_us / 4)
                .max(self.expected_us / 64)
                .min(elapsed_us / 8);
            elapsed_us
                .saturating_add(step_us.max(MIN_STEP_US))
                .min(self.deadline_us)
        };
        Ok(())
    }

    /// Leaves out time in which the operation was suspended.
    pub(super) fn exclude(&mut self, suspended_us: u32) {
        self.started_us = self.started_us.saturating_add(suspended_us.into());
    }
}

/// The time from `since_us` to `now_us`.
pub(super) fn elapsed_us(since_us: u64, now_us: u64) -> u32 {
    u32::try_from(now_us.saturating_sub(since_us)).unwrap_or(u32::MAX)
}

/// Waits for whatever the chip may be doing, which takes `max_us` at most.
pub(super) fn until_idle(bus: &mut impl Bus, status: &Op, busy: u8, max_us: u32) -> Result<u8> {
    Pace::new(Timing::at_most(max_us)).wait(bus, status, busy)
}
