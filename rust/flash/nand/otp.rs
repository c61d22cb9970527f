// SPDX-License-Identifier: GPL-2.0

//! The pages beside the NAND array: unique ID, parameters and user OTP.

use super::{
    busy::Outcome,
    interrupted::Fate,
    registers::{LOAD_X1, PROGRAM_LOAD},
    setup::Access,
    write::PageWrite,
    Nand,
};
use crate::flash::{
    bus::Transfers, bytes, error::ensure, request::Integrity, span::locate, Bus, Error, Result,
    Span,
};

const FIRST_USER_PAGE: u32 = 2;

pub(super) const UNIQUE_ID_LEN: u32 = 16;
const PARAMETERS_LEN: u32 = 256;

/// A factory page that holds several copies of one record.
struct Record {
    name: &'static str,
    page: u32,
    len: u32,
    copies: u32,
    is_good: fn(&[u8]) -> bool,
}

// The datasheet names no check for either record, so these are ONFI's.
const UNIQUE_ID: Record = Record {
    name: "unique ID",
    page: 0,
    len: 2 * UNIQUE_ID_LEN,
    copies: 16,
    is_good: ends_with_complement,
};
const PARAMETERS: Record = Record {
    name: "parameter page",
    page: 1,
    len: PARAMETERS_LEN,
    copies: 3,
    is_good: ends_with_crc,
};

pub(super) static FACTORY_REGIONS: [u32; 2] = [UNIQUE_ID.len, PARAMETERS.len];

fn ends_with_complement(mut record: &[u8]) -> bool {
    let id = bytes::take(&mut record, UNIQUE_ID_LEN);
    id.iter()
        .zip(record)
        .all(|(&byte, &complement)| byte == !complement)
}

fn ends_with_crc(record: &[u8]) -> bool {
    const POLYNOMIAL: u16 = 0x8005;
    const SEED: u16 = 0x4f4e;
    let Some((parameters, &stored)) = record.split_last_chunk() else {
        return false;
    };
    let crc = parameters.iter().fold(SEED, |crc, &byte| {
        (0..u8::BITS).fold(crc ^ u16::from_be_bytes([byte, 0]), |crc, _| {
            (crc << 1)
                ^ if crc.leading_ones() > 0 {
                    POLYNOMIAL
                } else {
                    0
                }
        })
    });
    crc == u16::from_le_bytes(stored)
}

impl<B: Bus> Nand<B> {
    pub(super) fn read_factory_pages(&mut self, mut offset: u32, mut data: &mut [u8]) -> Result {
        let mut buffer = [0; PARAMETERS_LEN as usize];
        for record in [UNIQUE_ID, PARAMETERS] {
            let wanted = bytes::take_mut(&mut data, record.len.saturating_sub(offset));
            if !wanted.is_empty() {
                let copy = bytes::front(&mut buffer, record.len);
                // Read without ECC: these pages may have no parity, and have spare copies instead.
                self.with(Access::RawOtp, |nand| nand.read_good_copy(&record, copy))?;
                bytes::copy(wanted, 0, copy.get(offset as usize..).unwrap_or_default());
            }
            offset = offset.saturating_sub(record.len);
        }
        Ok(())
    }

    fn read_good_copy(&mut self, record: &Record, copy: &mut [u8]) -> Result {
        self.load_page(record.page)?;
        for index in 0..record.copies {
            self.read_cache(index.saturating_mul(record.len), copy)?;
            if (record.is_good)(copy) {
                return self.confirm();
            }
        }
        self.read_cache(0, copy)?;
        self.confirm()?;
        self.bus.warn(format_args!(
            "no copy of the {} passes its check: using the first",
            record.name
        ));
        Ok(())
    }

    /// The OTP page that holds `offset`, and the column in it.
    fn otp_position(&self, offset: u32) -> (u32, u32) {
        let (index, column) = locate(offset, self.part.page_size);
        (FIRST_USER_PAGE.saturating_add(index), column)
    }

