// SPDX-License-Identifier: GPL-2.0

//! The commands that change the array, and the filling of the SRAM that comes before a write.

use super::{fields, Link, BUSY, READ_STATUS, SET_POWER_DETECT, UNPLACED_BITS, WE, WRITE_ENABLE};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    bytes,
    error::ensure,
    nexflash::{Sector, SECTOR_SIZE},
    Bus, Error, Result,
};

pub(in super::super) const ERASE_AND_WRITE: Op = Op::new(0xf3).address_bytes(4);
const WRITE_ONLY: Op = Op::new(0xf2).address_bytes(4);
const ERASE_SECTOR: Op = Op::new(0xf1).address_bytes(4);
const ERASE_BLOCK: Op = Op::new(0xf4).address_bytes(4);
/// The older of the two Write to SRAM commands. It has the shape of a write to a sector.
pub(super) const WRITE_SRAM: Op = Op::new(0x82).address_bytes(4);
/// The newer one, with its column, one byte of data and its control clocks all as the address.
pub(super) const WRITE_SRAM_BYTE: Op = Op::new(0x72).address_bytes(4);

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
    /// Returns the status once writes are enabled. Only WP# makes a chip refuse that twice.
    pub(in super::super) fn write_enable(&mut self) -> Result<u8> {
        let wanted = WE | self.power_bit;
        for _ in 0..2 {
            self.bus.send(SET_POWER_DETECT)?;
            self.bus.write_whole(&WRITE_ENABLE, &[0])?;
            let status = self.bus.register(&READ_STATUS)?;
            if status & (wanted | BUSY) == wanted {
                return Ok(status);
            }
            self.require_ready()?;
        }
        Err(Error::Protected)
    }

    /// Carries out `change` on `sector`. Writes stay enabled for the next change.
    pub(in super::super) fn change(&mut self, sector: u32, change: Change<'_>) -> Result<Hint> {
        // Enable writes before filling the SRAM: a power loss that clears the SRAM then also
        // disables the write.
        let before = match core::mem::take(&mut self.last_status) {
            status if status & WE != 0 => status,
            _ => self.write_enable()?,
        };
        let address = fields(sector, 0);
        let pace = match change {
            Change::WriteOnly(image) if !self.loads_bytewise => {
                self.send_sector(&WRITE_ONLY, sector, image)?;
                &mut self.write_only_pace
            }
            Change::EraseAndWrite(image) | Change::WriteOnly(image) => {
                self.send_sector(&ERASE_AND_WRITE, sector, image)?;
                if self.loads_bytewise {
                    self.bus.command(&ERASE_AND_WRITE.at(address))?;
                }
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
        let after = pace.wait(&mut self.bus, &READ_STATUS, BUSY)?;
        // A cleared PD bit means that the supply dipped, which must not count as wear.
        ensure(after & self.power_bit == self.power_bit, Error::NoAnswer)?;
        self.last_status = after;

        let flags = after & UNPLACED_BITS & !self.power_bit;
        Ok(if flags & !before != 0 {
            Hint::Failed
        } else if flags != 0 || after & WE == 0 {
            Hint::Unclear
        } else {
            Hint::Fine
        })
    }

    /// Fills the SRAM with `image`. Unless that goes byte by byte, the last piece goes with `last`.
    pub(super) fn send_sector(&mut self, last: &Op, sector: u32, image: &Sector) -> Result {
        if self.loads_bytewise {
            return (0..).zip(image).try_for_each(|(column, &byte)| {
                let address = fields(column, u32::from(byte) << 8);
                self.bus.command(&WRITE_SRAM_BYTE.at(address))
            });
        }
        let whole = (SECTOR_SIZE + 1) as usize;
        let limit = self.bus.max_len(&ERASE_AND_WRITE, Direction::Out, whole)?;
        // Each piece ends with a byte of control clocks.
        let room = limit
            .checked_sub(1)
            .filter(|&room| room > 0)
            .ok_or(Error::Bus)?;
        let mut column = 0;
        for piece in image.chunks(room) {
            let len = bytes::len(piece);
            let end = len.saturating_add(column);
            let op = if end < SECTOR_SIZE {
                WRITE_SRAM.at(column)
            } else {
                last.at(fields(sector, column))
            };
            let staged = bytes::front(&mut self.staging, len.saturating_add(1));
            bytes::copy(staged, 0, piece);
            bytes::copy(staged, len, &[0]);
            self.bus.write_whole(&op, staged)?;
            column = end;
        }
        Ok(())
    }
}
