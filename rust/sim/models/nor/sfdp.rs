// SPDX-License-Identifier: GPL-2.0

//! SFDP tables (JESD216B), derived from a chip's own commands and times so that they are true.

use super::command::{Action, Address};
use super::datasheet::{put_dwords, KIB};
use super::jesd216::{Addressing, Jesd216};
use super::state::Nor;
use crate::models::Lanes::{self, Four, One, Two};
use crate::models::{Allocator, BusyTime, NoMemory, ERASED};

const SFDP_SIZE: usize = 256;
const SIGNATURE: u32 = u32::from_le_bytes(*b"SFDP");
const MAJOR_REVISION: u8 = 1;
const MINOR_REVISION_B: u8 = 6;
const SHORT_TABLE_DWORDS: usize = 9;
const BASIC_HEADER: usize = 0x08;
const FOUR_BYTE_HEADER: usize = 0x10;
const BASIC_TABLE: usize = 0x30;
const FOUR_BYTE_TABLE: usize = 0x80;
const FOUR_BYTE_TABLE_ID: u8 = 0x84;

const UNUSED: u32 = u32::MAX;
/// Half a DWORD for a read mode or an erase type that does not exist.
const ABSENT: u32 = 0xff00;

const ERASE_UNITS_US: [u32; 4] = [1_000, 16_000, 128_000, 1_000_000];
const CHIP_ERASE_UNITS_US: [u32; 4] = [16_000, 256_000, 4_000_000, 64_000_000];
const PROGRAM_UNITS_US: [u32; 2] = [8, 64];
const WAKE_UNITS_NS: [u32; 4] = [128, 1_000, 8_000, 64_000];

#[derive(Clone, Copy)]
struct EraseType {
    opcode: u8,
    size: u32,
    time: BusyTime,
}

pub(super) fn blank<A: Allocator>() -> Result<A::Slice<u8>, NoMemory> {
    A::slice(SFDP_SIZE, || ERASED)
}

impl<A: Allocator> Nor<A> {
    /// What 5Ah reads, on a chip that has the command.
    pub fn sfdp(&self) -> &[u8] {
        &self.sfdp
    }

    /// Replaces what 5Ah reads. The chip behaves as before.
    pub fn set_sfdp(&mut self, bytes: &[u8]) -> Result<(), NoMemory> {
        let mut source = bytes.iter().copied();
        self.sfdp = A::slice(bytes.len(), || source.next().unwrap_or(ERASED))?;
        Ok(())
    }

    pub(super) fn write_sfdp(&mut self, traits: &Jesd216) {
        let basic = self.basic_table(traits);
        let (minor, basic) = match basic.get(..SHORT_TABLE_DWORDS) {
            Some(short) if traits.short_table => (0, short),
            _ => (MINOR_REVISION_B, basic.as_slice()),
        };
        let has_four_byte_table = traits.addressing == Addressing::Opcodes;
        let more_headers = u8::from(has_four_byte_table);
        let revision = u32::from_le_bytes([minor, MAJOR_REVISION, more_headers, ERASED]);
        put_dwords(&mut self.sfdp, 0, &[SIGNATURE, revision]);
        self.put_table(BASIC_HEADER, [0, minor], BASIC_TABLE, basic);
        if has_four_byte_table {
            let table = self.four_byte_table();
            self.put_table(
                FOUR_BYTE_HEADER,
                [FOUR_BYTE_TABLE_ID, 0],
                FOUR_BYTE_TABLE,
                &table,
            );
        }
    }

    fn put_table(&mut self, header: usize, [id, minor]: [u8; 2], address: usize, table: &[u32]) {
        let identity = u32::from_le_bytes([id, minor, MAJOR_REVISION, table.len() as u8]);
        let pointer = u32::from_le_bytes([address as u8, 0, 0, ERASED]);
        put_dwords(&mut self.sfdp, header, &[identity, pointer]);
        put_dwords(&mut self.sfdp, address, table);
    }

