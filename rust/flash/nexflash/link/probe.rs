// SPDX-License-Identifier: GPL-2.0

//! Finding the chip, and proving that the controller carries each shape of command.
//!
//! Controllers are only ever tested with what NOR and NAND drivers send. Some cut long addresses
//! short, and some send a long transfer as several commands. The chip's SRAM shows all that
//! without a change to the flash, since its commands have the same shapes as those for sectors.

use super::{
    read::{READY_WORD, READ_SRAM, ZEROS_AS_ADDRESS, ZEROS_AS_DUMMY},
    sram::WRITE_SRAM_BYTE,
    Link, FALLING_EDGE_MAX_HZ, LONGEST_READ, READ_STATUS,
};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    bytes,
    error::ensure,
    nexflash::{Sector, SECTOR_SIZE},
    proofs::{Proofs, Verdict},
    Bus, Error, Result, MHZ,
};

/// A self-test fails only if it does so this often, since each of two faults can spoil one try.
const TRIES: usize = 3;

/// Data bytes in the shortest read: 16 with the ready word, which even small controllers can move.
const SHORT_READ: u32 = 14;

/// The pause before each search for the chip, and its clock. The datasheet gives no power-up
/// time, and no clock rate for the falling edge.
const SEARCHES: [(u32, u32); 6] = [
    (0, FALLING_EDGE_MAX_HZ),
    (10_000, FALLING_EDGE_MAX_HZ),
    (15_000, FALLING_EDGE_MAX_HZ),
    (20_000, FALLING_EDGE_MAX_HZ),
    (0, 6 * MHZ),
    (0, MHZ),
];

fn verdict(has_passed: bool) -> Verdict {
    if has_passed {
        Verdict::Passed
    } else {
        Verdict::Failed
    }
}

impl<B: Bus> Link<B> {
    /// Fails with [`Error::NotOurs`] without a chip, and with [`Error::Unsupported`] and a log
    /// line if the controller cannot drive it.
    pub(in super::super) fn find_chip(&mut self, last_sector: u32) -> Result {
        // tCS and tRB are 160 ns, longer than a controller need leave between two commands.
        self.bus.space_operations();
        let mut failure = Error::NoAnswer;
        for (pause_us, hz) in SEARCHES {
            if pause_us > 0 {
                self.bus.sleep_us(pause_us);
            }
            self.safe_hz = hz;
            match self.limit_clock(hz) {
                // Not every controller can slow down.
                Err(_) if hz < FALLING_EDGE_MAX_HZ => break,
                result => result?,
            }
            match self.find_read_form(last_sector) {
                Ok(()) => return self.prove_the_rest(),
                Err(error) => failure = error,
            }
        }
        if failure == Error::Unsupported {
            self.bus.warn(format_args!(
                "the controller cannot carry this chip's commands: its SRAM does not read back"
            ));
        }
        Err(match failure {
            Error::NoAnswer => Error::NotOurs,
            _ => failure,
        })
    }

    /// Of the controllers with memory operations, some send ones in dummy clocks. Others accept six
    /// address bytes and then send fewer, or overrun a buffer, so that form is the last resort.
    fn find_read_form(&mut self, last_sector: u32) -> Result {
        for form in [ZEROS_AS_DUMMY, ZEROS_AS_ADDRESS] {
            self.read_form = form;
            let read = self.sector_read(last_sector, 0);
            if (form == ZEROS_AS_DUMMY && self.bus.is_plain_spi())
                || !self.bus.supports(&read, Direction::In)
            {
                continue;
            }
            if self.bus.is_plain_spi() {
                // Only a long read shows the bus that its controller cuts transfers short, and it
                // has to know that before a long write. The read may fail for that very reason.
                self.longest_read = SECTOR_SIZE;
                let _ = self.try_read(&self.read_op(READ_SRAM, 0, 0), SECTOR_SIZE);
            }
            for loads_bytewise in [false, true] {
                self.loads_bytewise = loads_bytewise;
                if self.proves_reads_of(SHORT_READ)? {
                    return Ok(());
                }
            }
        }
        Err(Error::Unsupported)
    }

    /// Tries longer reads, and looks for PD. What fails here only costs speed.
    fn prove_the_rest(&mut self) -> Result {
        let reads_sector = self.proves_reads_of(SECTOR_SIZE)?;
        let reads_on = reads_sector && self.proves_reads_of(LONGEST_READ)?;
        self.longest_read = match (reads_sector, reads_on) {
            (_, true) => LONGEST_READ,
            (true, _) => SECTOR_SIZE,
            _ => SHORT_READ,
        };
        let detects_power = self.proves(&Self::find_power_bit)?;

        if !reads_on || self.loads_bytewise {
            self.bus.warn(format_args!(
                "the controller garbles long transfers: using short ones"
            ));
        }
        self.proofs = Proofs::default()
            .with("commands", Verdict::Passed)
            .with("sector-write", verdict(!self.loads_bytewise))
            .with("sector-read", verdict(reads_sector))
            .with("multi-sector-read", verdict(reads_on))
            .with("power-detect", verdict(detects_power));
        Ok(())
    }

