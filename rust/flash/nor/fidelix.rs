// SPDX-License-Identifier: GPL-2.0

//! Fidelix SPI NOR.

use super::part::*;
use crate::flash::{
    protect::{Area, Table},
    wait::Timing,
    KIB, MHZ,
};

const BP0: u16 = 1 << 2;
const BP1: u16 = 1 << 3;
const BP2: u16 = 1 << 4;
const TB: u16 = 1 << 5;
const SEC: u16 = 1 << 6;
const SRP0: u16 = 1 << 7;
const SRP1: u16 = 1 << 8;
const QE: u16 = 1 << 9;

/// 16 Mbit, quad. Fudan's chip of the same name is another part.
pub static FM25Q16: Part = Part {
    name: "fm25q16",
    manufacturer: "fidelix",
    id: [0xf8, 0x32, 0x15],
    size: 2048 * KIB,
    page_size: 256,
    addressing: Addressing::ThreeBytes,
    // 104 MHz holds only above 3.0 V and at commercial temperatures.
    max_hz: 85 * MHZ,
    slow_read_max_hz: 50 * MHZ,
    reads: WideReads {
        dual_io: Some(WideRead {
            opcode: 0xbb,
            mode_clocks: 4,
            dummy_clocks: 0,
        }),
        quad_io: Some(WideRead {
            opcode: 0xeb,
            mode_clocks: 2,
            dummy_clocks: 4,
        }),
        ..WideReads::NONE
    },
    quad_program: Some(0x32),
    // The single-lane FM25S16 has the same JEDEC ID.
    wide_id: Some(WideId {
        dual: 0xef,
        quad: 0xdf,
        reply: [0xf8, 0x14],
    }),
    program_time: Timing::us(1500, 5000),
    erases: [
        Some(Erase {
            size: 4 * KIB,
            opcode: 0x20,
            time: Timing::ms(40, 300),
        }),
        Some(Erase {
            size: 32 * KIB,
            opcode: 0x52,
            time: Timing::ms(200, 1000),
        }),
        Some(Erase {
            size: 64 * KIB,
            opcode: 0xd8,
            time: Timing::ms(300, 1500),
        }),
        None,
    ],
    chip_erase_time: Some(Timing::ms(8000, 50_000)),
    suspend: Some(Suspend {
        latency_us: 20,
        status_bits: 0,
    }),
    status: StatusRegister {
        // A write of one byte would clear QE.
        upper_byte: UpperByte::Joint,
        kept: QE | SRP0 | SEC | TB | BP2 | BP1 | BP0,
        quad_enable: QE,
        wp_guard: SRP0,
        possible_quad_enable: 0,
        lock_down: SRP1,
        has_volatile_write: false,
        write_time: Timing::ms(10, 15),
    },
    protection: Some(&Table {
        columns: &[SEC, TB, BP2, BP1, BP0],
        rows: &[
            ("xx000", Area::None),
            ("xx11x", Area::All),
            ("00001", Area::Top(64)),
            ("00010", Area::Top(128)),
            ("00011", Area::Top(256)),
            ("00100", Area::Top(512)),
            ("00101", Area::Top(1024)),
            ("01001", Area::Bottom(64)),
            ("01010", Area::Bottom(128)),
            ("01011", Area::Bottom(256)),
            ("01100", Area::Bottom(512)),
            ("01101", Area::Bottom(1024)),
            ("10001", Area::Top(4)),
            ("10010", Area::Top(8)),
            ("10011", Area::Top(16)),
            ("1010x", Area::Top(32)),
            ("11001", Area::Bottom(4)),
            ("11010", Area::Bottom(8)),
            ("11011", Area::Bottom(16)),
            ("1110x", Area::Bottom(32)),
        ],
        complement: 0,
        factory: 0,
    }),
    otp: Some(Otp::Secured { size: 512 }),
    has_unique_id: false,
    has_deep_power_down: true,
    has_reset: false,
    dies: 1,
    is_first_revision: false,
    sfdp_len: 0,
};
