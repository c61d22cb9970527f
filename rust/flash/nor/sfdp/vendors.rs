// SPDX-License-Identifier: GPL-2.0

//! What SFDP data leaves out, but the JEDEC ID tells.

use super::{require, Parsed};
use crate::flash::KIB;

const INFINEON_SEMPER: u8 = 0x34;
const MICRON: u8 = 0x20;
const WINBOND: u8 = 0xef;

/// The makers none of whose parts with SFDP has a page below 256 bytes: Spansion, XTX, Eon,
/// Adesto, Micron, Boya, Puya, ISSI, Macronix, GigaDevice and Winbond.
const MAKERS_OF_FULL_PAGES: [u8; 11] = [
    0x01, 0x0b, 0x1c, 0x1f, MICRON, 0x68, 0x85, 0x9d, 0xc2, 0xc8, WINBOND,
];

const MIB: u32 = 1024 * KIB;
const MICRON_N25Q_DIE_SIZE: u32 = 32 * MIB;
const WINBOND_DIE_SIZE: u32 = 64 * MIB;

/// Refuses the parts that need more of a driver than their tables say.
pub(super) fn check([maker, ..]: [u8; 3], size: u32, is_first_revision: bool) -> Parsed<()> {
    // Each 16-byte unit can be programmed only once, but UBI and JFFS2 clear more bits in place.
    require(maker != INFINEON_SEMPER, "internal ECC")?;
    // These finish no program or erase until their flag status register has been read.
    let is_stacked_n25q = maker == MICRON && is_first_revision && size > MICRON_N25Q_DIE_SIZE;
    require(!is_stacked_n25q, "several dies")
}

/// Whether the part is known to take 256 bytes in one program.
pub(super) fn has_full_pages([maker, ..]: [u8; 3]) -> bool {
    MAKERS_OF_FULL_PAGES.contains(&maker)
}

/// The number of dies that each have a busy flag of their own.
pub(super) fn dies([maker, ..]: [u8; 3], size: u32) -> u8 {
    match maker {
        WINBOND => (size / WINBOND_DIE_SIZE).max(1) as u8,
        _ => 1,
    }
}

/// The size that the last byte of the ID stands for by convention, or 0 if it follows none.
pub(super) fn size_by_id([.., capacity]: [u8; 3]) -> u32 {
    match capacity {
        0x10..=0x1c => 1u32.wrapping_shl(capacity.into()),
        // Some makers count on in decimal: 20h follows 19h.
        0x20..=0x22 => (64 * MIB).wrapping_shl((capacity & 0x0f).into()),
        _ => 0,
    }
}
