// SPDX-License-Identifier: GPL-2.0

//! The commands that answer with the ready word and then with data.

use super::{fields, Link, BUSY, PATIENCE_US, READ_STATUS, WORD_LEN, WRITE_TIME};
use crate::flash::{
    bus::{Direction, Op},
    bytes,
    error::ensure,
    nexflash::{Sector, SECTOR_SIZE},
    span::locate,
    wait::{Pace, Timing},
    Bus, Error, Result,
};

const READ: u8 = 0x52;
const READ_ON: u8 = 0x50;
const SLOW_READ: u8 = 0x51;
const SLOW_READ_ON: u8 = 0x5b;
const READ_INFORMATION: u8 = 0x15;

pub(super) const READY_WORD: u16 = 0x9999;
const BUSY_WORD: u16 = 0x6666;

/// The two ways to send the control clocks of a read.
pub(super) const ZEROS_AS_ADDRESS: Op = Op::new(READ).address_bytes(6);
pub(super) const ZEROS_AS_DUMMY: Op = Op::new(READ).address_bytes(4).dummy_bytes(2);

/// The time allowed to a chip that is found busy with an unknown operation.
const ANY_TIME: Timing = Timing::at_most(WRITE_TIME.max_us).waiting(PATIENCE_US);

impl<B: Bus> Link<B> {
    pub(super) fn read_op(&self, opcode: u8, sector: u32, column: u32) -> Op {
        let address = u64::from(fields(sector, column));
        let address = if self.read_form.dummy_bytes == 0 {
            address << 16
        } else {
            address
        };
        Op {
            opcode,
            address,
            ..self.read_form
        }
    }

    pub(in super::super) fn sector_read(&self, sector: u32, column: u32) -> Op {
        let opcode = if self.reads_slowly { SLOW_READ } else { READ };
        self.read_op(opcode, sector, column)
    }

    /// Runs a read of up to `len` bytes once. Returns its ready word and how many bytes followed.
    pub(super) fn try_read(&mut self, op: &Op, len: u32) -> Result<(u16, u32)> {
        let len = len.min(self.longest_read);
        let reply = bytes::front(&mut self.staging, len.saturating_add(WORD_LEN));
        // Clear the old ready word, in case the controller does not fill the buffer.
        bytes::copy(reply, 0, &[0; WORD_LEN as usize]);
        let count = self.bus.read(op, reply)?;
        match reply.get(..count).and_then(<[u8]>::split_first_chunk) {
            Some((&word, data)) if len == 0 || !data.is_empty() => {
                Ok((u16::from_be_bytes(word), bytes::len(data)))
            }
            _ => Err(Error::Bus),
        }
    }

    /// The first `count` data bytes of the last read.
    pub(super) fn received(&self, count: u32) -> &[u8] {
        let mut data = self.staging.get(WORD_LEN as usize..).unwrap_or_default();
        bytes::take(&mut data, count)
    }

    fn ready_word(&mut self) -> Result<u16> {
        Ok(self.try_read(&self.sector_read(0, 0), 0)?.0)
    }

    /// Waits out a busy chip, then returns once it has sent its ready word.
    pub(super) fn require_ready(&mut self) -> Result {
        // After power-up the chip ignores one command, and it may turn out busy after that.
        for _ in 0..3 {
            match self.ready_word()? {
                READY_WORD => return Ok(()),
                BUSY_WORD => drop(Pace::new(ANY_TIME).wait(&mut self.bus, &READ_STATUS, BUSY)?),
                word if word >> 1 == READY_WORD & 0x7fff => self.leave_rising_edge()?,
                _ => {}
            }
        }
        Err(Error::NoAnswer)
    }

    /// Checks that the chip is still there, and so has sent the replies before this one.
    pub(super) fn confirm(&mut self) -> Result {
        ensure(self.ready_word()? == READY_WORD, Error::NoAnswer)
    }

    /// Receives up to `len` bytes by `op`, after `preamble` if there is one. Returns how many.
    fn receive(&mut self, preamble: Option<Op>, op: &Op, len: u32) -> Result<u32> {
        for _ in 0..2 {
            let may_go_on = match preamble {
                Some(preamble) => self.try_read(&preamble, 1)?.0 == READY_WORD,
                None => true,
            };
            if may_go_on {
                if let (READY_WORD, count) = self.try_read(op, len)? {
                    if bytes::ends_idle(self.received(count)) {
                        self.confirm()?;
                    }
                    return Ok(count);
                }
            }
            self.require_ready()?;
        }
        Err(Error::NoAnswer)
    }

    /// Receives up to `len` bytes from `position` in the array. Returns how many.
    fn receive_array(&mut self, position: u32, len: u32) -> Result<u32> {
        const MORE_THAN_A_SECTOR: usize = (WORD_LEN + SECTOR_SIZE + 1) as usize;
        let (sector, column) = locate(position, SECTOR_SIZE);
        if column == 0 && len.min(self.longest_read) > SECTOR_SIZE {
            let opcode = if self.reads_slowly {
                SLOW_READ_ON
            } else {
                READ_ON
            };
            let read_on = self.read_op(opcode, sector, 0);
            let room = self
                .bus
                .max_len(&read_on, Direction::In, MORE_THAN_A_SECTOR)?;
            if room >= MORE_THAN_A_SECTOR {
                // Auto-increment takes its first sector from the standard read before it.
                return self.receive(Some(self.read_op(READ, sector, 0)), &read_on, len);
            }
        }
        // This read wraps around at the end of its sector.
        let len = len.min(SECTOR_SIZE.saturating_sub(column));
        self.receive(None, &self.sector_read(sector, column), len)
    }

    /// Reads at any position in the array of 264-byte sectors.
    pub(in super::super) fn read(&mut self, mut position: u32, mut data: &mut [u8]) -> Result {
        while !data.is_empty() {
            let count = self.receive_array(position, bytes::len(data))?;
            bytes::copy(bytes::take_mut(&mut data, count), 0, self.received(count));
            position = position.saturating_add(count);
        }
        Ok(())
    }

    /// The first of `count` sectors from `first` on that does not hold `image`.
    pub(in super::super) fn find_other_than(
        &mut self,
        image: &Sector,
        first: u32,
        count: u32,
    ) -> Result<Option<u32>> {
        let mut position = first.saturating_mul(SECTOR_SIZE);
        let end = first.saturating_add(count).saturating_mul(SECTOR_SIZE);
        while position < end {
            let count = self.receive_array(position, end.saturating_sub(position))?;
            // Only a read from the start of a sector goes on into the next.
            for piece in self.received(count).chunks(SECTOR_SIZE as usize) {
                let (sector, column) = locate(position, SECTOR_SIZE);
                let expected = image.get(column as usize..).unwrap_or_default();
                if !expected.starts_with(piece) {
                    return Ok(Some(sector));
                }
                position = position.saturating_add(bytes::len(piece));
            }
        }
        Ok(None)
    }

    pub(in super::super) fn read_information(
        &mut self,
        mut column: u32,
        mut data: &mut [u8],
    ) -> Result {
        while !data.is_empty() {
            let op = self.read_op(READ_INFORMATION, 0, column);
            let count = self.receive(None, &op, bytes::len(data))?;
            bytes::copy(bytes::take_mut(&mut data, count), 0, self.received(count));
            column = column.saturating_add(count);
        }
        Ok(())
    }
}
