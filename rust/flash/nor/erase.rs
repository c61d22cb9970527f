// SPDX-License-Identifier: GPL-2.0

//! Erases in small steps, between which reads can suspend them.

use super::{
    link::{Purpose, Space, Wel},
    opcodes::*,
    plan::EraseCommand,
    Nor, WORKSPACE_SIZE,
};
use crate::flash::{
    bus::Transfers,
    wait::{elapsed_us, Pace, Wait},
    Bus, Error, Result, Span,
};

/// The erase command in progress.
#[derive(Clone, Copy)]
pub(super) struct Erasing {
    pub(super) command: EraseCommand,
    is_second_try: bool,
    pub(super) phase: Phase,
}

#[derive(Clone, Copy)]
pub(super) enum Phase {
    Running(Run),
    Verifying { unchecked: Span },
}

/// An erase that the chip is busy with.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) wait: Wait,
    /// Whether a poll has shown that the chip took the command.
    was_seen_busy: bool,
    /// When it began, or was last resumed.
    pub(super) since_us: u64,
    /// How long it was suspended before that.
    pub(super) last_pause_us: u32,
    /// How long it had run before that, in all.
    pub(super) ran_us: u32,
}

impl<B: Bus> Nor<B> {
    pub(super) fn step_erase(&mut self, remaining: &mut Span) -> Result<u32> {
        let Some(erasing) = self.erasing else {
            let command = self.link.part.next_erase(*remaining);
            return self.start_erase(command.ok_or(Error::Invalid)?, false);
        };
        match erasing.phase {
            Phase::Running(run) => self.poll_erase(erasing.command, run, remaining),
            Phase::Verifying { unchecked } => self.verify_erase(erasing, unchecked, remaining),
        }
    }

    pub(super) fn set_phase(&mut self, phase: Phase) {
        if let Some(erasing) = &mut self.erasing {
            erasing.phase = phase;
        }
    }

    fn pace_of(&mut self, command: &EraseCommand) -> &mut Pace {
        let size = command.span.len();
        let known = self.erase_pace.filter(|&(last_size, _)| last_size == size);
        let new = (size, Pace::new(self.link.part.patiently(command.time)));
        &mut self.erase_pace.insert(known.unwrap_or(new)).1
    }

    fn start_erase(&mut self, command: EraseCommand, is_second_try: bool) -> Result<u32> {
        // Without a read-back, a poll that finds the chip busy shows that it took the command.
        let wel = match self.verifies || is_second_try {
            true => Wel::Checked,
            false => Wel::Unchecked,
        };
        self.link.enter_for_change(Space::Array, wel)?;
        self.link.bus.command(&command.op)?;
        let now_us = self.link.bus.now_us();
        let wait = self.pace_of(&command).start(now_us);
        let phase = Phase::Running(Run {
            wait,
            was_seen_busy: false,
            since_us: now_us,
            last_pause_us: 0,
            ran_us: 0,
        });
        self.erasing = Some(Erasing {
            command,
            is_second_try,
            phase,
        });
        Ok(wait.until_due_us(now_us))
    }

    fn poll_erase(
        &mut self,
        command: EraseCommand,
        mut run: Run,
        remaining: &mut Span,
    ) -> Result<u32> {
        let now_us = self.link.bus.now_us();
        let pause_us = run.wait.until_due_us(now_us);
        if pause_us > 0 {
            return Ok(pause_us);
        }
        let status = self.link.bus.register(&READ_STATUS)?;
        let answered_us = self.link.bus.now_us();
        self.pace_of(&command)
            .measure_poll(&mut run.wait, elapsed_us(now_us, answered_us));
        if status & BUSY != 0 {
            run.was_seen_busy |= status != u8::MAX;
            let result = run.wait.reads_busy(status, now_us);
            self.link.note_timeout(result)?;
            self.set_phase(Phase::Running(run));
            return Ok(run.wait.until_due_us(answered_us));
        }

        self.pace_of(&command).learn(&run.wait, now_us);
        self.link.leave(Space::Array)?;
        if self.verifies || !run.was_seen_busy {
            self.set_phase(Phase::Verifying {
                unchecked: command.span,
            });
        } else {
            self.finish_erase(command.span, remaining)?;
        }
        Ok(0)
    }

    fn verify_erase(
        &mut self,
        erasing: Erasing,
        unchecked: Span,
        remaining: &mut Span,
    ) -> Result<u32> {
        let span = erasing.command.span;
        let piece = unchecked.first_piece(WORKSPACE_SIZE);
        match self.find_programmed(Purpose::Verify, Space::Array, piece)? {
            // A dip in the supply also leaves a block half erased, so retry before blaming wear.
            Some(_) if !erasing.is_second_try => return self.start_erase(erasing.command, true),
            Some(offset) => return Err(self.blame(Space::Array, span, offset)),
            None if piece == unchecked => {
                self.finish_erase(span, remaining)?;
                self.erased = self.erased_along_with(span);
            }
            None => self.set_phase(Phase::Verifying {
                unchecked: unchecked.from(piece.end()),
            }),
        }
        Ok(0)
    }

    fn finish_erase(&mut self, span: Span, remaining: &mut Span) -> Result {
        // A line that floats low reads as ready, and one that floats high as erased.
        self.link.confirm()?;
        self.erasing = None;
        *remaining = remaining.from(span.end());
        Ok(())
    }

    /// `span`, with what was known to be erased before if the two leave no gap.
    fn erased_along_with(&self, span: Span) -> Span {
        let both = self.erased.hull(span);
        if both.len() <= self.erased.len().saturating_add(span.len()) {
            both
        } else {
            span
        }
    }
}
