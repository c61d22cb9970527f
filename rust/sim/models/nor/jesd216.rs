// SPDX-License-Identifier: GPL-2.0

//! A generic chip, which does what its SFDP table says and little more.

use core::ops::Range;

use super::command::{Action, Address, Command, CommandSet, BUSY, READ_SFDP};
use super::datasheet::{array_end, busy_ms, busy_us, protection_level};
use super::datasheet::{Datasheet, OneByteWrite, Otp, StatusLayout, KIB, MHZ, MIB};
use crate::models::Lanes::{Four, One, Two};
use crate::models::{micros, millis, Allocator, BusyTime};

/// How addresses from 16 MiB up are reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Addressing {
    /// They cannot be reached: the chip has only 3-byte addresses.
    ThreeBytes,
    /// By a second set of opcodes, listed in a 4-byte address instruction table.
    Opcodes,
    /// In a mode that B7h enters and E9h leaves.
    Mode,
    /// The same, with WEL needed for both.
    ModeAfterWriteEnable,
    /// They cannot be reached: the table offers 4-byte addresses, but the chip lacks B7h.
    ModeIgnored,
    /// Every array address has four bytes.
    Always,
}

/// The quad enable requirements, with their numbers in the basic table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QuadEnable {
    /// Quad commands always work.
    NoBit = 0,
    /// S9, which cannot be read. A two-byte 01h sets it, and a one-byte 01h clears it.
    S9ClearedByOneByte = 1,
    /// S6, set by a one-byte 01h.
    S6 = 2,
    /// S15, read by 3Fh and set by 3Eh.
    S15 = 3,
    /// S9, which cannot be read. A two-byte 01h sets it, and a one-byte 01h keeps it.
    S9KeptByOneByte = 4,
    /// S9, read by 35h and set by a two-byte 01h.
    S9Readable = 5,
    /// S9, read by 35h and set by 31h.
    S9OwnCommand = 6,
}

impl QuadEnable {
    /// All of them, by number.
    pub const ALL: [Self; 7] = [
        Self::NoBit,
        Self::S9ClearedByOneByte,
        Self::S6,
        Self::S15,
        Self::S9KeptByOneByte,
        Self::S9Readable,
        Self::S9OwnCommand,
    ];

    fn bit(self) -> u16 {
        match self {
            Self::NoBit => 0,
            Self::S6 => 1 << 6,
            Self::S15 => 1 << 15,
            _ => 1 << 9,
        }
    }

    fn one_byte_write(self) -> OneByteWrite {
        match self {
            Self::S9ClearedByOneByte | Self::S9Readable => OneByteWrite::ClearsHighByte,
            Self::S9KeptByOneByte => OneByteWrite::KeepsHighByte,
            _ => OneByteWrite::IsTheOnlyForm,
        }
    }

    fn add_commands<A: Allocator>(self, commands: &mut CommandSet<A>) {
        let read = |opcode| Command::new(opcode, Action::ReadStatusHigh).during(BUSY);
        let write = |opcode| Command::new(opcode, Action::WriteStatusHigh);
        match self {
            Self::S15 => commands.add(&[read(0x3f), write(0x3e)]),
            Self::S9Readable => commands.add(&[read(0x35)]),
            Self::S9OwnCommand => commands.add(&[read(0x35), write(0x31)]),
            _ => {}
        }
    }
}

/// The choices that JESD216 leaves to a chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Jesd216 {
    /// The bytes in the array, rounded up to a power of two from 1 MiB to 1 GiB.
    pub size: u32,
    /// The bytes in a page, rounded up to a power of two from 64 to 4096.
    pub page_size: u32,
    /// How the host reaches addresses from 16 MiB up.
    pub addressing: Addressing,
    /// Which status bit enables quad commands, and how it is set.
    pub quad_enable: QuadEnable,
    /// Whether the basic table has the 9 DWORDs of the first revision, not the 16 of revision B.
    pub short_table: bool,
    /// Whether the chip is made of dies of 64 MiB, which C2h chooses between, as Winbond's are.
    pub stacked: bool,
}

impl Default for Jesd216 {
    fn default() -> Self {
        Self {
            size: 32 * MIB,
            page_size: 256,
            addressing: Addressing::Opcodes,
            quad_enable: QuadEnable::S9Readable,
            short_table: false,
            stacked: false,
        }
    }
}

const BP: u16 = 0b111 << 2;
const SRP: u16 = 1 << 7;

const PROGRAM_TIME: BusyTime = busy_us(512, 3_072);
const ERASE_CHIP: Action = Action::EraseChip(busy_ms(64_000, 384_000));
const WAKE: Action = Action::Wake {
    delay_ns: 30_000,
    delay_after_id_ns: 30_000,
};

