// SPDX-License-Identifier: GPL-2.0

//! The commands that change the array or the SRAM.

use core::ops::Range;

use super::command::{expect_end, Arguments, Job};
use super::cycle::{Cycle, Period, TRANSFER_TIME};
use super::part::{Sector, SECTORS_PER_BLOCK, SECTOR_LEN};
use super::status::Operation;
use super::{Broken, NexFlash};
use crate::models::{Allocator, Environment, Lanes, Nanos, NoMemory, Wire};

/// A cycle that a command asks for, and the sectors that it is for.
pub(super) type Order = (Cycle, Range<usize>);

impl<A: Allocator> NexFlash<A> {
    /// Takes the rest of the command, and does all of it but the cycle that it orders.
    pub(super) fn take_job(
        &mut self,
        job: Job,
        arguments: Arguments,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Result<Option<Order>, Broken> {
        if self.is_busy() {
            return Err("command while busy");
        }
        let Arguments { sector, byte, .. } = arguments;
        match job {
            // Transfer All of SRAM to Sector shares its opcode with Write to Sector.
            Job::Write if wire.clocks_left() == 0 && byte == 0 => {}
            Job::Write | Job::WriteOnly | Job::WriteSram => {
                let count = data_len(wire)?;
                self.take_into_sram(byte, count, wire);
                take_control_byte(wire, env);
            }
            Job::TransferClocked => {
                let count = data_len(wire)?;
                self.load_sram(&self.array.read(sector), byte, count);
                wire.skip(Lanes::One.clocks(count));
                take_control_byte(wire, env);
            }
            Job::TransferAll => {
                expect_end(wire)?;
                self.sram = self.array.read(sector);
                self.begin_transfer(false, wire.end(), env);
            }
            Job::CompareAll => {
                expect_end(wire)?;
                let unequal = self.array.read(sector).get(byte..) != self.sram.get(byte..);
                self.begin_transfer(unequal, wire.end(), env);
            }
            Job::EraseSector | Job::EraseBlock => expect_end(wire)?,
        }
        let (cycle, count) = match job {
            Job::Write => (Cycle::EraseThenWrite, 1),
            Job::WriteOnly => (Cycle::Write, 1),
            Job::EraseSector => (Cycle::Erase, 1),
            Job::EraseBlock => (Cycle::Erase, SECTORS_PER_BLOCK),
            _ => return Ok(None),
        };
        let sectors = sector..sector + count;
        self.check_protection(&sectors)?;
        // WP# can fall after Write Enable, unknown to the host.
        Ok((!env.wp_low).then_some((cycle, sectors)))
    }

    pub(super) fn begin_cycle(
        &mut self,
        (cycle, sectors): Order,
        start: Nanos,
        env: &mut Environment,
    ) -> Result<(), NoMemory> {
        let restricted = |sector| self.array.condition(sector).restricted;
        if sectors.clone().any(restricted) {
            env.violation("restricted sector written or erased");
        }
        if cycle == Cycle::Write && !self.array.condition(sectors.start).erased {
            env.violation("write-only to a sector that no erase command has prepared");
        }

        self.array.run(cycle, sectors.clone(), &self.sram)?;
        let errors = self.apply_faults(cycle, sectors.clone(), &mut env.random)?;
        let cut = match cycle {
            Cycle::Erase => env.begin_erase(),
            Cycle::Write | Cycle::EraseThenWrite => env.begin_program(),
        };
        if let Some(progress) = cut {
            return self.array.tear(cycle, sectors, progress, env);
        }
        let operation = Operation::Cycle {
            cycle,
            sectors,
            errors,
        };
        let period = Period::new(start, env.operation_time(cycle.time()));
        self.status.running = Some((operation, period));
        Ok(())
    }

    /// Copies `count` bytes from `start` on, wrapping at the end. Returns whether the SRAM changed.
    pub(super) fn load_sram(&mut self, from: &Sector, start: usize, count: usize) -> bool {
        let mut changed = false;
        for index in (start..SECTOR_LEN).chain(0..start).take(count) {
            if let (Some(cell), Some(byte)) = (self.sram.get_mut(index), from.get(index)) {
                changed |= core::mem::replace(cell, *byte) != *byte;
            }
        }
        changed
    }

    fn take_into_sram(&mut self, mut start: usize, mut count: usize, wire: &mut Wire<'_, '_>) {
        while count > 0 {
            let end = start.saturating_add(count).min(SECTOR_LEN);
            let Some(cells @ [_, ..]) = self.sram.get_mut(start..end) else {
                return;
            };
            wire.take(Lanes::One, cells);
            count -= cells.len();
            start = 0;
        }
    }

    fn begin_transfer(&mut self, unequal: bool, start: Nanos, env: &Environment) {
        let period = Period::new(start, env.busy_time(TRANSFER_TIME));
        self.status.running = Some((Operation::Transfer { unequal }, period));
    }

    fn check_protection(&self, sectors: &Range<usize>) -> Result<(), Broken> {
        if !self.status.write_enabled {
            return Err("write or erase without Write Enable");
        }
        // Protection covers whole blocks, so checking the first sector is enough.
        if self.protected_sectors().contains(&sectors.start) {
            return Err("write or erase in the write protect range");
        }
        Ok(())
    }
}

/// The bytes up to chip select's rise, less the last: the chip takes that for control clocks.
fn data_len(wire: &Wire<'_, '_>) -> Result<usize, Broken> {
    if !Lanes::One.is_whole_bytes(wire.clocks_left()) {
        return Err("chip select rose within a byte");
    }
    match Lanes::One.bytes(wire.clocks_left()) {
        0 | 1 => Err("a write needs data and a control byte"),
        bytes => Ok(bytes - 1),
    }
}

/// A host that forgets this byte loses its last byte of data, and the command goes ahead.
fn take_control_byte(wire: &mut Wire<'_, '_>, env: &mut Environment) {
    if wire.take_byte(Lanes::One) != Some(0) {
        env.violation("the last byte of a write must be a control byte of zeros");
    }
}
