// SPDX-License-Identifier: GPL-2.0

//! Tsingteng SPI NOR.

use super::part::*;
use crate::flash::{
    protect::{Area, Table},
    wait::Timing,
    KIB, MHZ,
};

const BP0: u16 = 1 << 2;
const BP1: u16 = 1 << 3;
const BP2: u16 = 1 << 4;
const BP3: u16 = 1 << 5;
const BP4: u16 = 1 << 6;
const SRP0: u16 = 1 << 7;
const SRP1: u16 = 1 << 8;
/// Reserved here, but QE on the TH25Q-40, which has the same ID.
pub(super) const S9: u16 = 1 << 9;
const CMP: u16 = 1 << 14;
/// The datasheet disagrees with itself on which of the two is for erases.
const SUS1_OR_SUS2: u16 = (1 << 15) | (1 << 10);

const ERASE_TIME: Timing = Timing::ms(10, 12);

/// 4 Mbit, dual, 1.8 V.
pub static TH25D_40LA: Part = Part {
    name: "th25d-40la",
    manufacturer: "tsingteng",
    id: [0xeb, 0x60, 0x13],
    size: 512 * KIB,
    page_size: 256,
    addressing: Addressing::ThreeBytes,
    max_hz: 85 * MHZ,
    slow_read_max_hz: 35 * MHZ,
    reads: WideReads {
        dual_output: Some(WideRead {
            opcode: 0x3b,
            mode_clocks: 0,
            dummy_clocks: 8,
        }),
        dual_io: Some(WideRead {
            opcode: 0xbb,
            mode_clocks: 4,
            dummy_clocks: 0,
        }),
        ..WideReads::NONE
    },
    quad_program: None,
    wide_id: None,
    program_time: Timing::us(1300, 1600),
    erases: [
        Some(Erase {
            size: 256,
            opcode: 0x81,
            time: ERASE_TIME,
        }),
        Some(Erase {
            size: 4 * KIB,
            opcode: 0x20,
            time: ERASE_TIME,
        }),
        Some(Erase {
            size: 32 * KIB,
            opcode: 0x52,
            time: ERASE_TIME,
        }),
        Some(Erase {
            size: 64 * KIB,
            opcode: 0xd8,
            time: ERASE_TIME,
        }),
    ],
    chip_erase_time: Some(ERASE_TIME),
    suspend: Some(Suspend {
        latency_us: 30,
        status_bits: SUS1_OR_SUS2,
    }),
    status: StatusRegister {
        upper_byte: UpperByte::Joint,
        kept: CMP | S9 | SRP0 | BP4 | BP3 | BP2 | BP1 | BP0,
        quad_enable: 0,
        wp_guard: SRP0,
        possible_quad_enable: S9,
        lock_down: SRP1,
        has_volatile_write: true,
        write_time: Timing::ms(8, 12),
    },
    protection: Some(&Table {
        columns: &[BP4, BP3, BP2, BP1, BP0],
        rows: &[
            ("xx000", Area::None),
            ("00001", Area::Top(64)),
            ("00010", Area::Top(128)),
            ("00011", Area::Top(256)),
            ("01001", Area::Bottom(64)),
            ("01010", Area::Bottom(128)),
            ("01011", Area::Bottom(256)),
            ("0x1xx", Area::All),
            ("1x111", Area::All),
            ("10001", Area::Top(4)),
            ("10010", Area::Top(8)),
            ("10011", Area::Top(16)),
            ("101xx", Area::Top(32)),
            ("11001", Area::Bottom(4)),
            ("11010", Area::Bottom(8)),
            ("11011", Area::Bottom(16)),
            ("111xx", Area::Bottom(32)),
        ],
        complement: CMP,
        factory: 0,
    }),
    otp: Some(Otp::SecurityRegisters {
        count: 3,
        size: 512,
        first_lock_bit: 11,
        erase_time: ERASE_TIME,
    }),
    has_unique_id: true,
    has_deep_power_down: true,
    has_reset: true,
    dies: 1,
    is_first_revision: false,
    sfdp_len: 0x9c,
};
