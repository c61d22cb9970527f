// SPDX-License-Identifier: GPL-2.0

//! The table of the remapped layout, which fills one sector. Numbers are little-endian.
//!
//! | Bytes      | Content                                                   |
//! |------------|-----------------------------------------------------------|
//! | 0          | The tag, C9h                                              |
//! | 1 to 16    | 55h                                                       |
//! | 17 to 20   | The sequence number, which rises with each change         |
//! | 21 to 22   | The number of sectors on the chip                         |
//! | 23 to 30   | A bit for each block, clear while the block is pinned     |
//! | 31 to 158  | Two bytes for each slot: what that reserved sector is for |
//! | 159 to 256 | 55h                                                       |
//! | 257 to 259 | `53 54 02`: "ST" and the version                          |
//! | 260 to 263 | The check word                                            |
//!
//! The filler at both ends makes even a small part of a table recognisable.

use super::RESERVED;
use crate::flash::{
    bytes,
    nexflash::{tagged, Sector, BLANK},
    request::Integrity,
};
use core::ops::Range;

const SEQUENCE: u32 = 17;
const SECTORS: u32 = 21;
const PINS: u32 = 23;
const SLOTS: u32 = 31;
const FILLER_BYTES: [Range<usize>; 2] = [1..17, 159..257];
const FILLER: u8 = 0x55;
const SIGNATURE: [u8; 3] = *b"ST\x02";

/// A slot holds one of these, or the number of the sector that it stands in for.
pub(super) const FREE: u16 = 0xffff;
/// Restricted, or worn.
pub(super) const UNUSABLE: u16 = 0xfffe;
/// A copy of this table.
pub(super) const COPY: u16 = 0xfffd;

pub(super) struct Table(Sector);

/// How many of `bits` are clear in the bytes where a table has its filler.
fn filler_zeros(image: &Sector, bits: u8) -> u32 {
    let filler = FILLER_BYTES.into_iter().flatten();
    let zeros = filler.map(|at| (bits & !image.get(at).unwrap_or(&0)).count_ones());
    zeros.fold(0, u32::saturating_add)
}

/// Whether a cut write of a table could have left `image`, with one worn bit at most. A cut leaves
/// bits set that should be clear, and never the reverse.
pub(super) fn may_be_torn(image: &Sector) -> bool {
    let [tag, ..] = *image;
    tag & tagged::TAG == tagged::TAG && filler_zeros(image, FILLER) <= 1
}

/// Whether `image` is a table, or enough of one to be known by its filler.
pub(super) fn is_trace(image: &Sector) -> bool {
    may_be_torn(image) && filler_zeros(image, !FILLER) > 0
}

impl Table {
    /// A table with every slot free.
    pub(super) fn new(sectors: u32) -> Self {
        let mut image = BLANK;
        bytes::copy(&mut image, SEQUENCE, &[0; 4]);
        bytes::copy(&mut image, SECTORS, &(sectors as u16).to_le_bytes());
        for filler in FILLER_BYTES {
            image.get_mut(filler).unwrap_or_default().fill(FILLER);
        }
        Self(image)
    }

    /// Corrects `image`, the sector in `slot`, and returns the table in it if it is one.
    pub(super) fn found_in(image: &mut Sector, slot: u32) -> Option<Self> {
        let is_table = tagged::is_signed(image, SIGNATURE)
            && tagged::correct(image) != Integrity::Uncorrectable
            && tagged::signature(image) == SIGNATURE;
        Some(Self(*image)).filter(|table| is_table && table.slot(slot) == COPY)
    }

    pub(super) fn image(&self) -> &Sector {
        &self.0
    }

    fn field<const N: usize>(&self, offset: u32) -> [u8; N] {
        let rest = self.0.get(offset as usize..).unwrap_or_default();
        rest.first_chunk().copied().unwrap_or([0; N])
    }

    pub(super) fn sequence(&self) -> u32 {
        u32::from_le_bytes(self.field(SEQUENCE))
    }

    pub(super) fn sectors(&self) -> u32 {
        u16::from_le_bytes(self.field(SECTORS)).into()
    }

    /// Makes the changes so far the next version of the table.
    pub(super) fn seal(&mut self) {
        let sequence = self.sequence().saturating_add(1);
        bytes::copy(&mut self.0, SEQUENCE, &sequence.to_le_bytes());
        tagged::seal(&mut self.0, SIGNATURE);
    }

    pub(super) fn slot(&self, slot: u32) -> u16 {
        u16::from_le_bytes(self.field(slot_offset(slot)))
    }

    pub(super) fn set_slot(&mut self, slot: u32, content: u16) {
        bytes::copy(&mut self.0, slot_offset(slot), &content.to_le_bytes());
    }

    /// The slots that hold `content`, in ascending order.
    pub(super) fn slots_with(&self, content: u16) -> impl DoubleEndedIterator<Item = u32> + '_ {
        (0..RESERVED).filter(move |&slot| self.slot(slot) == content)
    }

    pub(super) fn is_pinned(&self, block: u32) -> bool {
        let (offset, bit) = pin_bit(block);
        u8::from_le_bytes(self.field(offset)) & bit == 0
    }

    pub(super) fn toggle_pin(&mut self, block: u32) {
        let (offset, bit) = pin_bit(block);
        let [byte] = self.field(offset);
        bytes::copy(&mut self.0, offset, &[byte ^ bit]);
    }
}

fn slot_offset(slot: u32) -> u32 {
    SLOTS.wrapping_add(slot.wrapping_mul(2))
}

fn pin_bit(block: u32) -> (u32, u8) {
    (PINS.wrapping_add(block / 8), 1u8.wrapping_shl(block % 8))
}
