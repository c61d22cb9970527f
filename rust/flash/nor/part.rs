// SPDX-License-Identifier: GPL-2.0

//! The description of a SPI NOR part.

use crate::flash::{
    bus::Op,
    protect::{Protection, Table},
    wait::Timing,
    KIB,
};

/// What three address bytes reach.
pub(super) const THREE_BYTE_LIMIT: u32 = 16 * 1024 * KIB;

/// How long mainline's spi-nor waits for any operation, and for each 2 MiB of a chip erase.
const PATIENCE_US: u32 = 40_000_000;

/// One SPI NOR part. Sizes are in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    /// Its name in sysfs, in lower case.
    pub name: &'static str,
    /// The vendor's name in sysfs, in lower case.
    pub manufacturer: &'static str,
    /// The JEDEC ID from 9Fh, by which the probe finds this entry.
    pub id: [u8; 3],
    /// The size of the array, without any OTP area.
    pub size: u32,
    /// The most that one program takes. Writes are split at multiples of it.
    pub page_size: u32,
    /// Three or four address bytes, and how four are selected.
    pub addressing: Addressing,
    /// The clock limit of every command but 03h.
    pub max_hz: u32,
    /// The clock limit of 03h; 0 if unknown.
    pub slow_read_max_hz: u32,
    /// The reads it has beside 03h and 0Bh.
    pub reads: WideReads,
    /// The opcode of its 1-1-4 program. Mainline sends no other wide program to these parts, so
    /// controllers may get others wrong, and no program can be tried out at probe.
    pub quad_program: Option<u8>,
    /// Commands that prove a bus width, for a part that shares its ID with a narrower one.
    pub wide_id: Option<WideId>,
    /// How long the program of a full page keeps the chip busy.
    pub program_time: Timing,
    /// Its sector and block erases, in ascending size. Each size divides the next.
    pub erases: [Option<Erase>; 4],
    /// How long a chip erase (C7h) takes. With `None`, that command is never sent.
    pub chip_erase_time: Option<Timing>,
    /// How a sector or block erase is suspended.
    pub suspend: Option<Suspend>,
    /// Where the quad-enable and guard bits are, and how the register is written.
    pub status: StatusRegister,
    /// Its protection table, in KiB.
    pub protection: Option<&'static Table>,
    /// The kind and size of the user OTP area; `None` without one.
    pub otp: Option<Otp>,
    /// Whether 4Bh reads a 128-bit unique ID.
    pub has_unique_id: bool,
    /// Whether B9h enters deep power-down.
    pub has_deep_power_down: bool,
    /// Whether 66h and 99h reset it.
    pub has_reset: bool,
    /// How many dies have a busy flag of their own, which C2h chooses between.
    pub dies: u8,
    /// Whether it is known only by a table that is too old to say how to enter 4-byte mode.
    pub is_first_revision: bool,
    /// The length of its SFDP data; 0 without.
    pub sfdp_len: u32,
}

/// How a part takes addresses.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Addressing {
    /// Three bytes, which reach 16 MiB.
    ThreeBytes,
    /// Four bytes, always.
    FourBytes,
    /// Four bytes, with opcodes of their own.
    FourByteOpcodes,
    /// Four bytes between B7h and E9h. A boot ROM cannot read the chip meanwhile.
    FourByteMode,
}

/// A read with data on several lanes.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct WideRead {
    /// The command byte: the 4-byte variant on a part with [`Addressing::FourByteOpcodes`].
    pub opcode: u8,
    /// The clocks after the address in which the chip samples its mode bits.
    pub mode_clocks: u8,
    /// The wait clocks between the mode bits and the data.
    pub dummy_clocks: u8,
}

/// The wide reads of a part.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct WideReads {
    /// 1-1-2: address on one lane, data on two. Usually 3Bh.
    pub dual_output: Option<WideRead>,
    /// 1-2-2: address and data on two lanes. Usually BBh.
    pub dual_io: Option<WideRead>,
    /// 1-1-4: address on one lane, data on four. Usually 6Bh.
    pub quad_output: Option<WideRead>,
    /// 1-4-4: address and data on four lanes. Usually EBh.
    pub quad_io: Option<WideRead>,
}

