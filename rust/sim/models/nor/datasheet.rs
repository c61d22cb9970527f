// SPDX-License-Identifier: GPL-2.0

//! What one datasheet says, apart from its list of commands.

use core::ops::Range;

use crate::models::{BusyTime, Nanos};

pub(super) const KIB: u32 = 1 << 10;
pub(super) const MIB: u32 = 1 << 20;
pub(super) const MHZ: u32 = 1_000_000;

/// The facts about a part.
pub(super) struct Datasheet {
    pub(super) jedec_id: [u8; 3],
    /// Whether 9Fh repeats the ID for as long as the clock runs.
    pub(super) jedec_id_repeats: bool,
    /// The one-byte ID of 90h and ABh.
    pub(super) device_id: u8,
    pub(super) size: u32,
    /// The size of each die, if there are several. A read does not run on into the next.
    pub(super) die_size: Option<u32>,
    pub(super) page_size: u32,
    /// The clock limit of all commands but the slow read.
    pub(super) max_hz: u32,
    pub(super) slow_read_max_hz: u32,
    /// Whether the datasheet lets a read run past the last address and on from the first.
    pub(super) reads_roll_over: bool,
    /// The mode bytes that ask for continuous reading.
    pub(super) is_continuous_mode: fn(u8) -> bool,
    pub(super) status: StatusLayout,
    /// The addresses that a status register value protects in an array of some size.
    pub(super) protected: fn(u16, u32) -> Range<u32>,
    pub(super) otp: Otp,
    pub(super) suspend: Option<Suspend>,
    pub(super) byte_program_time: BusyTime,
    pub(super) page_program_time: BusyTime,
    pub(super) status_write_time: BusyTime,
    /// tVSL: from power-up to the first command.
    pub(super) select_delay: Nanos,
    /// tPUW: from power-up to the first write command.
    pub(super) write_delay: Nanos,
}

/// The kind of OTP memory that a part has.
#[derive(Clone, Copy)]
pub(super) enum Otp {
    None,
    /// One region that takes the array's place in OTP mode.
    SecuredArea,
    /// Three regions with commands of their own, locked by the status bits from `first_lock` up.
    SecurityRegisters {
        first_lock: u16,
    },
}

/// What 01h does with a single data byte.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OneByteWrite {
    /// The command takes no second byte.
    IsTheOnlyForm,
    KeepsHighByte,
    ClearsHighByte,
}

/// The roles of a part's status bits. A role that no bit has is 0.
#[derive(Clone, Copy)]
pub(super) struct StatusLayout {
    pub(super) writable: u16,
    /// Once set, these stay set.
    pub(super) one_time: u16,
    /// While this is set, a low WP# blocks writes to the register.
    pub(super) wp_guard: u16,
    /// Blocks writes to the register. Power-up clears the bit, unless `wp_guard` is set too.
    pub(super) lock_down: u16,
    pub(super) quad_enable: u16,
    pub(super) one_byte_write: OneByteWrite,
}

/// How a part suspends an erase or a program.
#[derive(Clone, Copy)]
pub(super) struct Suspend {
    pub(super) latency: BusyTime,
    /// The least time from a resume to the next suspend.
    pub(super) gap_ns: u32,
    /// An erase that runs for less than this before it is suspended gets no further.
    pub(super) erase_progress_us: u32,
    /// The same for a program, or `None` if programs cannot be suspended.
    pub(super) program_progress_us: Option<u32>,
    /// The status bit that shows a suspended erase, or 0.
    pub(super) erase_flag: u16,
    /// The status bit that shows a suspended program, or 0.
    pub(super) program_flag: u16,
}

/// A typical and a maximum time in microseconds.
pub(super) const fn busy_us(typical_us: u32, max_us: u32) -> BusyTime {
    BusyTime { typical_us, max_us }
}

/// A typical and a maximum time in milliseconds.
pub(super) const fn busy_ms(typical_ms: u32, max_ms: u32) -> BusyTime {
    busy_us(typical_ms * 1_000, max_ms * 1_000)
}

/// The value of BP2 to BP0, which every part keeps in S4 to S2.
pub(super) fn protection_level(status: u16) -> u16 {
    (status >> 2) & 0b111
}

/// `len` bytes at one end of an array of `size` bytes.
pub(super) fn array_end(size: u32, len: u32, bottom: bool) -> Range<u32> {
    match bottom {
        true => 0..len.min(size),
        false => size.saturating_sub(len)..size,
    }
}

/// Writes a part of an SFDP table.
pub(super) fn put_dwords(sfdp: &mut [u8], address: usize, dwords: &[u32]) {
    let bytes = dwords.iter().flat_map(|dword| dword.to_le_bytes());
    for (to, byte) in sfdp.iter_mut().skip(address).zip(bytes) {
        *to = byte;
    }
}
