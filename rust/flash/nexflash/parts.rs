// SPDX-License-Identifier: GPL-2.0

//! NexFlash parts. They have no ID, so the board names them.

use crate::flash::protect::{Area, Table};

/// One NexFlash part.
#[derive(Debug)]
pub struct Part {
    /// The part number in lower case, shown as `partname` in sysfs.
    pub name: &'static str,
    /// The number of 264-byte sectors: a power of two, from 512 up.
    pub sectors: u32,
}

/// The number of sectors on the smallest part, which exist whatever the compatible says.
pub(super) const SMALLEST: u32 = 512;

/// 1 Mbit.
pub static NX25F011B: Part = Part {
    name: "nx25f011b",
    sectors: 512,
};
/// 2 Mbit.
pub static NX25F021B: Part = Part {
    name: "nx25f021b",
    sectors: 1024,
};
/// 4 Mbit.
pub static NX25F041B: Part = Part {
    name: "nx25f041b",
    sectors: 2048,
};

const WD: u16 = 1 << 3;
const WR0: u16 = 1 << 4;
const WR1: u16 = 1 << 5;
const WR2: u16 = 1 << 6;
const WR3: u16 = 1 << 7;

/// The protection table of them all, in blocks of 32 sectors.
pub(super) static PROTECTION: Table = Table {
    columns: COLUMNS,
    rows: ROWS,
    complement: 0,
    factory: WD,
};

/// The same for the remapped layout. A lock at the top would hold the table and the spares, which
/// any write may need, so that counts as a lock on everything.
pub(super) static PROTECTION_FROM_BOTTOM: Table = Table {
    columns: COLUMNS,
    rows: ROWS.split_at(16).0,
    complement: 0,
    factory: WD,
};

const COLUMNS: &[u16] = &[WR3, WR2, WR1, WR0, WD];
const ROWS: &[(&str, Area)] = &[
    ("0000x", Area::None),
    ("1111x", Area::All),
    ("00010", Area::Bottom(1)),
    ("00100", Area::Bottom(2)),
    ("00110", Area::Bottom(3)),
    ("01000", Area::Bottom(4)),
    ("01010", Area::Bottom(5)),
    ("01100", Area::Bottom(6)),
    ("01110", Area::Bottom(7)),
    ("10000", Area::Bottom(8)),
    ("10010", Area::Bottom(9)),
    ("10100", Area::Bottom(10)),
    ("10110", Area::Bottom(11)),
    ("11000", Area::Bottom(12)),
    ("11010", Area::Bottom(13)),
    ("11100", Area::Bottom(14)),
    ("00011", Area::Top(1)),
    ("00101", Area::Top(2)),
    ("00111", Area::Top(3)),
    ("01001", Area::Top(4)),
    ("01011", Area::Top(5)),
    ("01101", Area::Top(6)),
    ("01111", Area::Top(7)),
    ("10001", Area::Top(8)),
    ("10011", Area::Top(9)),
    ("10101", Area::Top(10)),
    ("10111", Area::Top(11)),
    ("11001", Area::Top(12)),
    ("11011", Area::Top(13)),
    ("11101", Area::Top(14)),
];
