// SPDX-License-Identifier: GPL-2.0

//! Fudan Microelectronics SPI NAND.
//!
//! Only the FM25LS02BI3 rests on a datasheet. The others rest on other drivers, which
//! `Documentation/chips.md` names, and have no feature that those do not use.

use super::{
    registers::protection::{BP0, BP1, BP2, CMP, TB},
    Part,
};
use crate::flash::{
    info::{Ecc, Oob},
    protect::{Area, Table},
    request::Integrity::{Corrected, Uncorrectable},
    wait::Timing,
    Spans, MHZ,
};

/// 2 Gbit, 1.8 V.
pub static FM25LS02BI3: Part = Part {
    name: "fm25ls02bi3",
    id: [FUDAN, 0xb6],
    // Bytes 48 to 63 are reserved.
    oob: Oob {
        free: Spans::of(&[(2, 47)]),
        ..LONG_SPARE
    },
    // The datasheet's feature list says 104 MHz; this is the lower limit from its AC table.
    max_hz: 80 * MHZ,
    read_time: Timing::us(85, 85),
    has_drive_strength: true,
    protection: Some(&PROTECTION),
    otp_pages: 25,
    ..two_gigabits(EIGHT_BIT_PART)
};

/// 1 Gbit.
pub static FM25S01: Part = Part {
    name: "fm25s01",
    id: [FUDAN, 0xa1],
    ..ONE_BIT_PART
};

/// 1 Gbit, 1.8 V.
pub static FM25LS01: Part = Part {
    name: "fm25ls01",
    id: [FUDAN, 0xa5],
    ..ONE_BIT_PART
};

/// 1 Gbit.
pub static FM25S01A: Part = Part {
    name: "fm25s01a",
    id: [FUDAN, 0xe4],
    is_in_mainline: true,
    oob: SHORT_SPARE,
    ..ONE_BIT_PART
};

/// 2 Gbit. Some sources give it 128 spare bytes, or one plane; this entry suits those too.
pub static FM25S02A: Part = Part {
    name: "fm25s02a",
    id: [FUDAN, 0xe5],
    planes: 2,
    oob: SHORT_SPARE,
    has_quad_enable: true,
    ..two_gigabits(ONE_BIT_PART)
};

/// 1 Gbit.
pub static FM25S01BI3: Part = Part {
    name: "fm25s01bi3",
    id: [FUDAN, 0xd4],
    is_in_mainline: true,
    oob: Oob {
        free: Spans::of(&[(4, 15), (20, 31), (36, 47), (52, 63)]),
        ..LONG_SPARE
    },
    ..EIGHT_BIT_PART
};

/// 2 Gbit. Some sources give it half of that, and then its upper half would overwrite the lower.
pub static FM25S02BI3: Part = Part {
    if_unconfirmed: Some(&HALF_FM25S02BI3),
    ..two_gigabits(HALF_FM25S02BI3)
};

const HALF_FM25S02BI3: Part = Part {
    name: "fm25s02bi3",
    id: [FUDAN, 0xd6],
    ..EIGHT_BIT_PART
};

/// 1 Gbit.
pub static FM25G01B: Part = Part {
    name: "fm25g01b",
    id: [FUDAN, 0xd1],
    max_bad_blocks: 21,
    ..G_SERIES_PART
};

/// 2 Gbit.
pub static FM25G02B: Part = Part {
    name: "fm25g02b",
    id: [FUDAN, 0xd2],
    max_bad_blocks: 41,
    ..two_gigabits(G_SERIES_PART)
};

const FUDAN: u8 = 0xa1;

/// Bytes 0 and 1 are the bad-block mark.
const LONG_SPARE: Oob = Oob {
    size: 128,
    free: Spans::of(&[(2, 63)]),
    parity: Spans::of(&[(64, 127)]),
};

/// The parity is out of the host's reach.
const SHORT_SPARE: Oob = Oob {
    size: 64,
    parity: Spans::NONE,
    ..LONG_SPARE
};

const EIGHT_BIT_PART: Part = Part {
    name: "",
    manufacturer: "fudan",
    id: [FUDAN, 0],
    is_in_mainline: false,
    page_size: 2048,
    pages_per_block: 64,
    blocks: 1024,
    if_unconfirmed: None,
    planes: 1,
    max_bad_blocks: 20,
    oob: LONG_SPARE,
    ecc: Ecc {
        step_size: 512,
        strength: 8,
        threshold: 6,
    },
    // The chip reports ranges, which count as their upper ends. Reserved codes are not trusted.
    ecc_status: [
        Corrected(0),
        Corrected(3),
        Uncorrectable,
        Corrected(6),
        Uncorrectable,
        Corrected(8),
        Uncorrectable,
        Uncorrectable,
    ],
    max_hz: 104 * MHZ,
    // The driver learns the real times, and waits far longer than these for any part.
    read_time: Timing::us(100, 100),
    raw_read_time: Timing::us(30, 30),
    program_time: Timing::us(400, 1000),
    erase_time: Timing::ms(4, 10),
    has_quad_enable: true,
    has_drive_strength: false,
    protection: None,
    otp_pages: 0,
};

const ONE_BIT_PART: Part = Part {
    ecc: Ecc {
        step_size: 512,
        strength: 1,
        threshold: 1,
    },
    // The code has only two bits.
    ecc_status: [
        Corrected(0),
        Corrected(1),
        Uncorrectable,
        Uncorrectable,
        Corrected(0),
        Corrected(1),
        Uncorrectable,
        Uncorrectable,
    ],
    has_quad_enable: false,
    ..EIGHT_BIT_PART
};

const G_SERIES_PART: Part = Part {
    is_in_mainline: true,
    // Mainline counts a step's spare bytes on these parts.
    ecc: Ecc {
        step_size: 528,
        ..EIGHT_BIT_PART.ecc
    },
    ecc_status: [
        Corrected(0),
        Corrected(3),
        Corrected(4),
        Corrected(5),
        Corrected(6),
        Corrected(7),
        Corrected(8),
        Uncorrectable,
    ],
    ..EIGHT_BIT_PART
};

const fn two_gigabits(part: Part) -> Part {
    Part {
        blocks: 2048,
        max_bad_blocks: 40,
        ..part
    }
}

static PROTECTION: Table = Table {
    columns: &[CMP as u16, TB as u16, BP2 as u16, BP1 as u16, BP0 as u16],
    rows: &[
        ("xx000", Area::None),
        ("xx111", Area::All),
        ("00001", Area::Top(32)),
        ("00010", Area::Top(64)),
        ("00011", Area::Top(128)),
        ("00100", Area::Top(256)),
        ("00101", Area::Top(512)),
        ("00110", Area::Top(1024)),
        ("01001", Area::Bottom(32)),
        ("01010", Area::Bottom(64)),
        ("01011", Area::Bottom(128)),
        ("01100", Area::Bottom(256)),
        ("01101", Area::Bottom(512)),
        ("01110", Area::Bottom(1024)),
        ("10001", Area::AllButTop(32)),
        ("10010", Area::AllButTop(64)),
        ("10011", Area::AllButTop(128)),
        ("10100", Area::AllButTop(256)),
        ("10101", Area::AllButTop(512)),
        ("11001", Area::AllButBottom(32)),
        ("11010", Area::AllButBottom(64)),
        ("11011", Area::AllButBottom(128)),
        ("11100", Area::AllButBottom(256)),
        ("11101", Area::AllButBottom(512)),
        ("1x110", Area::Bottom(1)),
    ],
    // CMP is a table column instead, because the rows for block 0 do not invert another range.
    complement: 0,
    factory: 0,
};
