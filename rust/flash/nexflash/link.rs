// SPDX-License-Identifier: GPL-2.0

//! Single NexFlash commands.
//!
//! Control clocks must carry zeros, and a controller may send anything in dummy bytes. So they go
//! as address or data bytes wherever the controller allows it.

use super::{Sector, SECTOR_SIZE};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    bytes,
    error::ensure,
    span::locate,
    wait::{self, Pace, Timing},
    Bus, Error, Result, MHZ,
};

const READ: u8 = 0x52;
const READ_ON: u8 = 0x50;
const SLOW_READ: u8 = 0x51;
const SLOW_READ_ON: u8 = 0x5b;
const READ_INFORMATION: u8 = 0x15;
const WRITE_ENABLE: Op = Op::new(0x06);
const WRITE_DISABLE: Op = Op::new(0x04);
const WRITE_SRAM: Op = Op::new(0x72).address_bytes(2);
pub(super) const ERASE_AND_WRITE: Op = Op::new(0xf3).address_bytes(4);
const WRITE_ONLY: Op = Op::new(0xf2).address_bytes(4);
const ERASE_SECTOR: Op = Op::new(0xf1).address_bytes(4);
const ERASE_BLOCK: Op = Op::new(0xf4).address_bytes(4);
const READ_CONFIGURATION: Op = Op::new(0x8c);
const WRITE_CONFIGURATION: Op = Op::new(0x8a).address_bytes(4);
const READ_STATUS: Op = Op::new(0x84);
const RESET_POWER_DETECT: u8 = 0x09;

const READY_WORD: [u8; 2] = [0x99; 2];
const BUSY_WORD: [u8; 2] = [0x66; 2];
const WORD_LEN: u32 = 2;

const BUSY: u8 = 1 << 7;
const WE: u8 = 1 << 4;
/// EE, EW and PD are among these. The figure that says where is not to be had.
const POSSIBLE_ERROR_BITS: u8 = 0b0010_0111;
const CONFIGURATION_BITS: u16 = 0x01ff;

const WRITE_TIME: Timing = Timing::ms(5, 10);
const WRITE_ONLY_TIME: Timing = Timing::ms(3, 6);
const ERASE_TIME: Timing = Timing::ms(2, 4);
/// The fastest clock for the reads that save power.
const SLOW_READ_MAX_HZ: u32 = MHZ;

/// The ready word and seven sectors, within 2 KiB.
const STAGING_SIZE: u32 = WORD_LEN + 7 * SECTOR_SIZE;

/// The two ways to send the control clocks of a read.
const ZEROS_AS_ADDRESS: Op = Op::new(READ).address_bytes(6);
const ZEROS_AS_DUMMY: Op = Op::new(READ).address_bytes(4).dummy_bytes(2);

