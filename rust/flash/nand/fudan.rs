// SPDX-License-Identifier: GPL-2.0

//! Fudan Microelectronics SPI NAND.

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
    manufacturer: "fudan",
    id: [0xa1, 0xb6],
    page_size: 2048,
    pages_per_block: 64,
    blocks: 2048,
    max_bad_blocks: 40,
    // Bytes 0 and 1 are the bad-block mark, and 48 to 63 are reserved.
    oob: Oob {
        size: 128,
        free: Spans::of(&[(2, 47)]),
        parity: Spans::of(&[(64, 127)]),
    },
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
    // The datasheet's feature list says 104 MHz; this is the lower limit from its AC table.
    max_hz: 80 * MHZ,
    read_time: Timing::us(85, 85),
    raw_read_time: Timing::us(30, 30),
    program_time: Timing::us(400, 1000),
    erase_time: Timing::ms(4, 10),
    protection: Table {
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
    },
    otp_pages: 25,
};