/// Commands that send the manufacturer and device ID on several lanes.
#[derive(Clone, Copy, Debug)]
pub struct WideId {
    /// The opcode for two lanes.
    pub dual: u8,
    /// The opcode for four lanes.
    pub quad: u8,
    /// The reply to either.
    pub reply: [u8; 2],
}

/// A sector or block erase.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Erase {
    /// The bytes that one command erases, at an address that is a multiple of this.
    pub size: u32,
    /// The command byte: the 4-byte variant on a part with [`Addressing::FourByteOpcodes`].
    pub opcode: u8,
    /// The busy time. The typical one decides which sizes a large erase is made of.
    pub time: Timing,
}

/// Erase suspend with 75h and resume with 7Ah.
#[derive(Clone, Copy, Debug)]
pub struct Suspend {
    /// The longest time from 75h to the first read.
    pub latency_us: u32,
    /// The status bits of which one is set while suspended; 0 without.
    pub status_bits: u16,
}

/// How the upper byte of the status register is reached.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum UpperByte {
    /// The register has only eight bits.
    None,
    /// Read with 35h, and written together with the lower one.
    Joint,
    /// With commands of its own.
    Separate {
        /// The opcode that reads it.
        read: u8,
        /// The opcode that writes it.
        write: u8,
    },
}

/// The status register. A bit that the part lacks is 0 here.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct StatusRegister {
    /// How bits 8 to 15 are reached.
    pub upper_byte: UpperByte,
    /// The bits that a write carries over. Permanent bits are never among them: those are written
    /// as 0, which leaves them as they are, so no misread can set one.
    pub kept: u16,
    /// The bit that turns WP# and HOLD# into data lanes.
    pub quad_enable: u16,
    /// The bit that lets WP# guard the register.
    pub wp_guard: u16,
    /// A reserved bit that may be QE, and then keeps WP# from guarding anything.
    pub possible_quad_enable: u16,
    /// The bit that refuses all further writes.
    pub lock_down: u16,
    /// Whether 50h makes the next write volatile.
    pub has_volatile_write: bool,
    /// How long a non-volatile write of the register keeps the chip busy.
    pub write_time: Timing,
}

/// The kinds of one-time programmable area.
#[derive(Clone, Copy, Debug)]
pub enum Otp {
    /// One region that replaces the array between B1h and C1h, and is locked by 2Fh.
    Secured {
        /// The size of the region in bytes.
        size: u32,
    },
    /// Erasable registers at multiples of 1000h, with a lock bit each in the status register.
    SecurityRegisters {
        /// The number of registers. The first is at 1000h, and each is one OTP region.
        count: u32,
        /// The bytes in one register.
        size: u32,
        /// The number of the status bit that locks the first.
        first_lock_bit: u32,
        /// How long the erase of one register (44h) takes.
        erase_time: Timing,
    },
}

impl WideReads {
    /// No wide reads, for a part that has only one data lane.
    pub const NONE: Self = Self {
        dual_output: None,
        dual_io: None,
        quad_output: None,
        quad_io: None,
    };
}

impl Part {
    /// The command `opcode` with this part's kind of address.
    pub(super) fn on_array(&self, opcode: u8) -> Op {
        match self.addressing {
            Addressing::ThreeBytes => Op::new(opcode).address_bytes(3),
            _ => Op::new(opcode).address_bytes(4),
        }
    }

    pub(super) fn protection(&self) -> Option<Protection> {
        self.protection.map(|table| Protection {
            table,
            unit: KIB,
            size: self.size,
        })
    }

    /// `time`, with a deadline no shorter than mainline's. Worn chips overrun their datasheets.
    pub(super) fn patiently(&self, time: Timing) -> Timing {
        let units = match self.chip_erase_time {
            Some(chip_erase) if chip_erase == time => (self.size / (2048 * KIB)).max(1),
            _ => 1,
        };
        time.waiting(PATIENCE_US.saturating_mul(units))
    }

    /// The longest that the chip is waited for, whatever it is busy with.
    pub(super) fn longest_busy_us(&self) -> u32 {
        let erases = self.erases.iter().flatten().map(|erase| erase.time);
        let times = erases.chain(self.chip_erase_time);
        times.map(|time| time.max_us).fold(PATIENCE_US, u32::max)
    }
}
