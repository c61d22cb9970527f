// SPDX-License-Identifier: GPL-2.0

//! A sector with tag and ECC, as the tagged and the remapped layout write it.
//!
//! | Bytes      | Content                                                      |
//! |------------|--------------------------------------------------------------|
//! | 0          | The factory's tag, C9h                                       |
//! | 1 to 256   | Data                                                         |
//! | 257 to 259 | "SF" and the version, 1 or 2; `ff ff ff` when delivered      |
//! | 260 to 263 | Check word, least significant byte first                     |
//!
//! The check word is the complement of a reflected CRC-32 (EDB88320h, from 0, no final
//! complement) over the first 260 bytes, each XORed with its value in a factory-fresh sector. So
//! a fresh sector is valid, and reads as erased. At this length the code's Hamming distance is 5:
//! one flipped bit anywhere is corrected, and two or three are always detected.

use super::{Sector, BLANK, SECTOR_SIZE};
use crate::flash::{bytes, request::Integrity, ERASED};

/// The data bytes in a sector.
pub const DATA_SIZE: u32 = 256;
/// The offset of the data in a sector, just after the tag.
pub const DATA_OFFSET: u32 = 1;

/// The signature of the tagged layout.
pub(super) const VERSION_1: [u8; 3] = *b"SF\x01";
/// The signature of the remapped layout.
pub(super) const VERSION_2: [u8; 3] = *b"SF\x02";

/// A good sector as it leaves the factory.
pub(super) static FRESH: Sector = {
    let mut sector = BLANK;
    let [tag, ..] = &mut sector;
    *tag = TAG;
    sector
};

pub(super) const TAG: u8 = 0xc9;
pub(super) const SIGNATURE_OFFSET: u32 = DATA_OFFSET + DATA_SIZE;
const CHECK_OFFSET: u32 = SECTOR_SIZE - 4;
/// A signature with no more wrong bits than this is still ours.
const SIGNATURE_TOLERANCE: u32 = 2;

const POLYNOMIAL: u32 = 0xedb8_8320;

const fn shift(crc: u32) -> u32 {
    (crc >> 1) ^ if crc & 1 != 0 { POLYNOMIAL } else { 0 }
}

const fn unshift(crc: u32) -> u32 {
    match crc >> 31 {
        0 => crc << 1,
        _ => ((crc ^ POLYNOMIAL) << 1) | 1,
    }
}

// Evaluated while compiling, where a panic is a build error.
#[allow(clippy::arithmetic_side_effects, clippy::indexing_slicing)]
static CRC_OF_NIBBLE: [u32; 16] = {
    let mut table = [0; 16];
    let mut nibble = 0;
    while nibble < table.len() {
        table[nibble] = shift(shift(shift(shift(nibble as u32))));
        nibble += 1;
    }
    table
};

fn shift_nibble(crc: u32) -> u32 {
    (crc >> 4) ^ CRC_OF_NIBBLE.get(crc as usize & 0xf).copied().unwrap_or(0)
}

/// The CRC of how `bytes`, the start of a sector, differ from a fresh one.
fn crc(bytes: &[u8]) -> u32 {
    let fresh = [TAG].into_iter().chain(core::iter::repeat(ERASED));
    bytes.iter().zip(fresh).fold(0, |crc, (byte, fresh)| {
        shift_nibble(shift_nibble(crc ^ u32::from(byte ^ fresh)))
    })
}

/// Surrounds the data in `sector` with tag, signature and check word.
pub(super) fn seal(sector: &mut Sector, signature: [u8; 3]) {
    bytes::copy(sector, 0, &[TAG]);
    bytes::copy(sector, SIGNATURE_OFFSET, &signature);
    let check = !crc(bytes::front(sector, CHECK_OFFSET));
    bytes::copy(sector, CHECK_OFFSET, &check.to_le_bytes());
}

/// Corrects `sector` in place if one bit is wrong, and leaves it alone if more are.
pub fn correct(sector: &mut Sector) -> Integrity {
    let syndrome = crc(sector);
    if syndrome == 0 {
        return Integrity::CLEAN;
    }
    // A lone wrong bit leaves a 1, shifted once for each bit from there to the end.
    let mut lone_bit = 1;
    for bit in (0..SECTOR_SIZE * u8::BITS).rev() {
        lone_bit = shift(lone_bit);
        if lone_bit == syndrome {
            flip(sector, bit);
            return Integrity::Corrected(1);
        }
    }
    Integrity::Uncorrectable
}

/// Mends `sector` if two wrong bits explain its damage. That is only a guess: worse damage looks
/// like this once in two thousand times.
pub fn guess_two_flips(sector: &mut Sector) -> bool {
    let mut syndrome = crc(sector);
    for word in (0..SECTOR_SIZE * u8::BITS).step_by(32).rev() {
        // With the CRC run backwards to this word, an error in the word shows as that single bit.
        syndrome = (0..32).fold(syndrome, |crc, _| unshift(crc));
        let mut lone_bit = 1 << 31;
        for earlier in (0..=word | 31).rev() {
            let rest = syndrome ^ lone_bit;
            if rest.is_power_of_two() {
                flip(sector, earlier);
                flip(sector, word | rest.trailing_zeros());
                return true;
            }
            lone_bit = shift(lone_bit);
        }
    }
    false
}

fn flip(sector: &mut Sector, bit: u32) {
    if let Some(byte) = sector.get_mut((bit / u8::BITS) as usize) {
        *byte ^= 1u8.wrapping_shl(bit % u8::BITS);
    }
}

pub(super) fn data(sector: &Sector) -> &[u8] {
    let [_, data @ .., _, _, _, _, _, _, _] = sector;
    data
}

pub(super) fn signature(sector: &Sector) -> [u8; 3] {
    let [.., first, second, version, _, _, _, _] = *sector;
    [first, second, version]
}

/// Whether the data bytes of `sector` are all ones.
pub(super) fn is_blank(sector: &Sector) -> bool {
    bytes::first_programmed(data(sector)).is_none()
}

/// Whether `sector` has `ours` for its signature, or one that is only damaged.
pub(super) fn is_signed(sector: &Sector, ours: [u8; 3]) -> bool {
    let pairs = signature(sector).into_iter().zip(ours);
    let wrong_bits = pairs.map(|(found, ours)| (found ^ ours).count_ones());
    wrong_bits.fold(0, u32::saturating_add) <= SIGNATURE_TOLERANCE
}

/// Whether `sector` is marked as restricted. With our signature, a wrong tag is only damage.
pub fn is_restricted(sector: &Sector) -> bool {
    let [tag, ..] = *sector;
    tag != TAG && !is_signed(sector, VERSION_1)
}