    pub(super) fn read_otp_pages(&mut self, offset: u32, mut data: &mut [u8]) -> Result {
        self.with(Access::Otp, |nand| {
            for piece in Span::of(offset, data).pieces(nand.part.page_size) {
                let (page, column) = nand.otp_position(piece.start());
                let integrity = nand.load_page(page)?;
                nand.read_cache(column, bytes::take_mut(&mut data, piece.len()))?;
                nand.confirm()?;
                ensure(integrity != Integrity::Uncorrectable, Error::Uncorrectable)?;
            }
            Ok(())
        })
    }

    /// Whether the page at `offset` holds `expected`, or is blank if that is empty.
    fn otp_page_holds(&mut self, offset: u32, expected: &[u8]) -> Result<bool> {
        let rest = Span::new(bytes::len(expected), self.part.page_size);
        let holds = self.load_page(self.otp_position(offset).0)? != Integrity::Uncorrectable
            && self.cache_holds(0, expected)?
            && self.cache_is_blank(rest)?;
        self.confirm()?;
        Ok(holds)
    }

    pub(super) fn write_otp_pages(&mut self, offset: u32, mut data: &[u8]) -> Result {
        let page_size = self.part.page_size;
        let span = Span::of(offset, data);
        // A second program would spoil the page's parity for good.
        if !span.is_aligned(page_size) {
            self.bus.warn(format_args!(
                "cannot write {span} of OTP: it takes whole pages of {page_size} bytes"
            ));
            return Err(Error::Invalid);
        }
        self.with(Access::Otp, |nand| {
            if !nand.trail.has_begun() {
                nand.require_blank_from(offset)?;
            }
            for piece in span.pieces(page_size) {
                nand.write_otp_page(piece.start(), bytes::take(&mut data, page_size))?;
            }
            Ok(())
        })?;
        self.trail.clear();
        Ok(())
    }

    fn require_blank_from(&mut self, offset: u32) -> Result {
        let page_size = self.part.page_size;
        let rest = Span::new(offset, self.part.otp_pages.saturating_mul(page_size));
        for page in rest.pieces(page_size) {
            if !self.otp_page_holds(page.start(), &[])? {
                self.bus.warn(format_args!(
                    "cannot write OTP at {offset:#x}: pages are programmed once and in order, and {page} is in use"
                ));
                return Err(Error::Invalid);
            }
        }
        Ok(())
    }

    fn write_otp_page(&mut self, offset: u32, data: &[u8]) -> Result {
        let page = self.otp_position(offset).0;
        let write = PageWrite {
            page,
            data,
            ..PageWrite::default()
        };
        // Blank data is skipped, so that a page that reads as blank can still be programmed.
        if write.is_blank() || self.trail.is_done(page) {
            return Ok(());
        }
        if self.trail.is_in_doubt(page) {
            match self.find_fate(&write)? {
                Fate::Programmed => return Ok(()),
                Fate::Untouched => {}
                Fate::Torn => return Err(Error::Torn { offset }),
            }
        }
        self.trail.note_done_below(page);
        // An OTP page cannot be rewritten, so use one lane unless the usual load is known to work.
        let usual_load = self.load_op;
        if !self.load_is_proven {
            self.load_op = LOAD_X1;
        }
        let outcome = self.program_page(&write);
        self.load_op = usual_load;
        // OTP pages are guaranteed good, so the flag means that they are locked.
        ensure(outcome? == Outcome::Done, Error::Protected)?;
        ensure(self.otp_page_holds(offset, data)?, Error::Worn { offset })
    }

    pub(super) fn lock_otp_pages(&mut self) -> Result {
        let outcome = self.with(Access::OtpLock, |nand| {
            nand.write_enable()?;
            nand.bus.write_whole(&PROGRAM_LOAD, &[0])?;
            nand.program_cache(0)
        })?;
        self.trail.clear();
        self.locked_otp_here = outcome == Outcome::Done;
        Ok(())
    }
}
