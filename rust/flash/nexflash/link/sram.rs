// SPDX-License-Identifier: GPL-2.0

//! The chip's SRAM, through which every write goes. `Link::sram` is a copy of what it should hold.

use super::{fields, read::Source, Link};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    bytes,
    nexflash::SECTOR_SIZE,
    Bus, Error, Result,
};

/// The older of the two Write to SRAM commands. It has the shape of a write to a sector.
const WRITE_SRAM: Op = Op::new(0x82).address_bytes(4);
/// The newer one, with its column, one byte of data and its control clocks all as the address.
pub(super) const WRITE_SRAM_BYTE: Op = Op::new(0x72).address_bytes(4);

impl<B: Bus> Link<B> {
    pub(super) fn load_byte(&mut self, column: u32, byte: u8) -> Result {
        let address = fields(column, u32::from(byte) << 8);
        self.bus.command(&WRITE_SRAM_BYTE.at(address))
    }

    /// Fills the SRAM with `image`.
    pub(super) fn load(&mut self, image: &[u8]) -> Result {
        bytes::copy(&mut self.sram, 0, image);
        if self.loads_bytewise {
            let mut columns = (0..).zip(image);
            return columns.try_for_each(|(column, &byte)| self.load_byte(column, byte));
        }
        let whole = (SECTOR_SIZE + 1) as usize;
        let limit = self.bus.max_len(&WRITE_SRAM, Direction::Out, whole)?;
        // Each piece ends with a byte of control clocks.
        let room = limit
            .checked_sub(1)
            .filter(|&room| room > 0)
            .ok_or(Error::Bus)?;
        let mut column = 0;
        for piece in image.chunks(room) {
            let len = bytes::len(piece);
            let staged = bytes::front(&mut self.staging, len.saturating_add(1));
            bytes::copy(staged, 0, piece);
            bytes::copy(staged, len, &[0]);
            self.bus.write_whole(&WRITE_SRAM.at(column), staged)?;
            column = column.saturating_add(len);
        }
        Ok(())
    }

    /// Whether the SRAM is as the driver left it. If not, another master may have written a sector.
    pub(in super::super) fn is_sram_untouched(&mut self) -> Result<bool> {
        let mut is_same = true;
        self.stream(Source::Sram, 0, SECTOR_SIZE, &mut |link, column, piece| {
            let expected = link.sram.get(column as usize..).unwrap_or_default();
            is_same = expected.starts_with(piece);
            is_same
        })?;
        Ok(is_same)
    }
}
