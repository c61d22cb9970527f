// SPDX-License-Identifier: GPL-2.0

//! The commands that answer with the ready word and then with data.

use super::{fields, power, Link, PATIENCE_US, WORD_LEN, WRITE_TIME};
use crate::flash::{
    bus::{Direction, Op},
    bytes,
    nexflash::{Sector, BLANK, SECTOR_SIZE},
    span::locate,
    wait::{Pace, Timing},
    Bus, Error, Result,
};

const READ: u8 = 0x52;
const READ_ON: u8 = 0x50;
const SLOW_READ: u8 = 0x51;
const SLOW_READ_ON: u8 = 0x5b;
const READ_INFORMATION: u8 = 0x15;
pub(super) const READ_SRAM: u8 = 0x81;

pub(super) const READY_WORD: u16 = 0x9999;
const BUSY_WORD: u16 = 0x6666;

/// The two ways to send the control clocks of a read.
pub(super) const ZEROS_AS_ADDRESS: Op = Op::new(READ).address_bytes(6);
pub(super) const ZEROS_AS_DUMMY: Op = Op::new(READ).address_bytes(4).dummy_bytes(2);

/// The time allowed to a chip that is found busy with an unknown operation.
const ANY_TIME: Timing = Timing::at_most(WRITE_TIME.max_us).waiting(PATIENCE_US);

/// What there is to read.
#[derive(Clone, Copy)]
pub(super) enum Source {
    /// The sectors of 264 bytes, one after another.
    Array,
    Information,
    Sram,
}

/// Is given the position and the bytes of each piece of a read. Returns whether to go on.
type Taker<'a, B> = dyn FnMut(&Link<B>, u32, &[u8]) -> bool + 'a;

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

    /// Waits out a busy chip, then returns once it has sent its ready word.
    pub(super) fn require_ready(&mut self) -> Result {
        // After power-up the chip ignores one command, and it may turn out busy after that.
        for _ in 0..3 {
            match self.try_read(&self.sector_read(0, 0), 0)?.0 {
                READY_WORD => return Ok(()),
                BUSY_WORD => drop(power::wait(&mut self.bus, &mut Pace::new(ANY_TIME))?),
                word if word >> 1 == READY_WORD & 0x7fff => self.leave_rising_edge()?,
                _ => {}
            }
        }
        Err(Error::NoAnswer)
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

    /// Passes `len` bytes from `position` on to `take`. They count only if this succeeds.
    pub(super) fn stream(
        &mut self,
        source: Source,
        mut position: u32,
        len: u32,
        take: &mut Taker<'_, B>,
    ) -> Result {
        let end = position.saturating_add(len);
        let mut may_have_died = false;
        while position < end {
            let len = end.saturating_sub(position);
            let count = match source {
                Source::Array => self.receive_array(position, len),
                Source::Information => {
                    self.receive(None, &self.read_op(READ_INFORMATION, 0, position), len)
                }
                Source::Sram => self.receive(None, &self.read_op(READ_SRAM, 0, position), len),
            }?;
            let piece = self.received(count);
            // Between the ready word and a last byte that is not idle, the chip was there.
            may_have_died |= bytes::ends_idle(piece);
            if !take(self, position, piece) {
                break;
            }
            position = position.saturating_add(count);
        }
        if may_have_died {
            self.confirm()?;
        }
        Ok(())
    }

    fn copy_from(&mut self, source: Source, start: u32, data: &mut [u8]) -> Result {
        self.stream(source, start, bytes::len(data), &mut |_, at, piece| {
            bytes::copy(data, at.saturating_sub(start), piece);
            true
        })
    }

    /// Reads at any position in the array of 264-byte sectors.
    pub(in super::super) fn read(&mut self, position: u32, data: &mut [u8]) -> Result {
        self.copy_from(Source::Array, position, data)
    }

    pub(in super::super) fn read_information(&mut self, column: u32, data: &mut [u8]) -> Result {
        self.copy_from(Source::Information, column, data)
    }

    /// Shows `count` sectors from `first` on to `visit`, until that returns false. What it has seen
    /// counts only if this succeeds.
    #[inline(never)] // Keeps its buffer off its callers' frames.
    pub(in super::super) fn scan(
        &mut self,
        first: u32,
        count: u32,
        visit: &mut dyn FnMut(u32, &mut Sector) -> bool,
    ) -> Result {
        let mut image = BLANK;
        let [start, len] = [first, count].map(|sectors| sectors.saturating_mul(SECTOR_SIZE));
        self.stream(Source::Array, start, len, &mut |_, position, piece| {
            let (sector, column) = locate(position, SECTOR_SIZE);
            // Only a read from the start of a sector goes on into the next.
            let mut parts = (sector..).zip(piece.chunks(SECTOR_SIZE as usize));
            parts.all(|(sector, part)| {
                bytes::copy(&mut image, column, part);
                column.saturating_add(bytes::len(part)) < SECTOR_SIZE || visit(sector, &mut image)
            })
        })
    }

    /// The first of `count` sectors from `first` on that does not hold `image`.
    pub(in super::super) fn find_other_than(
        &mut self,
        image: &Sector,
        first: u32,
        count: u32,
    ) -> Result<Option<u32>> {
        let mut other = None;
        self.scan(first, count, &mut |sector, found| {
            other = (found != image).then_some(sector);
            other.is_none()
        })?;
        Ok(other)
    }
}