    /// Whether `test` passes. A chip that has gone says nothing about the controller, and is an
    /// error.
    fn proves(&mut self, test: &dyn Fn(&mut Self) -> Result) -> Result<bool> {
        for _ in 0..TRIES {
            match test(self) {
                Ok(()) => return Ok(true),
                Err(Error::Timeout) => return Err(Error::Timeout),
                Err(_) => self.require_chip()?,
            }
        }
        Ok(false)
    }

    /// Commands without an address tell a missing chip from an unfit controller.
    fn require_chip(&mut self) -> Result {
        // After power-up the chip ignores one command.
        self.raw_configuration()?;
        let replies = (self.raw_configuration()?, self.bus.register(&READ_STATUS)?);
        let is_idle = [(0, 0), (u16::MAX, u8::MAX)].contains(&replies);
        ensure(!is_idle || self.find_power_bit().is_ok(), Error::NoAnswer)
    }

    /// Whether the SRAM reads back in pieces of `len` bytes. It takes two patterns, as it may hold
    /// one from an earlier probe.
    fn proves_reads_of(&mut self, len: u32) -> Result<bool> {
        self.longest_read = len;
        self.proves(&|link| link.echo(0).and_then(|()| link.echo(u8::MAX)))
    }

    /// Fills the SRAM, with every shape of command that sends something, and reads it back.
    fn echo(&mut self, mask: u8) -> Result {
        let mut image: Sector = [0; SECTOR_SIZE as usize];
        // Its period is more than a sector, so a piece in the wrong place shows.
        for (column, byte) in (0u16..).zip(&mut image) {
            *byte = (column.wrapping_mul(0x9e37) >> 7) as u8 ^ mask;
        }
        self.require_ready()?;
        self.load(&image)?;

        // The SRAM's commands have zeros where others have a sector's number. So 72h, whose column
        // comes first, shows that whole addresses go out: as long as a read's, an erase's and a
        // write's. Its last byte is always the control clocks.
        let long_address = self.read_form.address_bytes;
        self.send_in_address(&mut image, 256, long_address, false)?;
        self.send_in_address(&mut image, 260, 4, false)?;
        if !self.loads_bytewise {
            self.send_in_address(&mut image, 262, 4, true)?;
        }
        bytes::copy(&mut self.sram, 0, &image);

        let mut column = 0;
        while column < SECTOR_SIZE {
            // A read of the SRAM wraps around, so it can test a transfer of several sectors.
            let len = match self.longest_read {
                LONGEST_READ => LONGEST_READ,
                _ => SECTOR_SIZE.saturating_sub(column),
            };
            self.staging.fill(0);
            let (word, count) = self.try_read(&self.read_op(READ_SRAM, 0, column), len)?;
            let expected = image.get(column as usize..).unwrap_or_default();
            let expected = expected.iter().chain(image.iter().cycle());
            let is_same = self
                .received(count)
                .iter()
                .zip(expected)
                .all(|(a, b)| a == b);
            ensure(word == READY_WORD && is_same, Error::Unsupported)?;
            column = column.saturating_add(count);
        }
        Ok(())
    }

    /// Inverts bytes from `column` on, in `image` and in the SRAM, with a 72h whose bytes go as an
    /// address. Only the control clocks go as data, if `has_data`.
    fn send_in_address(
        &mut self,
        image: &mut Sector,
        column: u32,
        address_bytes: u8,
        has_data: bool,
    ) -> Result {
        let count = address_bytes.saturating_sub(if has_data { 2 } else { 3 });
        let mut op: Op = WRITE_SRAM_BYTE.address_bytes(address_bytes).at(column);
        let rest = image.get_mut(column as usize..).unwrap_or_default();
        for byte in bytes::front(rest, count.into()) {
            *byte = !*byte;
            op.address = (op.address << 8) | u64::from(*byte);
        }
        if !has_data {
            op.address <<= 8;
        }
        ensure(self.bus.supports(&op, Direction::Out), Error::Unsupported)?;
        if has_data {
            self.bus.write_whole(&op, &[0])
        } else {
            self.bus.command(&op)
        }
    }
}
