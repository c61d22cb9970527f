// SPDX-License-Identifier: GPL-2.0

//! The pages beside the NAND array: unique ID, parameters and user OTP.

use super::{
    interrupted::{self, Fate},
    link::{Meanwhile, Outcome, Then},
    pages::{Access, Pages},
    walk::{PageRead, PageWrite},
};
use crate::flash::{
    bytes, error::ensure, proofs::Verdict, request::Integrity, Bus, Error, Result, Span,
};

const FIRST_USER_PAGE: u32 = 2;

pub(super) const UNIQUE_ID_LEN: u32 = 16;

/// A factory page that holds several copies of one record.
pub(super) struct Record {
    name: &'static str,
    page: u32,
    pub(super) len: u32,
    copies: u32,
    pub(super) is_good: fn(&[u8]) -> bool,
}

// The datasheet names no check for either record, so these are ONFI's.
pub(super) const UNIQUE_ID: Record = Record {
    name: "unique ID",
    page: 0,
    len: 2 * UNIQUE_ID_LEN,
    copies: 16,
    is_good: ends_with_complement,
};
pub(super) const PARAMETERS: Record = Record {
    name: "parameter page",
    page: 1,
    len: 256,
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

pub(super) struct Otp {
    /// Unproven if WP# keeps the configuration register from changing.
    pub(super) proof: Verdict,
    /// This driver has locked the area. OTP_PRT may not show that until the next power-up.
    locked_here: bool,
}

impl Otp {
    pub(super) const UNPROVEN: Self = Self {
        proof: Verdict::Unproven,
        locked_here: false,
    };

    pub(super) fn prove<B: Bus>(&mut self, pages: &mut Pages<B>) -> Result {
        self.proof = Verdict::Passed;
        if !pages.otp_differs_from_array()? {
            pages.warn(format_args!(
                "OTP reads return the array: OTP is switched off"
            ));
            self.proof = Verdict::Failed;
        }
        Ok(())
    }

    pub(super) fn is_locked<B: Bus>(&self, pages: &mut Pages<B>) -> Result<bool> {
        Ok(pages.link.shows_otp_locked()? || self.locked_here)
    }

    pub(super) fn lock<B: Bus>(&mut self, pages: &mut Pages<B>) -> Result {
        self.locked_here = pages.with(Access::OtpLock, Pages::program_otp_lock)? == Outcome::Done;
        Ok(())
    }
}

pub(super) fn read_factory<B: Bus>(
    pages: &mut Pages<B>,
    mut offset: u32,
    mut data: &mut [u8],
) -> Result {
    for record in [UNIQUE_ID, PARAMETERS] {
        let wanted = bytes::take_mut(&mut data, record.len.saturating_sub(offset));
        if !wanted.is_empty() {
            // Read without ECC: these pages may have no parity, and have spare copies instead.
            pages.with(Access::RawOtp, |pages| record.read(pages, offset, wanted))?;
        }
        offset = offset.saturating_sub(record.len);
    }
    Ok(())
}

/// Whether a copy of the parameters has the part's number of blocks. Its CRC need not be ONFI's.
pub(super) fn parameters_confirm_size<B: Bus>(pages: &mut Pages<B>) -> Result<bool> {
    const BLOCKS: Span = Span::at(96, 4);
    let blocks = pages.part.blocks.to_le_bytes();
    pages.with(Access::RawOtp, |pages| {
        let mut copies = PARAMETERS.copies_in(pages.inspect(PARAMETERS.page)?.data);
        Ok(copies.any(|copy| copy.starts_with(b"ONFI") && bytes::within(copy, BLOCKS) == blocks))
    })
}

impl Record {
    fn copies_in<'a>(&self, page: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        let len = self.len;
        (0..self.copies)
            .map(move |index| bytes::within(page, Span::at(index.saturating_mul(len), len)))
    }

    fn read<B: Bus>(&self, pages: &mut Pages<B>, offset: u32, wanted: &mut [u8]) -> Result {
        let page = pages.inspect(self.page)?.data;
        let good = self.copies_in(page).find(|copy| (self.is_good)(copy));
        let columns = Span::of(offset, wanted);
        bytes::copy(wanted, 0, bytes::within(good.unwrap_or(page), columns));
        if good.is_none() {
            pages.warn_limited(format_args!(
                "no copy of the {} passes its check: using the first",
                self.name
            ));
        }
        Ok(())
    }
}

