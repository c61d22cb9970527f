// SPDX-License-Identifier: GPL-2.0

//! A part's read and program commands, ranked.

use super::{
    opcodes::*,
    part::{Addressing, Part, WideRead},
};
use crate::flash::bus::Op;

/// A way to read the array.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct ReadMode {
    /// The command. Any mode bits are among its dummy bytes, where all zeros and all ones are both
    /// harmless: as an address byte they would upset controllers that map the address.
    pub op: Op,
    /// The fastest SPI clock that the part allows for this command.
    pub max_hz: u32,
}

impl Part {
    fn single_lane(&self, opcode: u8, four_byte_opcode: u8) -> Op {
        match self.addressing {
            Addressing::FourByteOpcodes => self.on_array(four_byte_opcode),
            _ => self.on_array(opcode),
        }
    }

    fn wide_read(
        &self,
        read: Option<WideRead>,
        address_lanes: u8,
        data_lanes: u8,
    ) -> Option<ReadMode> {
        let read = read?;
        let clocks = read.mode_clocks.checked_add(read.dummy_clocks)?;
        let bits = clocks.checked_mul(address_lanes)?;
        let op = self
            .on_array(read.opcode)
            .address_lanes(address_lanes)
            .data_lanes(data_lanes);
        // spi-mem counts dummy time in whole bytes.
        (bits % 8 == 0).then_some(ReadMode {
            op: op.dummy_bytes(bits / 8),
            max_hz: self.max_hz,
        })
    }

    /// The wide reads, quickest first.
    pub fn wide_reads(&self) -> impl Iterator<Item = ReadMode> {
        [
            self.wide_read(self.reads.quad_io, 4, 4),
            self.wide_read(self.reads.quad_output, 1, 4),
            self.wide_read(self.reads.dual_io, 2, 2),
            self.wide_read(self.reads.dual_output, 1, 2),
        ]
        .into_iter()
        .flatten()
    }

    /// The single-lane read that works at the part's top clock.
    pub(super) fn fast_read(&self) -> ReadMode {
        ReadMode {
            op: self.single_lane(FAST_READ, FAST_READ_4B).dummy_bytes(1),
            max_hz: self.max_hz,
        }
    }

    /// The single-lane reads, quickest first when the board allows `clock_hz`.
    pub fn plain_reads(&self, clock_hz: u32) -> impl Iterator<Item = ReadMode> {
        let slow = ReadMode {
            op: self.single_lane(SLOW_READ, SLOW_READ_4B),
            max_hz: self.slow_read_max_hz,
        };
        let fast = self.fast_read();
        let ranked = if clock_hz <= slow.max_hz {
            [slow, fast]
        } else {
            [fast, slow]
        };
        ranked.into_iter().filter(|mode| mode.max_hz > 0)
    }

    /// The program that every part has.
    pub(super) fn plain_program(&self) -> Op {
        self.single_lane(PROGRAM, PROGRAM_4B)
    }

    /// The programs, quickest first.
    pub fn program_modes(&self) -> impl Iterator<Item = Op> {
        let quad = self
            .quad_program
            .map(|opcode| self.on_array(opcode).data_lanes(4));
        quad.into_iter().chain([self.plain_program()])
    }
}
