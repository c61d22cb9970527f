// SPDX-License-Identifier: GPL-2.0

//! The tagged sector layout, format version 1.
//!
//! | Bytes      | Content                                                      |
//! |------------|--------------------------------------------------------------|
//! | 0          | The factory's tag, C9h                                       |
//! | 1 to 256   | Data                                                         |
//! | 257 to 259 | `53 46 01`: "SF" and the version; `ff ff ff` when delivered  |
//! | 260 to 263 | Check word, least significant byte first                     |
//!
//! The check word is the complement of a reflected CRC-32 (EDB88320h, from 0, no final
//! complement) over the first 260 bytes, each XORed with its value in a factory-fresh sector. So
//! a fresh sector is valid, and reads as erased. At this length the code's Hamming distance is 5:
//! one flipped bit anywhere is corrected, and two or three are always detected.

use super::{Sector, SECTOR_SIZE};
use crate::flash::{bytes, request::Integrity, ERASED};

/// The data bytes in a sector.
pub const DATA_SIZE: u32 = 256;
/// Where they start.
pub const DATA_OFFSET: u32 = 1;

const TAG: u8 = 0xc9;
const SIGNATURE: [u8; 3] = *b"SF\x01";
const SIGNATURE_OFFSET: u32 = DATA_OFFSET + DATA_SIZE;
const CHECK_OFFSET: u32 = SECTOR_SIZE - 4;
/// A signature with no more wrong bits than this is still ours.
const SIGNATURE_TOLERANCE: u32 = 2;

const POLYNOMIAL: u32 = 0xedb8_8320;

const fn shift(crc: u32) -> u32 {
    (crc >> 1) ^ if crc & 1 != 0 { POLYNOMIAL } else { 0 }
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
pub fn seal(sector: &mut Sector) {
    bytes::copy(sector, 0, &[TAG]);
    bytes::copy(sector, SIGNATURE_OFFSET, &SIGNATURE);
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
    for byte in sector.iter_mut().rev() {
        for bit in (0..u8::BITS).rev() {
            lone_bit = shift(lone_bit);
            if lone_bit == syndrome {
                *byte ^= 1u8.wrapping_shl(bit);
                return Integrity::Corrected(1);
            }
        }
    }
    Integrity::Uncorrectable
}

/// Whether `sector` is marked as restricted. With our signature, a wrong tag is only damage.
pub fn is_restricted(sector: &Sector) -> bool {
    let [tag, ..] = *sector;
    let signature = sector.iter().skip(SIGNATURE_OFFSET as usize);
    let wrong_bits = signature
        .zip(SIGNATURE)
        .map(|(found, ours)| (found ^ ours).count_ones());
    tag != TAG && wrong_bits.fold(0, u32::saturating_add) > SIGNATURE_TOLERANCE
}
