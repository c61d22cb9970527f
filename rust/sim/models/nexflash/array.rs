// SPDX-License-Identifier: GPL-2.0

//! The flash cells, and the history of each sector.

use core::ops::Range;

use super::cycle::Cycle;
use super::part::{Sector, GOOD_TAG, SECTORS_PER_BLOCK, SECTOR_LEN};
use crate::models::{Allocator, Checkpoint, Environment, NoMemory, Random, Refusal, Shape};
use crate::models::{Sparse, ERASED};

/// The bytes that faults strike: those after the tag, for the length of a 256-byte payload.
const FAULTY_BYTES: Range<usize> = 1..257;
const FAULTY_BITS: usize = (FAULTY_BYTES.end - FAULTY_BYTES.start) * u8::BITS as usize;

/// The state of a sector that its bytes do not show.
#[derive(Clone, Copy, Default)]
pub(super) struct Condition {
    /// An erase command has succeeded, and nothing was written since.
    pub(super) erased: bool,
    pub(super) restricted: bool,
    pub(super) fails_write: bool,
    pub(super) fails_erase: bool,
    /// No longer holds the factory's contents, which take no memory.
    used: bool,
}

pub(super) struct Array<A: Allocator> {
    cells: Sparse<A>,
    /// A zero for each bit that has been flipped since its sector's erase.
    unflipped: Sparse<A>,
    conditions: A::Slice<Condition>,
    /// What the sectors of the latest cycle held before it.
    before: A::Slice<Sector>,
    factory_fill: u8,
    saved_conditions: Option<A::Slice<Condition>>,
    saved_before: Option<A::Slice<Sector>>,
}

impl<A: Allocator> Array<A> {
    pub(super) fn new(sectors: usize, factory_fill: u8) -> Result<Self, NoMemory> {
        Ok(Self {
            cells: Sparse::new(sectors, SECTOR_LEN)?,
            unflipped: Sparse::new(sectors, SECTOR_LEN)?,
            conditions: A::slice(sectors, Condition::default)?,
            before: A::slice(SECTORS_PER_BLOCK, || [ERASED; SECTOR_LEN])?,
            factory_fill,
            saved_conditions: None,
            saved_before: None,
        })
    }

    pub(super) fn checkpoint(&mut self, step: Checkpoint) -> Result<(), NoMemory> {
        self.cells.checkpoint(step)?;
        self.unflipped.checkpoint(step)?;
        step.slice::<A, _>(&mut self.conditions, &mut self.saved_conditions)?;
        step.slice::<A, _>(&mut self.before, &mut self.saved_before)
    }

    pub(super) fn condition(&self, sector: usize) -> Condition {
        self.conditions.get(sector).copied().unwrap_or_default()
    }

    pub(super) fn update(&mut self, sector: usize, change: impl FnOnce(&mut Condition)) {
        if let Some(condition) = self.conditions.get_mut(sector) {
            change(condition);
        }
    }

    pub(super) fn read(&self, sector: usize) -> Sector {
        let stored = self.cells.get(sector).map(Sector::try_from);
        match (stored, self.conditions.get(sector)) {
            (Some(Ok(bytes)), _) => bytes,
            (_, Some(Condition { used: false, .. })) => tagged(GOOD_TAG, self.factory_fill),
            _ => [ERASED; SECTOR_LEN],
        }
    }

    /// Marks `sector` as restricted (possibly faulty), as the factory does, by a `tag` in byte 0.
    pub(super) fn restrict(&mut self, sector: usize, tag: u8) -> Result<(), NoMemory> {
        self.store(sector, &tagged(tag, self.factory_fill))?;
        self.unflipped.erase(sector..sector + 1);
        self.update(sector, |condition| {
            condition.restricted = true;
            condition.erased = false;
        });
        Ok(())
    }

