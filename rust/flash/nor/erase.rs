// SPDX-License-Identifier: GPL-2.0

//! Verified erases in small steps, between which reads can suspend them.

use super::{link::Space, opcodes::*, plan::EraseCommand, Nor, WORKSPACE_SIZE};
use crate::flash::{
    bus::Transfers,
    bytes,
    error::ensure,
    wait::{self, elapsed_us, Pace, Wait},
    Bus, Error, Result, Span, KIB,
};

/// An erase makes no progress unless it runs this long between a resume and the next suspend.
const MIN_RUN_US: u32 = 200;
/// The most that is read in one suspension.
const SUSPENDED_READ_SIZE: u32 = 4 * KIB;

/// The erase command in progress.
#[derive(Clone, Copy)]
pub(super) struct Erasing {
    command: EraseCommand,
    is_retry: bool,
    phase: Phase,
}

#[derive(Clone, Copy)]
enum Phase {
    Running(Run),
    Verifying { unchecked: Span },
}

#[derive(Clone, Copy)]
struct Run {
    wait: Wait,
    /// The erase is not suspended before this time.
    undisturbed_until_us: u64,
}

impl<B: Bus> Nor<B> {
    pub(super) fn step_erase(&mut self, remaining: &mut Span) -> Result<u32> {
        let Some(erasing) = self.erasing else {
            let command = self
                .link
                .part
                .next_erase(*remaining)
                .ok_or(Error::Invalid)?;
            return self.start_erase(command, false);
        };
        match erasing.phase {
            Phase::Running(run) => self.poll_erase(erasing.command, run),
            Phase::Verifying { unchecked } => self.verify_erase(erasing, unchecked, remaining),
        }
    }

    fn set_phase(&mut self, phase: Phase) {
        if let Some(erasing) = &mut self.erasing {
            erasing.phase = phase;
        }
    }

    fn pace_of(&mut self, command: &EraseCommand) -> &mut Pace {
        let size = command.span.len();
        let known = self.erase_pace.filter(|&(last_size, _)| last_size == size);
        &mut self
            .erase_pace
            .insert(known.unwrap_or((size, Pace::new(command.time))))
            .1
    }

    fn start_erase(&mut self, command: EraseCommand, is_retry: bool) -> Result<u32> {
        self.link.enter_for_change(Space::Array)?;
        self.link.bus.command(&command.op)?;
        let now_us = self.link.bus.now_us();
        let wait = self.pace_of(&command).start(now_us);
        let undisturbed_until_us = now_us.saturating_add(MIN_RUN_US.into());
        let phase = Phase::Running(Run {
            wait,
            undisturbed_until_us,
        });
        self.erasing = Some(Erasing {
            command,
            is_retry,
            phase,
        });
        Ok(wait.until_due_us(now_us))
    }

    fn poll_erase(&mut self, command: EraseCommand, mut run: Run) -> Result<u32> {
        let now_us = self.link.bus.now_us();
        if run.wait.until_due_us(now_us) == 0 {
            if !self.link.is_busy()? {
                self.pace_of(&command).learn(&run.wait, now_us);
                self.link.leave(Space::Array)?;
                self.set_phase(Phase::Verifying {
                    unchecked: command.span,
                });
                return Ok(0);
            }
            run.wait.still_busy(now_us)?;
            self.set_phase(Phase::Running(run));
        }
        Ok(run.wait.until_due_us(now_us))
    }

    fn verify_erase(
        &mut self,
        erasing: Erasing,
        unchecked: Span,
        remaining: &mut Span,
    ) -> Result<u32> {
        let piece = unchecked.first_piece(WORKSPACE_SIZE);
        match self.find_programmed(Space::Array, piece)? {
            // A dip in the supply leaves no trace but a torn block, which is not wear.
            Some(_) if !erasing.is_retry => return self.start_erase(erasing.command, true),
            Some(offset) => return Err(self.blame(offset)),
            None if piece == unchecked => {
                self.erasing = None;
                *remaining = remaining.from(piece.end());
            }
            None => self.set_phase(Phase::Verifying {
                unchecked: unchecked.from(piece.end()),
            }),
        }
        Ok(0)
    }

    /// The first byte of `span`, which fits the workspace, that is not erased.
    pub(super) fn find_programmed(&mut self, space: Space, span: Span) -> Result<Option<u32>> {
        let found = bytes::front(&mut self.workspace, span.len());
        self.link.read(space, span.start(), found)?;
        Ok(bytes::first_programmed(found).map(|position| span.start().saturating_add(position)))
    }

    /// Reads the array, suspending an erase elsewhere for as long as it takes.
    pub(super) fn read_around_erase(&mut self, offset: u32, mut data: &mut [u8]) -> Result {
        let Some(Erasing {
            command,
            phase: Phase::Running(mut run),
            ..
        }) = self.erasing
        else {
            return self.link.read(Space::Array, offset, data);
        };
        let span = Span::of(offset, data);
        let suspend = self.link.part.suspend.ok_or(Error::Erasing)?;
        ensure(
            !command.is_chip_erase() && !command.span.overlaps(span),
            Error::Erasing,
        )?;
        for piece in span.pieces(SUSPENDED_READ_SIZE) {
            let data = bytes::take_mut(&mut data, piece.len());
            self.read_suspended(&mut run, suspend.latency_us, piece.start(), data)?;
            self.set_phase(Phase::Running(run));
        }
        Ok(())
    }

    fn read_suspended(
        &mut self,
        run: &mut Run,
        latency_us: u32,
        offset: u32,
        data: &mut [u8],
    ) -> Result {
        let link = &mut self.link;
        let too_early_us = elapsed_us(link.bus.now_us(), run.undisturbed_until_us);
        if too_early_us > 0 {
            link.bus.sleep_us(too_early_us);
        }
        if !link.is_busy()? {
            return link.read(Space::Array, offset, data);
        }
        let suspended_at_us = link.bus.now_us();
        link.bus.send(SUSPEND)?;
        link.bus.sleep_us(latency_us);
        wait::until_idle(&mut link.bus, &READ_STATUS, BUSY, latency_us)?;
        link.read(Space::Array, offset, data)?;
        link.resume()?;

        // However many reads come, the erase gets at least half of the time.
        let now_us = link.bus.now_us();
        let suspended_us = elapsed_us(suspended_at_us, now_us);
        run.wait.exclude(suspended_us);
        let run_us = suspended_us.max(MIN_RUN_US).saturating_add(1);
        run.undisturbed_until_us = now_us.saturating_add(run_us.into());
        Ok(())
    }
}