    fn basic_table(&self, traits: &Jesd216) -> [u32; 16] {
        const NO_2_2_2_OR_4_4_4: u32 = 0xffff_ffee;
        const NO_SUCH_READ: u32 = (ABSENT << 16) | 0xffff;
        let erase_type = |index| {
            let erase = self.erase_types(Address::ByMode).nth(index);
            erase.map_or(ABSENT, |erase| {
                (u32::from(erase.opcode) << 8) | erase.size.trailing_zeros()
            })
        };
        [
            self.features(traits),
            density(self.sheet.size),
            (self.read_mode(One, Four) << 16) | self.read_mode(Four, Four),
            (self.read_mode(Two, Two) << 16) | self.read_mode(One, Two),
            NO_2_2_2_OR_4_4_4,
            NO_SUCH_READ,
            NO_SUCH_READ,
            (erase_type(1) << 16) | erase_type(0),
            (erase_type(3) << 16) | erase_type(2),
            self.erase_times(),
            self.program_times(),
            // Suspend: the table cannot offer it for erases alone.
            UNUSED,
            UNUSED,
            self.power_down_features(),
            (0xff << 24) | ((traits.quad_enable as u32) << 20),
            self.address_modes(traits),
        ]
    }

    /// DWORD 1.
    fn features(&self, traits: &Jesd216) -> u32 {
        /// A 4 KiB erase, pages of 64 bytes or more, non-volatile protection; unused bits.
        const COMMON: u32 = 0xff80_00e5;
        let address_bytes = match traits.addressing {
            Addressing::ThreeBytes => 0,
            Addressing::Always => 2,
            _ => 1,
        };
        let sector_erase = self
            .erase_types(Address::ByMode)
            .find(|erase| erase.size == 4 * KIB);
        let has_read = |address, data| u32::from(self.read_mode(address, data) != ABSENT);
        COMMON
            | (u32::from(sector_erase.map_or(ERASED, |erase| erase.opcode)) << 8)
            | (has_read(One, Two) << 16)
            | (address_bytes << 17)
            | (has_read(Two, Two) << 20)
            | (has_read(Four, Four) << 21)
            | (has_read(One, Four) << 22)
    }

    /// Half of DWORD 3 or 4. It lists the ordinary read, whose opcode is below its 4-byte form's.
    fn read_mode(&self, address: Lanes, data: Lanes) -> u32 {
        let mut reads = self
            .commands
            .iter()
            .filter(|read| read.action == Action::Read);
        let read = reads.find(|read| (read.address_lanes, read.data_lanes) == (address, data));
        read.map_or(ABSENT, |read| {
            let mode_clocks = address.clocks(read.has_mode_byte.into());
            (u32::from(read.opcode) << 8) | (mode_clocks << 5) | u32::from(read.dummy_clocks)
        })
    }

