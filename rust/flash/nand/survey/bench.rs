// SPDX-License-Identifier: GPL-2.0

//! The NAND's commands one by one, without the driver's shadows and tricks, which would hide what
//! an experiment is after. Nothing here selects the OTP area.

use crate::flash::{
    bus::{Op, Transfers},
    bytes,
    error::ensure,
    nand::{registers::*, Part},
    span::locate,
    survey::{self, Took},
    wait::Timing,
    Bus, Error, Result, ERASED,
};

/// Bytes without a short period. The first is neither 00h nor FFh.
fn pattern() -> impl Iterator<Item = u8> {
    (1u32..).map(|index| (index.wrapping_mul(0x9e37_79b9) >> 24) as u8)
}

pub(super) struct Bench<'a, B: Bus> {
    pub(super) bus: &'a mut B,
    pub(super) part: &'static Part,
    /// The protection register as the driver has it.
    pub(super) protection: u8,
    /// The bits of the configuration register that stay as they are.
    kept_config: u8,
    /// A page with its spare bytes.
    image: B::Buffer,
}

impl<'a, B: Bus> Bench<'a, B> {
    pub(super) fn new(bus: &'a mut B, part: &'static Part) -> Result<Self> {
        let quad_enable = if part.has_quad_enable { config::QE } else { 0 };
        let own_bits = config::OTP_PRT | config::OTP_EN | config::ECC_E | quad_enable;
        Ok(Self {
            kept_config: bus.register(&GET_FEATURE.at(config::ADDRESS))? & !own_bits,
            protection: bus.register(&GET_FEATURE.at(protection::ADDRESS))?,
            image: bus.allocate(part.raw_page_size() as usize)?,
            bus,
            part,
        })
    }

    pub(super) fn get(&mut self, address: u32) -> Result<u8> {
        self.bus.register(&GET_FEATURE.at(address))
    }

    pub(super) fn require_id(&mut self) -> Result {
        ensure(self.bus.reply(&READ_ID)? == self.part.id, Error::NoAnswer)
    }

    /// Writes a register, and returns whether it has `value` then.
    pub(super) fn takes(&mut self, address: u32, value: u8) -> Result<bool> {
        let (value, ignored) = match address {
            config::ADDRESS => (value | self.kept_config, config::OTP_PRT),
            _ => (value, 0),
        };
        self.bus.write_whole(&SET_FEATURE.at(address), &[value])?;
        let found = self.get(address)?;
        self.require_id()?;
        Ok(found & !ignored == value)
    }

    /// Selects the array, with ECC if `mode` has its bit.
    pub(super) fn select(&mut self, mode: u8) -> Result {
        ensure(
            self.takes(config::ADDRESS, mode & config::ECC_E)?,
            Error::Frozen,
        )
    }

    pub(super) fn wait(&mut self, time: Timing) -> Result<(u8, Took)> {
        survey::measure(self.bus, &status::READ, status::OIP, time)
    }

    /// Brings `page` into the cache, and returns the status.
    pub(super) fn read_page(&mut self, page: u32) -> Result<(u8, Took)> {
        self.bus.command(&PAGE_READ.at(page))?;
        self.wait(self.part.read_time)
    }

    /// Reads the cache, which holds `page`, into the image.
    pub(super) fn fetch(&mut self, page: u32) -> Result {
        let (mut column, mut rest) = (self.first_column(page), &mut *self.image);
        while !rest.is_empty() {
            let piece = self.bus.read_some(&READ_X1.at(column), &mut rest)?;
            column = column.saturating_add(bytes::len(piece));
        }
        self.require_id()
    }

    /// The bits above the column select the plane.
    pub(super) fn first_column(&self, page: u32) -> u32 {
        let plane = locate(self.part.locate_page(page).0, self.part.planes).1;
        plane.saturating_mul(self.part.page_size).saturating_mul(2)
    }

    /// Whether a few bytes that are loaded at one column of the cache can be read at another.
    pub(super) fn echoes(&mut self, loaded_at: u32, read_at: u32) -> Result<bool> {
        let mut is_same = true;
        for bytes in [*b"echo", *b"ECHO"] {
            self.bus.write_whole(&LOAD_X1.at(loaded_at), &bytes)?;
            is_same &= self.bus.reply(&READ_X1.at(read_at))? == bytes;
        }
        self.require_id().map(|()| is_same)
    }

    /// The data bytes of the image.
    pub(super) fn data(&self) -> &[u8] {
        bytes::take(&mut &*self.image, self.part.page_size)
    }

    pub(super) fn has_pattern(&self) -> bool {
        self.data()
            .iter()
            .zip(pattern())
            .all(|(&found, byte)| found == byte)
    }

    /// Loads the cache for `page` with `data`. The spare bytes stay blank, so no mark comes about.
    fn load(&mut self, page: u32, data: impl Iterator<Item = u8>) -> Result {
        self.image.fill(ERASED);
        let room = bytes::front(&mut self.image, self.part.page_size);
        room.iter_mut().zip(data).for_each(|(to, from)| *to = from);
        let (mut column, mut rest) = (self.first_column(page), &*self.image);
        while !rest.is_empty() {
            let sent = self.bus.write_some(&LOAD_X1.at(column), &mut rest)?;
            column = column.saturating_add(sent);
        }
        Ok(())
    }

    pub(super) fn load_pattern(&mut self, page: u32) -> Result {
        self.load(page, pattern())
    }

    /// Loads the pattern's first byte with the command that may clear the cache.
    pub(super) fn load_first_byte(&mut self, page: u32) -> Result {
        let op = PROGRAM_LOAD.at(self.first_column(page));
        self.bus
            .write_whole(&op, &[pattern().next().unwrap_or(ERASED)])
    }

    /// Loads what flips `count` bits of the pattern, if it is programmed on top of that.
    pub(super) fn load_flips(&mut self, page: u32, count: usize) -> Result {
        let mut left = count;
        let flip = |byte: u8| {
            let lowest_one = if left > 0 {
                byte & byte.wrapping_neg()
            } else {
                0
            };
            left = left.saturating_sub(usize::from(lowest_one != 0));
            !lowest_one
        };
        self.load(page, pattern().map(flip))
    }

    /// Runs PROGRAM EXECUTE or BLOCK ERASE on `page`.
    pub(super) fn change(&mut self, op: Op, page: u32, time: Timing) -> Result<Took> {
        ensure(
            self.get(config::ADDRESS)? & config::OTP_EN == 0,
            Error::NoAnswer,
        )?;
        self.bus.send(WRITE_ENABLE)?;
        self.bus.command(&op.at(page))?;
        let (status, took) = self.wait(time)?;
        ensure(
            self.get(protection::ADDRESS)? == self.protection,
            Error::NoAnswer,
        )?;
        let failure = if op == BLOCK_ERASE {
            status::E_FAIL
        } else {
            status::P_FAIL
        };
        let offset = self.part.offset_of(page);
        ensure(status & failure == 0, Error::Worn { offset }).map(|()| took)
    }
}
