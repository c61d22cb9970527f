// SPDX-License-Identifier: GPL-2.0

//! Power-up, deep power-down and software reset.

use super::request::{require, Outcome, WRONG_LENGTH};
use super::state::{Modes, Nor, Work};
use crate::models::{Allocator, Environment, Lanes, Nanos, Wire};

/// Between ABh and the device ID.
const WAKE_DUMMY_CLOCKS: u32 = 24;

impl<A: Allocator> Nor<A> {
    #[inline]
    pub(super) fn is_awake(&self, now: Nanos) -> bool {
        !self.modes.asleep && now >= self.listens_from
    }

    pub(super) fn start_up(&mut self, now: Nanos) {
        self.modes = Modes::default();
        self.status.power_up(&self.sheet.status);
        self.listens_from = now.saturating_add(self.sheet.select_delay);
        self.writes_from = now.saturating_add(self.sheet.write_delay);
    }

    pub(super) fn require_write_delay_over(&self, wire: &Wire<'_, '_>) -> Outcome {
        let over = wire.start() >= self.writes_from;
        require(over, "write command too soon after power-up")
    }

    pub(super) fn power_down(&mut self, delay_ns: u32, now: Nanos) {
        self.modes.asleep = true;
        self.listens_from = now.saturating_add(delay_ns.into());
    }

    /// ABh comes alone, or with dummy clocks and at least one whole ID.
    pub(super) fn wake(
        &mut self,
        delay_ns: u32,
        delay_after_id_ns: u32,
        wire: &mut Wire<'_, '_>,
    ) -> Outcome {
        let mut delay_ns = delay_ns;
        if wire.clocks_left() > 0 {
            wire.skip(WAKE_DUMMY_CLOCKS);
            require(wire.clocks_left() >= u8::BITS, WRONG_LENGTH)?;
            wire.drive_repeated(Lanes::One, self.sheet.device_id, usize::MAX);
            delay_ns = delay_after_id_ns;
        }
        if core::mem::take(&mut self.modes.asleep) {
            self.listens_from = wire.end().saturating_add(delay_ns.into());
        }
        Ok(())
    }

    /// Software reset: tears a program or an erase. A status write completes instead, and the chip
    /// then ignores commands for the time of a status write.
    pub(super) fn reset(&mut self, delay_ns: u32, now: Nanos, env: &mut Environment) {
        let mut delay = delay_ns.into();
        let is_status_write = |work| matches!(work, Work::WriteStatus(_));
        if self.unfinished_work().any(is_status_write) {
            self.end_run();
            delay = env.busy_time(self.sheet.status_write_time);
        }
        self.abort_operations(now, env);
        self.modes = Modes::default();
        self.status.reset(&self.sheet.status);
        self.listens_from = now.saturating_add(delay);
    }
}