    /// The erase commands, smallest first. Where a size has two, the one that takes `address`.
    fn erase_types(&self, address: Address) -> impl Iterator<Item = EraseType> + '_ {
        (0..u32::BITS).filter_map(move |shift| {
            let erases = self
                .commands
                .iter()
                .filter_map(|command| match command.action {
                    Action::Erase { size, time } if size == 1 << shift => {
                        Some((command, size, time))
                    }
                    _ => None,
                });
            let (command, size, time) = erases.max_by_key(|erase| erase.0.address == address)?;
            let opcode = command.opcode;
            Some(EraseType { opcode, size, time })
        })
    }

    fn chip_erase_time(&self) -> Option<BusyTime> {
        self.commands
            .iter()
            .find_map(|command| match command.action {
                Action::EraseChip(time) => Some(time),
                _ => None,
            })
    }

    /// DWORD 10.
    fn erase_times(&self) -> u32 {
        let times = || self.erase_types(Address::ByMode).map(|erase| erase.time);
        let multiplier = max_multiplier(times().chain(self.chip_erase_time()));
        let fields = times().zip([4, 11, 18, 25]);
        fields.fold(multiplier, |dword, (time, shift)| {
            dword | (count_and_unit(time.typical_us, &ERASE_UNITS_US) << shift)
        })
    }

    /// DWORD 11.
    fn program_times(&self) -> u32 {
        const LONGEST_BYTE_TIMES: u32 = 0x3ff << 14;
        const RESERVED: u32 = 1 << 31;
        let page = self.sheet.page_program_time;
        let chip_us = self.chip_erase_time().map_or(0, |time| time.typical_us);
        max_multiplier(self.chip_erase_time().into_iter().chain([page]))
            | (self.sheet.page_size.trailing_zeros() << 4)
            | (count_and_unit(page.typical_us, &PROGRAM_UNITS_US) << 8)
            | LONGEST_BYTE_TIMES
            | (count_and_unit(chip_us, &CHIP_ERASE_UNITS_US) << 24)
            | RESERVED
    }

    /// DWORD 14.
    fn power_down_features(&self) -> u32 {
        const POLL_WITH_05H: u32 = 0xf7;
        const NO_POWER_DOWN: u32 = 0xffff_ff00;
        let fields = self
            .commands
            .iter()
            .filter_map(|command| match command.action {
                Action::PowerDown { .. } => Some(u32::from(command.opcode) << 23),
                Action::Wake { delay_ns, .. } => {
                    let delay = count_and_unit(delay_ns, &WAKE_UNITS_NS);
                    Some((u32::from(command.opcode) << 15) | (delay << 8))
                }
                _ => None,
            });
        fields.reduce(|a, b| a | b).unwrap_or(NO_POWER_DOWN) | POLL_WITH_05H
    }

    /// DWORD 16.
    fn address_modes(&self, traits: &Jesd216) -> u32 {
        const RESERVED: u32 = 0x80c0_0080;
        const NON_VOLATILE_STATUS: u32 = 1 << 0;
        const RESET_BY_66H_99H: u32 = 1 << 12;
        const B7H_E9H: u32 = (1 << 24) | (1 << 14);
        const B7H_E9H_AFTER_06H: u32 = (1 << 25) | (1 << 15);
        const LEFT_BY_RESET_AND_POWER_CYCLE: u32 = 0b11 << 20;
        const OWN_OPCODES: u32 = 1 << 29;
        const ALWAYS_FOUR_BYTES: u32 = 1 << 30;
        let addressing = match traits.addressing {
            Addressing::ThreeBytes | Addressing::ModeIgnored => 0,
            Addressing::Opcodes => OWN_OPCODES,
            Addressing::Mode => B7H_E9H | LEFT_BY_RESET_AND_POWER_CYCLE,
            Addressing::ModeAfterWriteEnable => B7H_E9H_AFTER_06H | LEFT_BY_RESET_AND_POWER_CYCLE,
            Addressing::Always => ALWAYS_FOUR_BYTES,
        };
        let reset = self.commands.find(Action::ResetEnable);
        RESERVED | NON_VOLATILE_STATUS | addressing | reset.map_or(0, |_| RESET_BY_66H_99H)
    }

    /// The 4-byte address instruction table.
    fn four_byte_table(&self) -> [u32; 2] {
        /// The commands that bits 0 to 7 stand for.
        const OPCODES: [u8; 8] = [0x13, 0x0c, 0x3c, 0xbc, 0x6c, 0xec, 0x12, 0x34];
        const FIRST_ERASE_BIT: u32 = 9;
        const RESERVED: u32 = 0xfff0_0000;
        let mut supported = RESERVED;
        for (bit, opcode) in OPCODES.into_iter().enumerate() {
            supported |= u32::from(self.commands.get(opcode).is_some()) << bit;
        }
        let mut erase_opcodes = [ERASED; 4];
        let erases = erase_opcodes
            .iter_mut()
            .zip(self.erase_types(Address::FourBytes));
        for (bit, (opcode, erase)) in (FIRST_ERASE_BIT..).zip(erases) {
            supported |= 1 << bit;
            *opcode = erase.opcode;
        }
        [supported, u32::from_le_bytes(erase_opcodes)]
    }
}

/// DWORD 2: the number of the last bit, or above 2 Gbit the logarithm of the bit count.
fn density(size: u32) -> u32 {
    const LOGARITHMIC: u32 = 1 << 31;
    match size.checked_mul(u8::BITS) {
        Some(bits) => bits.saturating_sub(1),
        None => LOGARITHMIC | (size.trailing_zeros() + u8::BITS.trailing_zeros()),
    }
}

/// `value`, rounded up, as five bits of count less one, below the index of the unit.
fn count_and_unit(value: u32, units: &[u32]) -> u32 {
    const COUNT_BITS: u32 = 5;
    let mut encodings = (0..).zip(units).filter_map(|(index, unit)| {
        let count = value.div_ceil(*unit).saturating_sub(1);
        (count >> COUNT_BITS == 0).then_some((index << COUNT_BITS) | count)
    });
    encodings.next().unwrap_or(0)
}

/// The least N for which 2 (N + 1) times each typical time covers its maximum.
fn max_multiplier(times: impl Iterator<Item = BusyTime>) -> u32 {
    const LARGEST: u32 = 0xf;
    let ratios = times.map(|time| time.max_us.div_ceil(time.typical_us.max(1)));
    let ratio = ratios.max().unwrap_or(0);
    ratio.div_ceil(2).saturating_sub(1).min(LARGEST)
}