/// The OTP page that holds `offset`, and the column in it.
fn locate<B: Bus>(pages: &Pages<B>, offset: u32) -> (u32, u32) {
    let (index, column) = pages.part.locate(offset);
    (FIRST_USER_PAGE.saturating_add(index), column)
}

pub(super) fn read_user<B: Bus>(pages: &mut Pages<B>, offset: u32, mut data: &mut [u8]) -> Result {
    pages.with(Access::Otp, |pages| {
        for piece in Span::of(offset, data).pieces(pages.part.page_size) {
            let mut read = PageRead::default();
            (read.page, read.column) = locate(pages, piece.start());
            read.data = bytes::take_mut(&mut data, piece.len());
            let integrity = pages.read(&mut read, Meanwhile::CheckMode, Then::Confirm)?;
            ensure(integrity != Integrity::Uncorrectable, Error::Uncorrectable)?;
        }
        Ok(())
    })
}

pub(super) fn write_user<B: Bus>(pages: &mut Pages<B>, offset: u32, mut data: &[u8]) -> Result {
    let (span, page_size) = (Span::of(offset, data), pages.part.page_size);
    // A second program would spoil the page's parity for good.
    if !span.is_aligned(page_size) {
        pages.warn_limited(format_args!(
            "cannot write {span} of OTP: it takes whole pages of {page_size} bytes"
        ));
        return Err(Error::Invalid);
    }
    pages.with(Access::Otp, |pages| {
        if pages.link.trail.started_below == 0 {
            require_blank_from(pages, offset)?;
        }
        span.pieces(page_size).try_for_each(|piece| {
            write_page(pages, piece.start(), bytes::take(&mut data, page_size))
        })
    })
}

fn require_blank_from<B: Bus>(pages: &mut Pages<B>, offset: u32) -> Result {
    let end = pages.part.offset_of(pages.part.otp_pages);
    for page in Span::new(offset, end).pieces(pages.part.page_size) {
        let contents = pages.inspect(locate(pages, page.start()).0)?;
        if !contents.is_readable() || !bytes::is_blank(contents.data) {
            pages.warn_limited(format_args!(
                "cannot write OTP at {offset:#x}: pages are programmed once and in order, and {page} is in use"
            ));
            return Err(Error::Invalid);
        }
    }
    Ok(())
}

fn write_page<B: Bus>(pages: &mut Pages<B>, offset: u32, data: &[u8]) -> Result {
    let page = locate(pages, offset).0;
    let write = PageWrite {
        page,
        data,
        ..PageWrite::default()
    };
    // Blank data is skipped, so that a page that reads as blank can still be programmed.
    if bytes::is_blank(data) {
        return Ok(());
    }
    let trail = pages.link.trail;
    // Nothing can erase a torn page here. Programming the same bytes again finishes it.
    let is_done = page < trail.done_below
        || (trail.is_in_doubt(page) && interrupted::find_fate(pages, &write)? == Fate::Programmed);
    if !is_done && pages.program_for_good(&write)? == Outcome::Failed {
        // OTP pages are guaranteed good, so the flag means that they are locked.
        ensure(pages.link.trail.has_hung, Error::Protected)?;
        return Err(Error::Worn { offset });
    }
    let contents = pages.inspect(page)?;
    let is_right = contents.is_readable() && contents.holds(&write);
    ensure(is_right, Error::Worn { offset })?;
    pages.link.trail.done_below = trail.done_below.max(page.saturating_add(1));
    Ok(())
}
