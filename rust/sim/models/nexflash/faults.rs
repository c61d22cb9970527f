// SPDX-License-Identifier: GPL-2.0

//! Writes and erases that go wrong.

use core::ops::Range;

use super::cycle::Cycle;
use super::status::Errors;
use super::NexFlash;
use crate::models::{Allocator, NoMemory, Random};

/// How a failure shows, beyond one wrong bit in the data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Symptom {
    /// EE or EW is set.
    #[default]
    Flagged,
    /// The chip's own check misses it.
    Silent,
}

/// Failures that are still to come.
#[derive(Default)]
pub(super) struct Countdown {
    left: u32,
    symptom: Symptom,
}

impl Countdown {
    fn strike(&mut self) -> Option<Symptom> {
        self.left = self.left.checked_sub(1)?;
        Some(self.symptom)
    }
}

impl<A: Allocator> NexFlash<A> {
    /// Makes the next `count` writes (F3h, F2h) fail, whatever their sector.
    pub fn fail_next_writes(&mut self, count: u32, symptom: Symptom) {
        self.failing_writes = Countdown {
            left: count,
            symptom,
        };
    }

    /// Makes the next `count` erases (F1h, F4h) fail, each in one of its sectors.
    pub fn fail_next_erases(&mut self, count: u32, symptom: Symptom) {
        self.failing_erases = Countdown {
            left: count,
            symptom,
        };
    }

    /// Spoils the cycle that has just run on `sectors` where a fault strikes, and checks it as
    /// the chip does.
    pub(super) fn apply_faults(
        &mut self,
        cycle: Cycle,
        sectors: Range<usize>,
        random: &mut Random,
    ) -> Result<Errors, NoMemory> {
        let passing_fault = match cycle {
            Cycle::Erase => self.failing_erases.strike(),
            Cycle::Write | Cycle::EraseThenWrite => self.failing_writes.strike(),
        };
        let victim = sectors.start + random.below(sectors.len() as u32) as usize;

        let mut errors = Errors::default();
        for sector in sectors {
            let condition = self.array.condition(sector);
            let fault = passing_fault.filter(|_| sector == victim);
            let flagged = fault == Some(Symptom::Flagged);
            let erase_failed =
                (cycle.erases() && condition.fails_erase) || (!cycle.writes() && flagged);
            let write_failed =
                cycle.writes() && (condition.fails_write || condition.restricted || flagged);
            // Write-only cannot turn a zero back into a one.
            let overwritten = cycle == Cycle::Write && self.array.read(sector) != self.sram;

            if (erase_failed || write_failed || fault.is_some()) && !overwritten {
                self.array.spoil(sector, random)?;
            }
            if erase_failed {
                self.array
                    .update(sector, |condition| condition.erased = false);
            }
            errors.erase |= erase_failed;
            errors.write |= write_failed || overwritten;
        }
        Ok(errors)
    }
}
