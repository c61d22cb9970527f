// SPDX-License-Identifier: GPL-2.0

//! The operations that keep the chip busy: read, program, erase, reset and power-up.
//!
//! A program or erase reaches the cells only when a later command needs them. Until then it can
//! still be torn, and its work is kept out of the short transactions that start and poll it.

use super::block::Block;
use super::commands::Stop;
use super::geometry::{Row, OTP_BLOCK, PAGES_PER_BLOCK, PAGE_BYTES, USER_OTP_PAGES};
use super::page::Verdict;
use super::registers::Status;
use super::timing::{self, Activity, Busy};
use super::Model;
use crate::models::{Allocator, Environment, Nanos, NoMemory, Shape, Tear};

/// How far a program of a worn block gets, in 256ths: far enough for a bad-block mark to stick.
const WORN_PROGRAM_PROGRESS: u8 = 190;
/// How far an erase of a worn block gets.
const WORN_ERASE_PROGRESS: u8 = 128;
/// How far the program of the OTP lock must get to take hold.
const OTP_LOCK_PROGRESS: u8 = 128;

const NO_SUCH_OTP_PAGE: &str = "no such OTP page";

/// A program or erase that has not reached the cells yet.
#[derive(Clone, Copy)]
pub(super) enum Change {
    /// The cache goes into a page.
    Program { row: Row, ecc: bool },
    /// A block is erased.
    Erase { block: usize },
    /// The OTP area is locked. `otp_locked` is set already, and a tear may clear it again.
    LockOtp,
}

impl<A: Allocator> Model<A> {
    pub(super) fn page_read(
        &mut self,
        address: usize,
        now: Nanos,
        env: &mut Environment,
    ) -> Result<(), Stop> {
        self.settle()?;
        self.lock_key_loaded = false;
        self.status.verdict = Verdict::CLEAN;
        let ecc = self.settings.ecc_enabled();
        let time = if ecc {
            timing::at_most(self.options.part.read_us.into())
        } else {
            timing::READ_RAW
        };
        if self.early_ready.is_planned() {
            self.cache.keep_older(&mut self.cells);
        }
        env.begin_page_read();
        self.go_busy(Activity::Reading, env.operation_time(time), now);

        let row = match self.settings.otp_enabled() {
            false => Row(address),
            true if address < USER_OTP_PAGES.end => Row::new(OTP_BLOCK, address),
            true => {
                self.cache.spoil();
                return Err(Stop::Violation(NO_SUCH_OTP_PAGE));
            }
        };
        self.in_second_plane = self.options.part.in_second_plane(row);
        self.status.verdict = if ecc {
            self.cache.fetch_corrected(row, &mut self.cells)
        } else {
            self.cache.fetch_raw(row);
            // ECCS is "don't care" here, so it shows the value that does most harm if believed.
            Verdict::Uncorrectable
        };
        Ok(())
    }

    pub(super) fn program_execute(
        &mut self,
        address: usize,
        now: Nanos,
        env: &mut Environment,
    ) -> Result<(), Stop> {
        self.accept_write()?;
        let row = Row(address);
        if self.options.part.in_second_plane(row) != self.in_second_plane {
            env.violation("program from the other plane's cache");
            self.cache.spoil();
        }
        if !self.settings.otp_enabled() {
            if !self.is_protected(row.block()) {
                return Ok(self.program(row, now, env)?);
            }
        } else if !self.options.part.has_datasheet {
            env.violation("no source gives this part an OTP area");
        } else if !self.otp_locked {
            if self.settings.otp_lock_requested() {
                return Ok(self.lock_otp(now, env)?);
            }
            if USER_OTP_PAGES.contains(&address) {
                return Ok(self.program(Row::new(OTP_BLOCK, address), now, env)?);
            }
            env.violation(NO_SUCH_OTP_PAGE);
        }
        self.status.program_failed = true;
        Ok(())
    }

    pub(super) fn block_erase(
        &mut self,
        address: usize,
        now: Nanos,
        env: &mut Environment,
    ) -> Result<(), Stop> {
        self.accept_write()?;
        let block = Row(address).block();
        if self.settings.otp_enabled() {
            env.violation("erase with OTP_EN set");
        } else if !self.is_protected(block) {
            return Ok(self.erase(block, now, env)?);
        }
        self.status.erase_failed = true;
        Ok(())
    }

    pub(super) fn reset(&mut self, now: Nanos, env: &mut Environment) -> Result<(), NoMemory> {
        self.interrupt(now, env)?;
        self.cache.spoil();
        self.lock_key_loaded = false;
        self.settings.reset();
        self.status = Status {
            write_enabled: self.status.write_enabled,
            ..Status::CLEAR
        };

        let earlier = self.busy;
        self.go_busy(
            Activity::Starting,
            env.busy_time(earlier.reset_time(now)),
            now,
        );
        if earlier.activity == Activity::Starting {
            self.busy.until = self.busy.until.max(earlier.until);
        }
        Ok(())
    }

    pub(super) fn power_up(&mut self, now: Nanos) {
        self.deaf_until = now.saturating_add(timing::SUPPLY_SETTLING);
        self.busy = Busy::new(Activity::Starting, now, timing::POWER_UP);
        self.settings = self.settings.after_power_up(&self.options);
        self.early_ready.begin();
        self.in_second_plane = false;
        self.lock_key_loaded = false;
        self.status_while_busy = Status::CLEAR;
        self.status = Status {
            verdict: self.cache.fetch_corrected(Row(0), &mut self.cells),
            ..Status::CLEAR
        };
    }