    /// Gives `sectors` the contents that they have after a cycle that goes well.
    pub(super) fn run(
        &mut self,
        cycle: Cycle,
        sectors: Range<usize>,
        sram: &Sector,
    ) -> Result<(), NoMemory> {
        for (index, sector) in sectors.clone().enumerate() {
            let old = self.read(sector);
            if let Some(before) = self.before.get_mut(index) {
                *before = old;
            }
            match cycle {
                Cycle::Erase => {}
                Cycle::Write => self.store(sector, &combine(&old, sram, |a, b| a & b))?,
                Cycle::EraseThenWrite => self.store(sector, sram)?,
            }
            self.update(sector, |condition| {
                condition.used = true;
                condition.erased = cycle == Cycle::Erase;
            });
        }
        if cycle.erases() {
            self.unflipped.erase(sectors.clone());
        }
        if cycle == Cycle::Erase {
            self.cells.erase(sectors);
        }
        Ok(())
    }

    /// Takes the latest cycle, which ran on `sectors`, back to when it was `progress` 256ths done.
    pub(super) fn tear(
        &mut self,
        cycle: Cycle,
        sectors: Range<usize>,
        progress: u8,
        env: &mut Environment,
    ) -> Result<(), NoMemory> {
        let len = sectors.len() * SECTOR_LEN;
        let mut tear = env.tear(Shape::COMMON, cycle.stage_progress(progress), len);
        for (index, sector) in sectors.enumerate() {
            let mut bytes = self.read(sector);
            let before = self.before.get(index).into_iter().flatten();
            for (place, (byte, old)) in (index * SECTOR_LEN..).zip(bytes.iter_mut().zip(before)) {
                let (from, to) = cycle.stage_ends(*old, *byte, progress);
                *byte = tear.byte(place, from, to);
            }
            self.update(sector, |condition| condition.erased = false);
            self.store(sector, &bytes)?;
        }
        Ok(())
    }

    /// Leaves one bit of `sector` wrong, the least that a failed cycle can do.
    pub(super) fn spoil(&mut self, sector: usize, random: &mut Random) -> Result<(), NoMemory> {
        let mut bytes = self.read(sector);
        toggle(&mut bytes, random.below(FAULTY_BITS as u32) as usize);
        self.store(sector, &bytes)
    }

    /// Flips `count` bits of `sector` that are not flipped yet.
    pub(super) fn flip(
        &mut self,
        sector: usize,
        count: u32,
        random: &mut Random,
    ) -> Result<(), Refusal> {
        let mut bytes = self.read(sector);
        let unflipped = self.unflipped.get_mut(sector)?;
        let faulty_bytes = unflipped.get(FAULTY_BYTES).unwrap_or_default();
        if count > faulty_bytes.iter().map(|byte| byte.count_ones()).sum() {
            return Err(Refusal::OutOfRange);
        }
        for _ in 0..count {
            let start = random.below(FAULTY_BITS as u32) as usize;
            let mut candidates = (start..FAULTY_BITS).chain(0..start);
            if let Some(bit) = candidates.find(|bit| is_set(unflipped, *bit)) {
                toggle(unflipped, bit);
                toggle(&mut bytes, bit);
            }
        }
        Ok(self.store(sector, &bytes)?)
    }

    fn store(&mut self, sector: usize, bytes: &Sector) -> Result<(), NoMemory> {
        let cells: &mut Sector = self.cells.get_mut(sector)?.try_into().or(Err(NoMemory))?;
        *cells = *bytes;
        self.update(sector, |condition| condition.used = true);
        Ok(())
    }
}

/// Applies `operation` to each pair of bytes.
pub(super) fn combine(first: &Sector, second: &Sector, operation: impl Fn(u8, u8) -> u8) -> Sector {
    let mut result = *first;
    for (byte, other) in result.iter_mut().zip(second) {
        *byte = operation(*byte, *other);
    }
    result
}

fn tagged(tag: u8, fill: u8) -> Sector {
    let mut bytes = [fill; SECTOR_LEN];
    let [first, ..] = &mut bytes;
    *first = tag;
    bytes
}

/// The byte and the mask of bit number `bit` among the faulty bytes.
fn locate(bit: usize) -> (usize, u8) {
    let bits = u8::BITS as usize;
    (FAULTY_BYTES.start + bit / bits, 1 << (bit % bits))
}

fn is_set(bytes: &[u8], bit: usize) -> bool {
    let (index, mask) = locate(bit);
    bytes.get(index).is_some_and(|byte| byte & mask != 0)
}

fn toggle(bytes: &mut [u8], bit: usize) {
    let (index, mask) = locate(bit);
    if let Some(byte) = bytes.get_mut(index) {
        *byte ^= mask;
    }
}
