// SPDX-License-Identifier: GPL-2.0

//! Fremont Micro Devices SPI NOR.

use super::part::*;
use crate::flash::{
    protect::{Area, Table},
    wait::Timing,
    KIB, MHZ,
};

const BP0: u16 = 1 << 2;
const BP1: u16 = 1 << 3;
const BP2: u16 = 1 << 4;
/// One-time programmable here, unlike the bit of that name on other chips.
const SRWD: u16 = 1 << 7;

/// 4 Mbit, one lane.
pub static FT25H04: Part = Part {
    name: "ft25h04",
    manufacturer: "fremont",
    id: [0x0e, 0x40, 0x13],
    size: 512 * KIB,
    page_size: 256,
    addressing: Addressing::ThreeBytes,
    max_hz: 120 * MHZ,
    slow_read_max_hz: 40 * MHZ,
    reads: WideReads::NONE,
    quad_program: None,
    wide_id: None,
    program_time: Timing::us(1500, 5000),
    erases: [
        Some(Erase {
            size: 4 * KIB,
            opcode: 0x20,
            time: Timing::ms(120, 300),
        }),
        Some(Erase {
            size: 64 * KIB,
            opcode: 0xd8,
            time: Timing::ms(800, 1500),
        }),
        None,
        None,
    ],
    chip_erase_time: Some(Timing::ms(6000, 10_000)),
    suspend: None,
    status: StatusRegister {
        upper_byte: UpperByte::None,
        kept: BP2 | BP1 | BP0,
        quad_enable: 0,
        wp_guard: 0,
        possible_quad_enable: 0,
        lock_down: SRWD,
        has_volatile_write: false,
        write_time: Timing::ms(100, 200),
    },
    // On the FT25H02, 256 KiB is everything; its table leaves BP2 = 1 out.
    protection: Some(&Table {
        columns: &[BP2, BP1, BP0],
        rows: &[
            ("000", Area::None),
            ("001", Area::Top(64)),
            ("010", Area::Top(128)),
            ("011", Area::Top(256)),
            ("1xx", Area::All),
        ],
        complement: 0,
        factory: 0,
    }),
    otp: None,
    has_unique_id: false,
    has_deep_power_down: false,
    has_reset: false,
    dies: 1,
    is_first_revision: false,
    sfdp_len: 0,
};

/// 2 Mbit, one lane.
pub static FT25H02: Part = Part {
    name: "ft25h02",
    id: [0x0e, 0x40, 0x12],
    size: 256 * KIB,
    chip_erase_time: Some(Timing::ms(3000, 5000)),
    ..FT25H04
};
