// SPDX-License-Identifier: GPL-2.0

//! The SPI NOR commands that all parts with the feature share.

use crate::flash::bus::Op;

pub(super) const READ_ID: Op = Op::new(0x9f);
pub(super) const READ_SFDP: Op = Op::new(0x5a).address_bytes(3).dummy_bytes(1);
/// Takes four dummy bytes. Three are sent as an address, which more controllers support.
pub(super) const READ_UNIQUE_ID: Op = Op::new(0x4b).address_bytes(3).dummy_bytes(1);

pub(super) const SLOW_READ: u8 = 0x03;
pub(super) const FAST_READ: u8 = 0x0b;
pub(super) const PROGRAM: u8 = 0x02;
pub(super) const SLOW_READ_4B: u8 = 0x13;
pub(super) const FAST_READ_4B: u8 = 0x0c;
pub(super) const PROGRAM_4B: u8 = 0x12;
pub(super) const ENTER_4B_MODE: u8 = 0xb7;
pub(super) const EXIT_4B_MODE: u8 = 0xe9;
pub(super) const EXIT_CONTINUOUS_READ: Op = Op::new(0xff);

pub(super) const CHIP_ERASE: Op = Op::new(0xc7);
pub(super) const SUSPEND: u8 = 0x75;
pub(super) const RESUME: u8 = 0x7a;

pub(super) const WRITE_ENABLE: u8 = 0x06;
pub(super) const WRITE_DISABLE: u8 = 0x04;
pub(super) const VOLATILE_WRITE_ENABLE: u8 = 0x50;
pub(super) const READ_STATUS: Op = Op::new(0x05);
pub(super) const READ_UPPER_STATUS: u8 = 0x35;
pub(super) const WRITE_STATUS: Op = Op::new(0x01);
pub(super) const SELECT_DIE: Op = Op::new(0xc2);
pub(super) const BUSY: u8 = 1 << 0;
pub(super) const WEL: u8 = 1 << 1;

pub(super) const POWER_DOWN: u8 = 0xb9;
pub(super) const RELEASE_POWER_DOWN: u8 = 0xab;
pub(super) const RESET_ENABLE: u8 = 0x66;
pub(super) const RESET: u8 = 0x99;

pub(super) const ENTER_SECURED_OTP: u8 = 0xb1;
pub(super) const EXIT_SECURED_OTP: u8 = 0xc1;
pub(super) const LOCK_SECURED_OTP: u8 = 0x2f;
pub(super) const READ_SECURED_OTP_LOCKS: Op = Op::new(0x2b);
pub(super) const FACTORY_LOCKED: u8 = 1 << 0;
pub(super) const LDSO: u8 = 1 << 1;

pub(super) const READ_SECURITY_REGISTER: Op = Op::new(0x48).address_bytes(3).dummy_bytes(1);
pub(super) const PROGRAM_SECURITY_REGISTER: Op = Op::new(0x42).address_bytes(3);
pub(super) const ERASE_SECURITY_REGISTER: Op = Op::new(0x44).address_bytes(3);
