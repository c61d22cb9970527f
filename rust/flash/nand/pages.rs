// SPDX-License-Identifier: GPL-2.0

//! Moving pages between the host, the chip's cache and its cells.

use super::{
    registers::{self, status, BLOCK_ERASE, PAGE_READ, PROGRAM_EXECUTE},
    Nand,
};
use crate::flash::{
    bus::{Op, Transfers},
    bytes,
    error::ensure,
    request::Integrity,
    Bus, Error, Result, Span, ERASED,
};

/// The size of the buffer on the stack through which pages are compared.
const PIECE: u32 = 128;

/// Whether the cells took a program or an erase.
#[derive(Clone, Copy, Eq, PartialEq)]
#[must_use]
pub(super) enum Outcome {
    Done,
    /// The block is worn, or protected.
    Failed,
}

impl<B: Bus> Nand<B> {
    /// Brings a page into the cache. The caller confirms the result after reading the cache.
    pub(super) fn load_page(&mut self, page: u32) -> Result<Integrity> {
        self.cached = None;
        self.bus.command(&PAGE_READ.at(page))?;
        if !self.ecc_is_on() {
            self.raw_read_pace
                .wait(&mut self.bus, &status::READ, status::OIP)?;
            return Ok(Integrity::CLEAN);
        }
        let status = self
            .read_pace
            .wait(&mut self.bus, &status::READ, status::OIP)?;
        let integrity = self.part.ecc_status.get(status::ecc_code(status));
        Ok(integrity.copied().unwrap_or(Integrity::Uncorrectable))
    }

    pub(super) fn read_cache(&mut self, mut column: u32, mut data: &mut [u8]) -> Result {
        while !data.is_empty() {
            let piece = self.bus.read_some(&self.read_op.at(column), &mut data)?;
            column = column.saturating_add(bytes::len(piece));
        }
        Ok(())
    }

    /// Whether the data in the cache starts with `expected`, and is erased from there on.
    pub(super) fn cache_holds(&mut self, mut expected: &[u8]) -> Result<bool> {
        let mut buffer = [ERASED; PIECE as usize];
        for piece in Span::new(0, self.part.page_size).pieces(PIECE) {
            let mut found = bytes::front(&mut buffer, piece.len());
            self.read_cache(piece.start(), found)?;
            let expected = bytes::take(&mut expected, piece.len());
            let start = bytes::take_mut(&mut found, bytes::len(expected));
            if start != expected || bytes::first_programmed(found).is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Fills the whole cache from `self.image`.
    fn load_cache(&mut self) -> Result {
        self.cached = None;
        let (mut op, mut column, mut data) = (self.load_op, 0u32, &*self.image);
        while !data.is_empty() {
            column = column.saturating_add(self.bus.write_some(&op.at(column), &mut data)?);
            op = registers::load_more(&self.load_op);
        }
        Ok(())
    }

    /// Programs `data` at the start of a page and `oob` at `oob_offset` in its spare bytes.
    pub(super) fn program_page(
        &mut self,
        page: u32,
        data: &[u8],
        oob_offset: u32,
        mut oob: &[u8],
    ) -> Result<Outcome> {
        let (page_size, layout) = (self.part.page_size, self.part.oob);
        if self.ecc_is_on() {
            // The parity bytes are the chip's.
            oob = bytes::take(&mut oob, layout.parity.start().saturating_sub(oob_offset));
        }
        // Nothing says that PROGRAM LOAD clears the cache, so every byte is loaded.
        self.image.fill(ERASED);
        bytes::copy(&mut self.image, 0, data);
        bytes::copy(&mut self.image, page_size.saturating_add(oob_offset), oob);
        self.load_cache()?;
        self.program_cache(page)
    }

    pub(super) fn program_cache(&mut self, page: u32) -> Result<Outcome> {
        self.start_change(&PROGRAM_EXECUTE.at(page))?;
        let status = self
            .program_pace
            .wait(&mut self.bus, &status::READ, status::OIP)?;
        self.judge_change(status, status::P_FAIL)
    }

    pub(super) fn erase_block(&mut self, first_page: u32) -> Result<Outcome> {
        self.start_change(&BLOCK_ERASE.at(first_page))?;
        let status = self
            .erase_pace
            .wait(&mut self.bus, &status::READ, status::OIP)?;
        self.judge_change(status, status::E_FAIL)
    }

    fn start_change(&mut self, op: &Op) -> Result {
        self.cached = None;
        self.bus.send(registers::WRITE_ENABLE)?;
        // Without WEL the chip would ignore the command and set no failure flag.
        let status = self.bus.register(&status::READ)?;
        ensure(
            status & (status::WEL | status::OIP) == status::WEL,
            Error::NoAnswer,
        )?;
        self.bus.command(op)
    }

    fn judge_change(&mut self, status: u8, failure_flag: u8) -> Result<Outcome> {
        self.confirm()?;
        if status & failure_flag != 0 {
            return Ok(Outcome::Failed);
        }
        // WEL is still set if the command never arrived.
        ensure(status & status::WEL == 0, Error::NoAnswer)?;
        Ok(Outcome::Done)
    }
}
