// SPDX-License-Identifier: GPL-2.0

//! Reads of the array, which suspend an erase elsewhere for as long as they take.

use super::{
    erase::{Erasing, Phase, Run},
    opcodes::*,
    part::{Suspend, THREE_BYTE_LIMIT},
    plan::EraseCommand,
    Nor,
};
use crate::flash::{
    bus::Transfers,
    bytes,
    error::ensure,
    request::Progress,
    wait::{elapsed_us, Timing},
    Bus, Error, Result, Span, KIB,
};

/// An erase makes no progress unless it runs this long between a resume and the next suspend.
pub(super) const MIN_RUN_US: u32 = 200;
/// The most that is read in one suspension.
const SUSPENDED_READ_SIZE: u32 = 4 * KIB;
/// A read does not run on from one die into the next. Every die is a multiple of this.
const SMALLEST_DIE: u32 = THREE_BYTE_LIMIT;

impl<B: Bus> Nor<B> {
    pub(super) fn read_array(
        &mut self,
        offset: u32,
        mut data: &mut [u8],
        progress: &mut Progress,
    ) -> Result {
        let mut span = Span::of(offset, data);
        self.require_readable(span)?;
        while !span.is_empty() {
            let erase = self.running_erase();
            // Read in small pieces while the wide read is unproven, so that the first real data can
            // prove it. Until then reads use one lane.
            let piece = span.first_piece(match erase.is_some() || self.link.doubts_wide_read {
                true => SUSPENDED_READ_SIZE,
                false => SMALLEST_DIE,
            });
            let (address, data) = (piece.start(), bytes::take_mut(&mut data, piece.len()));
            match erase {
                Some((command, run)) if self.read_suspended(&command, run, address, data)? => {
                    progress.advance(data, &[]);
                }
                _ => self.link.read_data(address, data, progress)?,
            }
            if erase.is_none() {
                self.try_wide_read_on(address, data)?;
            }
            span = span.from(piece.end());
        }
        Ok(())
    }

    fn running_erase(&self) -> Option<(EraseCommand, Run)> {
        match self.erasing? {
            Erasing {
                command,
                phase: Phase::Running(run),
                ..
            } => Some((command, run)),
            _ => None,
        }
    }

    /// Makes the read wait if the erase in progress cannot be suspended for it.
    fn require_readable(&self, span: Span) -> Result {
        let Some((command, run)) = self.running_erase() else {
            return Ok(());
        };
        // A chip that needs longer between suspensions than we give it would never finish.
        let is_starved = run.ran_us / 2 > command.time.max_us;
        let can_suspend = self.link.part.suspend.is_some() && !command.is_chip_erase();
        ensure(
            can_suspend && !is_starved && !command.span.overlaps(span),
            Error::Erasing,
        )
    }

    /// Returns false if the erase turns out to be over, and the bytes are still to be read.
    fn read_suspended(
        &mut self,
        command: &EraseCommand,
        mut run: Run,
        address: u32,
        data: &mut [u8],
    ) -> Result<bool> {
        let link = &mut self.link;
        let suspend = link.part.suspend.ok_or(Error::Erasing)?;
        // However many reads come, the erase gets at least half of the time.
        let due_us = run.last_pause_us.max(MIN_RUN_US).saturating_add(1);
        let too_early_us = due_us.saturating_sub(elapsed_us(run.since_us, link.bus.now_us()));
        if too_early_us > 0 {
            link.bus.sleep_us(too_early_us);
        }
        if link.poll()? & BUSY == 0 {
            return Ok(false);
        }

        let suspended_at_us = link.bus.now_us();
        link.bus.send(SUSPEND)?;
        link.bus.sleep_us(suspend.latency_us);
        link.wait(Timing::at_most(suspend.latency_us))?;
        link.read_data(address, data, &mut Progress::default())?;
        link.dismiss()?;
        if !self.resume_erase(suspend)? {
            // It ended by itself, or else a dip in the supply has cut it.
            self.begin_verifying(command.span)?;
            return Ok(true);
        }

        let ran_us = elapsed_us(run.since_us, suspended_at_us);
        run.ran_us = run.ran_us.saturating_add(ran_us);
        run.since_us = self.link.bus.now_us();
        run.last_pause_us = elapsed_us(suspended_at_us, run.since_us);
        run.wait.exclude(run.last_pause_us);
        self.set_phase(Phase::Running(run));
        Ok(true)
    }

    /// Returns whether there was an erase to resume.
    fn resume_erase(&mut self, suspend: Suspend) -> Result<bool> {
        let was_suspended = self.link.resume()?;
        match suspend.status_bits {
            0 => Ok(self.link.poll()? & BUSY != 0),
            _ => Ok(was_suspended),
        }
    }
}