const CONTROL_COMMANDS: &[Command] = &[
    READ_SFDP,
    Command::new(0x9f, Action::ReadJedecId),
    Command::new(0x05, Action::ReadStatusLow).during(BUSY),
    Command::new(0x01, Action::WriteStatus),
    Command::new(0x04, Action::WriteDisable),
    Command::new(0x06, Action::WriteEnable),
    Command::new(0x60, ERASE_CHIP),
    Command::new(0xc7, ERASE_CHIP),
    Command::new(0xb9, Action::PowerDown { delay_ns: 3_000 }),
    Command::new(0xab, WAKE),
    Command::new(0x66, Action::ResetEnable).during(BUSY),
    Command::new(0x99, Action::Reset { delay_ns: 30_000 }).during(BUSY),
];

/// The commands with an array address, each with the opcode of its 4-byte twin.
const ARRAY_COMMANDS: &[(Command, u8)] = &[
    (Command::read(0x03).slow(), 0x13),
    (Command::read(0x0b).dummy(8), 0x0c),
    (Command::read(0x3b).lanes(One, Two).dummy(8), 0x3c),
    (Command::read(0xbb).lanes(Two, Two).mode_byte(), 0xbc),
    (Command::read(0x6b).lanes(One, Four).dummy(8), 0x6c),
    (
        Command::read(0xeb).lanes(Four, Four).mode_byte().dummy(4),
        0xec,
    ),
    (Command::program(0x02), 0x12),
    (Command::program(0x32).lanes(One, Four), 0x34),
    (Command::erase(0x20, 4 * KIB, busy_ms(48, 288)), 0x21),
    (Command::erase(0x52, 32 * KIB, busy_ms(128, 768)), 0x5c),
    (Command::erase(0xd8, 64 * KIB, busy_ms(160, 960)), 0xdc),
];

impl Jesd216 {
    pub(super) fn describe<A: Allocator>(&self, commands: &mut CommandSet<A>) -> Datasheet {
        commands.add(CONTROL_COMMANDS);
        self.quad_enable.add_commands(commands);
        self.add_array_commands(commands);
        if self.stacked {
            commands.add(&[Command::new(0xc2, Action::SelectDie).during(BUSY)]);
        }
        let size = self.size.clamp(MIB, KIB * MIB).next_power_of_two();
        let capacity_id = size.trailing_zeros() as u8;
        Datasheet {
            // Its parity is even, so JEP106 gives 5Ah to no manufacturer.
            jedec_id: [0x5a, 0x40, capacity_id],
            jedec_id_repeats: false,
            device_id: capacity_id - 1,
            size,
            die_size: self.stacked.then_some(64 * MIB),
            page_size: self.page_size.clamp(64, 4 * KIB).next_power_of_two(),
            max_hz: 100 * MHZ,
            slow_read_max_hz: 50 * MHZ,
            reads_roll_over: false,
            is_continuous_mode: |mode| mode >> 4 == 0xa,
            status: StatusLayout {
                writable: BP | SRP | self.quad_enable.bit(),
                one_time: 0,
                wp_guard: SRP,
                lock_down: 0,
                quad_enable: self.quad_enable.bit(),
                one_byte_write: self.quad_enable.one_byte_write(),
            },
            protected,
            otp: Otp::None,
            suspend: None,
            byte_program_time: PROGRAM_TIME,
            page_program_time: PROGRAM_TIME,
            status_write_time: busy_ms(10, 40),
            select_delay: micros(20),
            write_delay: millis(5),
        }
    }

    fn add_array_commands<A: Allocator>(&self, commands: &mut CommandSet<A>) {
        for &(command, opcode) in ARRAY_COMMANDS {
            let long = command.address(Address::FourBytes);
            match self.addressing {
                Addressing::Always => commands.add(&[long]),
                Addressing::Opcodes => commands.add(&[command, Command { opcode, ..long }]),
                _ => commands.add(&[command]),
            }
        }
        let needs_wel = self.addressing == Addressing::ModeAfterWriteEnable;
        if needs_wel || self.addressing == Addressing::Mode {
            for (opcode, four_bytes) in [(0xb7, true), (0xe9, false)] {
                let action = Action::SetAddressMode {
                    four_bytes,
                    needs_wel,
                };
                commands.add(&[Command::new(opcode, action)]);
            }
        }
    }
}

/// The top 1/64 at level 1, and twice as much with each level. SFDP does not describe this.
fn protected(status: u16, size: u32) -> Range<u32> {
    const TOP_LEVEL: u16 = 7;
    match protection_level(status) {
        0 => 0..0,
        level => array_end(size, size >> (TOP_LEVEL - level), false),
    }
}