/// A command that changes the array.
#[derive(Clone, Copy)]
pub(super) enum Change<'a> {
    EraseAndWrite(&'a Sector),
    /// Only for a sector that has been erased and not written since.
    WriteOnly(&'a Sector),
    EraseSector,
    EraseBlock,
}

/// The bus, and how to talk to the chip on it.
pub(super) struct Link<B: Bus> {
    pub(super) bus: B,
    staging: B::Buffer,
    /// A read command, with whichever form of control clocks the controller can send.
    read_form: Op,
    reads_slowly: bool,
    write_pace: Pace,
    write_only_pace: Pace,
    erase_pace: Pace,
}

/// Two 16-bit fields as one address.
fn fields(first: u32, second: u32) -> u32 {
    (first << 16) | second
}

impl<B: Bus> Link<B> {
    pub(super) fn new(bus: B) -> Result<Self> {
        Ok(Self {
            read_form: ZEROS_AS_ADDRESS,
            staging: bus.allocate(STAGING_SIZE as usize)?,
            bus,
            reads_slowly: false,
            write_pace: Pace::new(WRITE_TIME),
            write_only_pace: Pace::new(WRITE_ONLY_TIME),
            erase_pace: Pace::new(ERASE_TIME),
        })
    }

    pub(super) fn limit_clock(&mut self, max_hz: u32) -> Result {
        self.reads_slowly = self.bus.limit_clock(max_hz)? <= SLOW_READ_MAX_HZ;
        Ok(())
    }

    /// Finds a form of read that the chip answers. Some controllers accept six address bytes and
    /// then send fewer, and some accept only low addresses.
    pub(super) fn find_chip(&mut self, last_sector: u32) -> Result {
        let dummy_form = (!self.bus.is_plain_spi()).then_some(ZEROS_AS_DUMMY);
        let mut outcome = None;
        for form in [ZEROS_AS_ADDRESS].into_iter().chain(dummy_form) {
            self.read_form = form;
            if self
                .bus
                .supports(&self.sector_read(last_sector, 0), Direction::In)
            {
                // One failed transfer is no reason to settle for the less certain form.
                let answer = match self.require_ready() {
                    Err(Error::Bus) => self.require_ready(),
                    answer => answer,
                };
                match answer {
                    Ok(()) => return Ok(()),
                    Err(error) => outcome = outcome.or(Some(error)),
                }
            }
        }
        Err(outcome.unwrap_or_else(|| self.bus.refuse_controller()))
    }

    fn read_op(&self, opcode: u8, sector: u32, column: u32) -> Op {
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

    pub(super) fn sector_read(&self, sector: u32, column: u32) -> Op {
        self.read_op(
            if self.reads_slowly { SLOW_READ } else { READ },
            sector,
            column,
        )
    }

    /// Runs a read once, and returns its ready word and how many bytes followed.
    fn try_read(&mut self, op: &Op, len: u32) -> Result<([u8; 2], u32)> {
        let reply = bytes::front(&mut self.staging, len.saturating_add(WORD_LEN));
        let count = self.bus.read(op, reply)?;
        match reply.get(..count).and_then(<[u8]>::split_first_chunk) {
            Some((&word, data)) if len == 0 || !data.is_empty() => Ok((word, bytes::len(data))),
            _ => Err(Error::Bus),
        }
    }

    /// Waits out a busy chip, then returns once it has sent its ready word.
    pub(super) fn require_ready(&mut self) -> Result {
        let op = self.sector_read(0, 0);
        // After power-up the chip ignores one command, and it may turn out busy after that.
        for _ in 0..3 {
            match self.try_read(&op, 0)?.0 {
                READY_WORD => return Ok(()),
                BUSY_WORD => drop(wait::until_idle(
                    &mut self.bus,
                    &READ_STATUS,
                    BUSY,
                    WRITE_TIME.max_us,
                )?),
                _ => {}
            }
        }
        Err(Error::NoAnswer)
    }

    /// Vouches for the replies before this one.
    fn confirm(&mut self) -> Result {
        let op = self.sector_read(0, 0);
        ensure(self.try_read(&op, 0)?.0 == READY_WORD, Error::NoAnswer)
    }

    /// Fills some of `data` by `op`, after `preamble` if there is one, and splits that off.
    fn read_some(&mut self, preamble: Option<Op>, op: &Op, data: &mut &mut [u8]) -> Result<u32> {
        for _ in 0..2 {
            let may_go_on = match preamble {
                Some(preamble) => self.try_read(&preamble, 0)?.0 == READY_WORD,
                None => true,
            };
            if may_go_on {
                if let (READY_WORD, count) = self.try_read(op, bytes::len(data))? {
                    let piece = bytes::take_mut(data, count);
                    bytes::copy(
                        piece,
                        0,
                        self.staging.get(WORD_LEN as usize..).unwrap_or_default(),
                    );
                    if bytes::ends_idle(piece) {
                        self.confirm()?;
                    }
                    return Ok(count);
                }
            }
            self.require_ready()?;
        }
        Err(Error::NoAnswer)
    }

    /// Reads at any position in the array of 264-byte sectors.
    pub(super) fn read(&mut self, mut position: u32, mut data: &mut [u8]) -> Result {
        while !data.is_empty() {
            let (sector, column) = locate(position, SECTOR_SIZE);
            let read_on = self.read_op(
                if self.reads_slowly {
                    SLOW_READ_ON
                } else {
                    READ_ON
                },
                sector,
                0,
            );
            let count = if column == 0 && self.passes_sector_end(&read_on, data)? {
                // Auto-increment takes its first sector from the standard read before it.
                self.read_some(Some(self.read_op(READ, sector, 0)), &read_on, &mut data)?
            } else {
                // This read wraps around at the end of its sector.
                let room = SECTOR_SIZE.saturating_sub(column);
                let mut within = bytes::front(data, room);
                let count = self.read_some(None, &self.sector_read(sector, column), &mut within)?;
                bytes::take_mut(&mut data, count);
                count
            };
            position = position.saturating_add(count);
        }
        Ok(())
    }

    /// Whether one `op` can bring more than a sector of `data`.
    fn passes_sector_end(&self, op: &Op, data: &[u8]) -> Result<bool> {
        let enough = (WORD_LEN + SECTOR_SIZE + 1) as usize;
        Ok(
            bytes::len(data) > SECTOR_SIZE
                && self.bus.max_len(op, Direction::In, enough)? >= enough,
        )
    }

    pub(super) fn read_information(&mut self, mut column: u32, mut data: &mut [u8]) -> Result {
        while !data.is_empty() {
            let op = self.read_op(READ_INFORMATION, 0, column);
            column = column.saturating_add(self.read_some(None, &op, &mut data)?);
        }
        Ok(())
    }

    pub(super) fn read_configuration(&mut self) -> Result<u16> {
        self.require_ready()?;
        let register = u16::from_be_bytes(self.bus.reply(&READ_CONFIGURATION)?);
        if register == u16::MAX {
            // That is also the reply of a chip that ignored its first command after power-up.
            ensure(
                self.bus.reply(&READ_CONFIGURATION)? == [u8::MAX; 2],
                Error::NoAnswer,
            )?;
        }
        self.confirm()?;
        Ok(register & CONFIGURATION_BITS)
    }

    /// Gives the bits in `mask` the values in `bits` and reads them back. The register survives
    /// only a thousand writes, so it is left alone if it has them already.
    pub(super) fn update_configuration(&mut self, mask: u16, bits: u16) -> Result {
        let found = self.read_configuration()?;
        let wanted = found & !mask | bits;
        if wanted == found {
            return Ok(());
        }
        // WP# is documented to protect the array only, so the write gets its chance regardless.
        let mut attempt = || {
            self.bus.write_whole(&WRITE_ENABLE, &[0])?;
            self.bus
                .command(&WRITE_CONFIGURATION.at(fields(wanted.into(), 0)))?;
            Pace::new(WRITE_TIME).wait(&mut self.bus, &READ_STATUS, BUSY)?;
            self.write_disable()?;
            Ok(self.read_configuration()? == wanted)
        };
        // A write that is torn by a power dip must not be blamed on WP#.
        ensure(attempt()? || attempt()?, Error::Frozen)
    }

    pub(super) fn write_disable(&mut self) -> Result {
        self.bus.write_whole(&WRITE_DISABLE, &[0])
    }

    /// Leaves the chip idle and write-disabled, with PD clear so that it is not taken for an error.
    pub(super) fn recover(&mut self) -> Result {
        self.require_ready()?;
        self.write_disable()?;
        self.bus.send(RESET_POWER_DETECT)
    }

    /// Returns the status once writes are enabled. Only WP# makes a chip refuse that twice.
    fn write_enable(&mut self) -> Result<u8> {
        for _ in 0..2 {
            self.bus.write_whole(&WRITE_ENABLE, &[0])?;
            let status = self.bus.register(&READ_STATUS)?;
            if status & (WE | BUSY) == WE {
                return Ok(status);
            }
            self.require_ready()?;
        }
        Err(Error::Protected)
    }

    /// Carries out `change` on `sector`, and returns the possible error bits before and after.
    pub(super) fn change(&mut self, sector: u32, change: Change<'_>) -> Result<(u8, u8)> {
        // Enabled first: a loss of power then disables the write along with losing the SRAM.
        let before = self.write_enable()?;
        match change {
            Change::EraseAndWrite(image) => self.send_sector(&ERASE_AND_WRITE, sector, image)?,
            Change::WriteOnly(image) => self.send_sector(&WRITE_ONLY, sector, image)?,
            Change::EraseSector => self.bus.command(&ERASE_SECTOR.at(fields(sector, 0)))?,
            Change::EraseBlock => self.bus.command(&ERASE_BLOCK.at(fields(sector, 0)))?,
        }
        let pace = match change {
            Change::EraseAndWrite(_) => &mut self.write_pace,
            Change::WriteOnly(_) => &mut self.write_only_pace,
            Change::EraseSector | Change::EraseBlock => &mut self.erase_pace,
        };
        let after = pace.wait(&mut self.bus, &READ_STATUS, BUSY)?;
        self.write_disable()?;
        Ok((before & POSSIBLE_ERROR_BITS, after & POSSIBLE_ERROR_BITS))
    }

    /// Fills the SRAM with `image`. The last piece goes with `write`, which starts the programming.
    fn send_sector(&mut self, write: &Op, sector: u32, image: &Sector) -> Result {
        let whole = (SECTOR_SIZE + 1) as usize;
        let limit = self.bus.max_len(write, Direction::Out, whole)?;
        let limit = limit.min(self.bus.max_len(&WRITE_SRAM, Direction::Out, whole)?);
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
                write.at(fields(sector, column))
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
