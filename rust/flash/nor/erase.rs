// SPDX-License-Identifier: GPL-2.0

//! Erases in small steps, between which reads can suspend them.

use super::{
    link::{Space, Wel},
    opcodes::*,
    plan::EraseCommand,
    witness::TRIES,
    Nor, POWER_UP_US, WORKSPACE_SIZE,
};
use crate::flash::{
    event::{Event, Task},
    wait::{elapsed_us, Pace, Wait},
    Bus, Error, Result, Span,
};

/// The longest time between two polls. An erase that a dip has cut may read blank, and still hold
/// no data for long. Its only trace is the chip's write delay after power-up, so the poll that
/// finds the chip ready has to come within that.
const LONGEST_GAP_US: u32 = POWER_UP_US - POWER_UP_US / 10;

/// The erase command in progress.
#[derive(Clone, Copy)]
pub(super) struct Erasing {
    pub(super) command: EraseCommand,
    /// How often it has been sent.
    tries: u8,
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
    polled_us: u64,
    /// When it began, or was last resumed.
    pub(super) since_us: u64,
    /// How long it was suspended before that.
    pub(super) last_pause_us: u32,
    /// How long it had run before that, in all.
    pub(super) ran_us: u32,
}

impl Run {
    fn until_poll_us(&self, now_us: u64) -> u32 {
        let gap_us = LONGEST_GAP_US.saturating_sub(elapsed_us(self.polled_us, now_us));
        self.wait.until_due_us(now_us).min(gap_us)
    }
}

impl<B: Bus> Nor<B> {
    pub(super) fn step_erase(&mut self, remaining: &mut Span) -> Result<u32> {
        let Some(erasing) = self.erasing else {
            let command = self.link.part.next_erase(*remaining);
            self.erased.age(self.link.bus.now_us());
            return self.start_erase(command.ok_or(Error::Invalid)?, 1);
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
        let timing = self.link.part.patiently(command.time);
        let new = (size, Pace::of(Task::Erase, timing));
        &mut self.erase_pace.insert(known.unwrap_or(new)).1
    }

    fn start_erase(&mut self, command: EraseCommand, tries: u8) -> Result<u32> {
        // Without a read-back, a poll that finds the chip busy shows that it took the command.
        let wel = match self.verifies || tries > 1 {
            true => Wel::Checked,
            false => Wel::Unchecked,
        };
        self.link.enter_for_change(Space::Array, wel)?;
        self.link.bus.command(&command.op)?;
        let now_us = self.link.bus.now_us();
        let run = Run {
            wait: self.pace_of(&command).start(now_us),
            was_seen_busy: false,
            polled_us: now_us,
            since_us: now_us,
            last_pause_us: 0,
            ran_us: 0,
        };
        self.erasing = Some(Erasing {
            command,
            tries,
            phase: Phase::Running(run),
        });
        Ok(run.until_poll_us(now_us))
    }

    fn poll_erase(
        &mut self,
        command: EraseCommand,
        mut run: Run,
        remaining: &mut Span,
    ) -> Result<u32> {
        let now_us = self.link.bus.now_us();
        let pause_us = run.until_poll_us(now_us);
        if pause_us > 0 {
            return Ok(pause_us);
        }
        let is_due = run.wait.until_due_us(now_us) == 0;
        let status = self.link.poll()?;
        if status & BUSY != 0 {
            run.was_seen_busy |= status != u8::MAX;
            run.polled_us = now_us;
            if is_due {
                let result = run.wait.reads_busy(status, now_us);
                self.link.note_timeout(result)?;
            }
            self.set_phase(Phase::Running(run));
            return Ok(run.until_poll_us(self.link.bus.now_us()));
        }

        if self.verifies || !run.was_seen_busy {
            self.begin_verifying(command.span)?;
        } else {
            self.watch_end_of_erase()?;
            self.finish_erase(command.span, remaining)?;
        }
        let mut pace = *self.pace_of(&command);
        pace.conclude(&self.link.bus, &run.wait, now_us);
        *self.pace_of(&command) = pace;
        Ok(0)
    }

    /// Has the chip vouch for being ready, which one that has just got power back cannot.
    fn watch_end_of_erase(&mut self) -> Result {
        self.link.leave(Space::Array)?;
        self.link.watch()?;
        self.link.witness.doubt();
        Ok(())
    }

    pub(super) fn begin_verifying(&mut self, unchecked: Span) -> Result {
        self.set_phase(Phase::Verifying { unchecked });
        self.watch_end_of_erase()
    }

    fn verify_erase(
        &mut self,
        erasing: Erasing,
        unchecked: Span,
        remaining: &mut Span,
    ) -> Result<u32> {
        let Erasing { command, tries, .. } = erasing;
        let piece = unchecked.first_piece(WORKSPACE_SIZE);
        let programmed = self.find_programmed(Space::Array, piece)?;
        if let Some(offset) = programmed {
            self.link.bus.note(Event::Mismatch { offset });
        }
        match programmed {
            Some(_) if tries < TRIES => return self.start_erase(command, tries.saturating_add(1)),
            Some(offset) => return Err(self.blame(Space::Array, command.span, offset)),
            None if piece == unchecked => {
                self.finish_erase(command.span, remaining)?;
                self.erased.add(command.span);
                self.erased.pause(self.link.bus.now_us());
            }
            None => self.set_phase(Phase::Verifying {
                unchecked: unchecked.from(piece.end()),
            }),
        }
        Ok(0)
    }

    fn finish_erase(&mut self, span: Span, remaining: &mut Span) -> Result {
        self.link.dismiss()?;
        self.erasing = None;
        *remaining = remaining.from(span.end());
        Ok(())
    }
}
