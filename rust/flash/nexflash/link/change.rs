// SPDX-License-Identifier: GPL-2.0

//! The commands that change the array.

use super::{fields, power, Link, BUSY, UNPLACED_BITS, WE, WRITE_ENABLE};
use crate::flash::{
    bus::{Op, Transfers},
    error::ensure,
    nexflash::{Sector, SECTOR_SIZE},
    Bus, Error, Result,
};

pub(in super::super) const ERASE_AND_WRITE: Op = Op::new(0xf3).address_bytes(4);
pub(super) const WRITE_ONLY: Op = Op::new(0xf2).address_bytes(4);
pub(super) const ERASE_SECTOR: Op = Op::new(0xf1).address_bytes(4);
pub(super) const ERASE_BLOCK: Op = Op::new(0xf4).address_bytes(4);

/// A command that changes the array.
#[derive(Clone, Copy)]
pub(in super::super) enum Change<'a> {
    EraseAndWrite(&'a Sector),
    /// Only for a sector that has been erased and not written since.
    WriteOnly(&'a Sector),
    EraseSector,
    EraseBlock,
}

/// What the status register says about a change. It is only a hint, as nobody knows which bits
/// are the error flags.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(in super::super) enum Hint {
    Fine,
    /// A bit that may be an error flag is set, as it was before.
    Unclear,
    /// Such a bit has come on.
    Failed,
}

impl<B: Bus> Link<B> {
    /// Enables writes, and returns the status. Only WP# makes a chip with power refuse that.
    pub(in super::super) fn write_enable(&mut self) -> Result<u8> {
        self.bus.write_whole(&WRITE_ENABLE, &[0])?;
        let status = self.confirm()?;
        // Another master's write is still running.
        ensure(status & BUSY == 0, Error::NoAnswer)?;
        ensure(status & WE != 0, Error::Protected).map(|()| status)
    }

    /// Carries out `change` on `sector`. Writes stay enabled for the next change.
    pub(in super::super) fn change(&mut self, sector: u32, change: Change<'_>) -> Result<Hint> {
        // Enable writes before filling the SRAM: a power loss that clears the SRAM then also
        // disables the write.
        let before = match core::mem::take(&mut self.last_status) {
            status if status & WE != 0 => status,
            _ => self.write_enable()?,
        };
        // The data goes apart from the command that stores it. Cut short, a command with both would
        // store what the SRAM held before, which may be another sector with a valid check word.
        if let Change::EraseAndWrite(image) | Change::WriteOnly(image) = change {
            self.load(image)?;
        }
        let address = fields(sector, 0);
        let pace = match change {
            // This command needs a byte of data.
            Change::WriteOnly(&[.., last]) if !self.loads_bytewise => {
                let op = WRITE_ONLY.at(fields(sector, SECTOR_SIZE - 1));
                self.bus.write_whole(&op, &[last, 0])?;
                &mut self.write_only_pace
            }
            Change::EraseAndWrite(_) | Change::WriteOnly(_) => {
                self.bus.command(&ERASE_AND_WRITE.at(address))?;
                &mut self.write_pace
            }
            Change::EraseSector => {
                self.bus.command(&ERASE_SECTOR.at(address))?;
                &mut self.erase_pace
            }
            Change::EraseBlock => {
                self.bus.command(&ERASE_BLOCK.at(address))?;
                &mut self.erase_pace
            }
        };
        let after = power::wait(&mut self.bus, pace)?;
        self.last_status = self.believe(after)?;

        let flags = after & UNPLACED_BITS & !self.power_bit;
        Ok(if flags & !before != 0 {
            Hint::Failed
        } else if flags != 0 || after & WE == 0 {
            Hint::Unclear
        } else {
            Hint::Fine
        })
    }
}