    /// Lets the pending change reach the cells in full.
    pub(super) fn settle(&mut self) -> Result<(), NoMemory> {
        match self.pending {
            Some(change) => self.apply(change, None),
            None => Ok(()),
        }
    }

    /// Lets the pending change reach the cells as far as it has got by `now`.
    pub(super) fn interrupt(&mut self, now: Nanos, env: &mut Environment) -> Result<(), NoMemory> {
        let progress = self.busy.progress(now);
        self.stop_at(progress, env)
    }

    /// Ends the pending change after `progress` 256ths, or in full.
    fn stop_at(&mut self, progress: Option<u8>, env: &mut Environment) -> Result<(), NoMemory> {
        let Some(change) = self.pending else {
            return Ok(());
        };
        let len = match change {
            Change::Erase { .. } => PAGES_PER_BLOCK * PAGE_BYTES,
            _ => PAGE_BYTES,
        };
        self.apply(
            change,
            progress.map(|progress| env.tear(Shape::NAND, progress, len)),
        )
    }

    fn apply(&mut self, change: Change, tear: Option<Tear<'_>>) -> Result<(), NoMemory> {
        match (change, tear) {
            (Change::Program { row, ecc }, tear) => {
                let data = self.cache.detach(&mut self.cells);
                self.cells.program(row, data, ecc, tear)?;
            }
            (Change::Erase { block }, None) => {
                self.cache.detach_from(block, &mut self.cells);
                self.cells.erase(block);
                self.block_mut(block)?.restart_order();
            }
            (Change::Erase { block }, Some(tear)) => {
                self.cache.detach_from(block, &mut self.cells);
                self.cells.erase_partly(block, tear)?;
            }
            (Change::LockOtp, None) => {}
            (Change::LockOtp, Some(tear)) => self.otp_locked = tear.progress >= OTP_LOCK_PROGRESS,
        }
        self.pending = None;
        Ok(())
    }

    /// The start that PROGRAM EXECUTE and BLOCK ERASE share, whether or not they are refused.
    fn accept_write(&mut self) -> Result<(), Stop> {
        if !self.status.write_enabled {
            return Err(Stop::Violation("program or erase without WEL"));
        }
        self.settle()?;
        self.status = Status {
            verdict: self.status.verdict,
            ..Status::CLEAR
        };
        Ok(())
    }

    fn program(&mut self, row: Row, now: Nanos, env: &mut Environment) -> Result<(), NoMemory> {
        let block = self.block_mut(row.block())?;
        block.record_program(row.page() as u8, env);
        let block = *block;
        let worn = block.fails_program;
        let ecc = self.settings.ecc_enabled();
        let cut = self.begin(Change::Program { row, ecc }, block, now, env);
        self.status.program_failed = worn;
        self.stop_early(cut.or(worn.then_some(WORN_PROGRAM_PROGRESS)), env)
    }

    fn lock_otp(&mut self, now: Nanos, env: &mut Environment) -> Result<(), NoMemory> {
        if !self.lock_key_loaded {
            env.violation("OTP lock without its PROGRAM LOAD of zeros");
        }
        env.nv_register_write();
        self.otp_locked = true;
        let cut = self.begin(Change::LockOtp, Block::default(), now, env);
        self.stop_early(cut, env)
    }

    fn erase(&mut self, block: usize, now: Nanos, env: &mut Environment) -> Result<(), NoMemory> {
        let state = self.block_mut(block)?;
        if state.factory_bad {
            env.violation("erase of a factory-bad block");
        }
        let worn = state.fails_erase;
        if worn {
            state.restart_order();
        }
        let state = *state;
        let cut = self.begin(Change::Erase { block }, state, now, env);
        // Done while the chip is busy anyway, so as not to slow a later command.
        self.cells.sweep();
        self.status.erase_failed = worn;
        self.stop_early(cut.or(worn.then_some(WORN_ERASE_PROGRESS)), env)
    }

    /// Starts a change. Returns how far it gets, if power is cut in it.
    fn begin(
        &mut self,
        change: Change,
        block: Block,
        now: Nanos,
        env: &mut Environment,
    ) -> Option<u8> {
        let (activity, time, cut) = match change {
            Change::Erase { .. } => {
                let time = block.erase_us.map_or(timing::ERASE, timing::at_most);
                (Activity::Erasing, time, env.begin_erase())
            }
            _ => {
                let time = block.program_us.map_or(timing::PROGRAM, timing::at_most);
                (Activity::Programming, time, env.begin_program())
            }
        };
        self.pending = (!block.dead).then_some(change);
        self.lock_key_loaded = false;
        self.go_busy(activity, env.operation_time(time), now);
        self.status_while_busy.write_enabled = !self.options.wel_falls_early;
        cut
    }

    /// Ends the change just begun, if it is known not to get further than `progress`.
    fn stop_early(&mut self, progress: Option<u8>, env: &mut Environment) -> Result<(), NoMemory> {
        match progress {
            Some(_) => self.stop_at(progress, env),
            None => Ok(()),
        }
    }

    /// Sets OIP. What the caller then puts in `status` shows only when OIP falls.
    fn go_busy(&mut self, activity: Activity, duration: Nanos, now: Nanos) {
        self.busy = Busy::new(activity, now, duration);
        self.status_while_busy = self.status;
        self.early_ready.begin();
    }

    fn is_protected(&self, block: usize) -> bool {
        let protected = self.settings.protected_blocks(&self.options.part);
        protected.contains(&block)
    }

    /// The record of `block`. One beyond the last gives `NoMemory`, as it does for the cells.
    pub(super) fn block_mut(&mut self, block: usize) -> Result<&mut Block, NoMemory> {
        self.blocks.get_mut(block).ok_or(NoMemory)
    }
}
