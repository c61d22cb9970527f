// SPDX-License-Identifier: GPL-2.0

//! The self-timed operations: their busy time, their suspension, and their tearing.
//!
//! A program changes the cells when it begins and is undone in part if it is torn. Everything
//! else takes effect when it ends. Either way a status poll has nothing to copy.

use super::cells::Extent;
use super::command::{States, BUSY, ERASE_SUSPENDED, PROGRAM_SUSPENDED, SUSPENDING};
use super::request::{require, Outcome, Stop};
use super::roughness::WelFalls;
use super::state::{Nor, Operation, Run, Work, LDSO};
use crate::models::{micros, share, Allocator, BusyTime, Environment, Nanos, Shape, Wire};

impl Operation {
    /// How much of the operation is done, in 256ths, when `left` nanoseconds remain.
    fn progress(&self, left: Nanos) -> u8 {
        share(self.total.saturating_sub(left), self.total)
    }
}

impl Run {
    fn new(operation: Operation, now: Nanos, resumed: bool) -> Self {
        Self {
            operation,
            since: now,
            until: now.saturating_add(operation.left),
            resumed,
            suspending: false,
        }
    }
}

impl<A: Allocator> Nor<A> {
    /// Makes the chip busy with `work`, or tears that if power is to fail in it.
    pub(super) fn begin(
        &mut self,
        work: Work,
        time: BusyTime,
        can_suspend: bool,
        now: Nanos,
        env: &mut Environment,
    ) {
        let cut = match work {
            Work::Program(_) => env.begin_program(),
            Work::Erase(_) => env.begin_erase(),
            Work::WriteStatus(_) | Work::LockOtp => {
                env.nv_register_write();
                None
            }
            Work::Stray | Work::OtherDies => None,
        };
        if let Some(progress) = cut {
            return self.tear(work, progress, env);
        }
        let time = self.roughen(work, time, &mut env.random);
        let total = env.operation_time(time);
        let operation = Operation {
            work,
            can_suspend,
            wel_falls: self.options.roughness.wel_falls.choose(&mut env.random),
            total,
            left: total,
        };
        self.run(operation, now, false);
    }

    fn run(&mut self, operation: Operation, now: Nanos, resumed: bool) {
        let run = Run::new(operation, now, resumed);
        self.schedule_wel_fall(operation.wel_falls, run.until);
        self.running = Some(run);
    }

    /// Keeps the chip busy with `work` that changes nothing.
    pub(super) fn linger(&mut self, work: Work, now: Nanos) {
        let total = micros(if matches!(work, Work::Stray) {
            30
        } else {
            2_000
        });
        let operation = Operation {
            work,
            can_suspend: false,
            wel_falls: WelFalls::Together,
            total,
            left: total,
        };
        self.run(operation, now, false);
    }

    /// Ends the busy period if it is over by `now`.
    #[inline]
    pub(super) fn settle(&mut self, now: Nanos) {
        while self.running.as_ref().is_some_and(|run| now >= run.until) {
            self.end_run();
        }
        if self.modes.wel_falls_at.is_some_and(|time| now >= time) {
            (self.modes.write_enabled, self.modes.wel_falls_at) = (false, None);
        }
    }

    /// The state that decides which commands are accepted, or none if the chip is idle.
    pub(super) fn state(&self) -> States {
        match (
            &self.running,
            self.suspended.map(|operation| operation.work),
        ) {
            (Some(run), _) if run.suspending => SUSPENDING,
            (Some(_), _) => BUSY,
            (None, Some(Work::Program(_))) => PROGRAM_SUSPENDED,
            (None, Some(_)) => ERASE_SUSPENDED,
            (None, None) => 0,
        }
    }

    pub(super) fn is_suspended_or_suspending(&self) -> bool {
        self.suspended.is_some() || self.state() == SUSPENDING
    }

    /// The cells that a suspended operation has left half done.
    pub(super) fn suspended_extent(&self) -> Option<Extent> {
        match self.suspended?.work {
            Work::Program(extent) | Work::Erase(extent) => Some(extent),
            _ => None,
        }
    }

    pub(super) fn suspend(&mut self, wire: &Wire<'_, '_>, env: &Environment) -> Outcome {
        // No violation if idle: the operation may have ended just before the command arrived.
        let (Some(run), Some(how)) = (&mut self.running, self.sheet.suspend) else {
            return Ok(());
        };
        let progress_us = match run.operation.work {
            Work::Program(_) => how.program_progress_us,
            _ => Some(how.erase_progress_us),
        };
        let progress_us = progress_us.filter(|_| run.operation.can_suspend);
        let progress_us = progress_us.ok_or(Stop::Violation("this cannot be suspended"))?;
        let ran_for = wire.start().saturating_sub(run.since);
        let too_soon = run.resumed && ran_for < how.gap_ns.into();
        require(!too_soon, "suspend too soon after resume")?;

        let stops_at = wire.end().saturating_add(env.busy_time(how.latency));
        if !run.suspending && stops_at < run.until {
            if ran_for >= micros(progress_us) {
                run.operation.left = run.until.saturating_sub(wire.end());
            }
            run.until = stops_at;
            run.suspending = true;
            self.modes.wel_falls_at = None;
        }
        Ok(())
    }

    pub(super) fn resume(&mut self, now: Nanos) -> Outcome {
        let operation = self.suspended.take();
        let operation = operation.ok_or(Stop::Violation("resume with nothing suspended"))?;
        self.run(operation, now, true);
        self.modes.write_enabled = true;
        Ok(())
    }

    /// Tears whatever is running or suspended at `now`.
    pub(super) fn abort_operations(&mut self, now: Nanos, env: &mut Environment) {
        self.settle(now);
        let running = self.running.take().map(|run| match run.suspending {
            true => (run.operation, run.operation.left),
            false => (run.operation, run.until.saturating_sub(now)),
        });
        let suspended = self.suspended.take();
        let suspended = suspended.map(|operation| (operation, operation.left));
        for (operation, left) in running.into_iter().chain(suspended) {
            self.tear(operation.work, operation.progress(left), env);
        }
    }

    #[inline(never)]
    pub(super) fn end_run(&mut self) {
        let Some(run) = self.running.take() else {
            return;
        };
        self.modes.write_enabled &= self.modes.wel_falls_at.is_some();
        match run.operation.work {
            _ if run.suspending => self.suspended = Some(run.operation),
            Work::Program(_) | Work::Stray | Work::OtherDies => {}
            Work::Erase(extent) => self.cells_and_latch(extent.area).0.erase(extent),
            Work::WriteStatus(status) => {
                self.status = status;
                if self.sheet.die_size.is_some() {
                    self.linger(Work::OtherDies, run.until);
                }
            }
            Work::LockOtp => self.security |= LDSO,
        }
    }

    fn tear(&mut self, work: Work, progress: u8, env: &mut Environment) {
        match work {
            Work::Program(page) => {
                let (cells, cleared) = self.cells_and_latch(page.area);
                let tear = env.tear(Shape::COMMON, progress, cleared.len());
                cells.tear_program(page, cleared, tear);
            }
            Work::Erase(extent) => {
                let (cells, _) = self.cells_and_latch(extent.area);
                let tear = env.tear(Shape::NOR_ERASE, progress, extent.len as usize);
                cells.tear_erase(extent, tear);
            }
            Work::WriteStatus(status) => {
                self.status.tear_towards(status, progress, &mut env.random)
            }
            Work::LockOtp => self.security |= env.random.torn(0, LDSO, progress),
            Work::Stray | Work::OtherDies => {}
        }
    }
}
