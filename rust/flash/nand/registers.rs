// SPDX-License-Identifier: GPL-2.0

//! SPI NAND commands and feature registers.

use crate::flash::bus::Op;

pub(super) const WRITE_ENABLE: u8 = 0x06;
pub(super) const WRITE_DISABLE: u8 = 0x04;
pub(super) const RESET: u8 = 0xff;
/// The byte after the opcode is a dummy. It is sent as an address, which more controllers support.
pub(super) const READ_ID: Op = Op::new(0x9f).address_bytes(1);
pub(super) const GET_FEATURE: Op = Op::new(0x0f).address_bytes(1);
pub(super) const SET_FEATURE: Op = Op::new(0x1f).address_bytes(1);
pub(super) const PAGE_READ: Op = Op::new(0x13).address_bytes(3);
pub(super) const PROGRAM_EXECUTE: Op = Op::new(0x10).address_bytes(3);
pub(super) const BLOCK_ERASE: Op = Op::new(0xd8).address_bytes(3);

const fn on_cache(opcode: u8, lanes: u8) -> Op {
    Op::new(opcode).address_bytes(2).data_lanes(lanes)
}

pub(super) const READ_X1: Op = on_cache(0x0b, 1).dummy_bytes(1);
/// READ FROM CACHE, widest first.
pub(super) const READS: [Op; 4] = [
    on_cache(0x6b, 4).dummy_bytes(1),
    on_cache(0x3b, 2).dummy_bytes(1),
    READ_X1,
    on_cache(0x03, 1).dummy_bytes(1),
];

/// PROGRAM LOAD, which only the OTP lock needs. It may clear the cache, and some controllers
/// repeat a command every so many bytes, so pages are loaded with [`LOADS`].
pub(super) const PROGRAM_LOAD: Op = on_cache(0x02, 1);

pub(super) const LOAD_X1: Op = on_cache(0x84, 1);
/// PROGRAM LOAD RANDOM DATA, widest first.
pub(super) const LOADS: [Op; 2] = [on_cache(0x34, 4), LOAD_X1];

pub(super) mod protection {
    pub(crate) const ADDRESS: u32 = 0xa0;
    pub(crate) const BRWD: u8 = 1 << 7;
    pub(crate) const BP2: u8 = 1 << 5;
    pub(crate) const BP1: u8 = 1 << 4;
    pub(crate) const BP0: u8 = 1 << 3;
    pub(crate) const TB: u8 = 1 << 2;
    pub(crate) const CMP: u8 = 1 << 1;
    pub(crate) const POWER_UP: u8 = BP2 | BP1 | BP0;
    /// Protects nothing, as 00h does, but cannot be mistaken for a line that is stuck low.
    pub(crate) const OPEN: u8 = TB;
    pub(crate) const RANGE: u8 = POWER_UP | TB | CMP;
    pub(crate) const DEFINED: u8 = BRWD | RANGE;

    /// Whether `value` is a lock that software has set, not the power-up default or an unlock.
    pub(crate) fn is_deliberate(value: u8) -> bool {
        value & (BRWD | POWER_UP) != 0 && value != POWER_UP
    }
}

pub(super) mod config {
    pub(crate) const ADDRESS: u32 = 0xb0;
    pub(crate) const OTP_PRT: u8 = 1 << 7;
    pub(crate) const OTP_EN: u8 = 1 << 6;
    pub(crate) const ECC_E: u8 = 1 << 4;
    pub(crate) const QE: u8 = 1 << 0;
    pub(crate) const VOLATILE: u8 = OTP_EN | ECC_E | QE;
}

pub(super) mod status {
    pub(crate) const READ: super::Op = super::GET_FEATURE.at(0xc0);
    pub(crate) const READ_CLOCKS: u32 = 24;
    pub(crate) const P_FAIL: u8 = 1 << 3;
    pub(crate) const E_FAIL: u8 = 1 << 2;
    pub(crate) const WEL: u8 = 1 << 1;
    pub(crate) const OIP: u8 = 1 << 0;

    pub(crate) fn ecc_code(status: u8) -> usize {
        usize::from((status >> 4) & 0b111)
    }
}

pub(super) mod drive {
    pub(crate) const ADDRESS: u32 = 0xd0;
    pub(crate) const STRENGTH: u8 = 0b11 << 5;
}

/// The output drive, as DRS1 and DRS0 select it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum DriveStrength {
    /// 100 %, as after power-up.
    Full = 0b00 << 5,
    /// 75 %.
    ThreeQuarters = 0b01 << 5,
    /// 50 %.
    Half = 0b10 << 5,
    /// 25 %.
    Quarter = 0b11 << 5,
}
