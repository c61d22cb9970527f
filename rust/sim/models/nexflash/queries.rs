// SPDX-License-Identifier: GPL-2.0

//! The commands that the chip answers.

use super::array::combine;
use super::command::{Arguments, Query};
use super::{Broken, NexFlash};
use crate::models::{Allocator, Environment, Lanes, Wire};

/// Both bytes of the ready/busy word.
const READY: u8 = 0x99;
const BUSY: u8 = 0x66;
const WORD_LEN: usize = 2;

const LOW_FREQUENCY_MAX_HZ: u32 = 1_000_000;

/// With RCE = 0, the output has half a clock to become valid, and tV is 40 ns.
const FALLING_EDGE_MAX_HZ: u32 = 12_500_000;

impl<A: Allocator> NexFlash<A> {
    /// Checks host and clock where the output starts, and returns whether the output is late.
    pub(super) fn begin_output(
        &self,
        query: Query,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> bool {
        if wire.clocks_left() > 0 && !wire.host_starts_reading() {
            env.violation("wrong number of control clocks before the output");
        }
        let low_frequency = match query {
            Query::Sector { low_frequency } | Query::Sectors { low_frequency } => low_frequency,
            _ => false,
        };
        if low_frequency && wire.hz() > LOW_FREQUENCY_MAX_HZ {
            env.violation("low-frequency read above 1 MHz");
        } else if !self.configuration.output_on_rising_edge() && wire.hz() > FALLING_EDGE_MAX_HZ {
            env.violation("output above 12.5 MHz needs RCE = 1");
        } else {
            return false;
        }
        // The host samples each bit before it is valid, and so gets the one before.
        wire.skip(1);
        true
    }

    /// Sends the ready/busy word, and returns whether an answer to `query` follows it.
    pub(super) fn send_word(
        &self,
        query: Query,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> bool {
        let busy = self.is_busy();
        let available = match query {
            Query::Status | Query::Configuration => true,
            Query::Sram => !self.status.is_transferring(),
            _ => !busy,
        };
        if !available {
            env.status_poll();
            wire.drive_repeated(Lanes::One, BUSY, usize::MAX);
            return false;
        }
        let word = if busy { BUSY } else { READY };
        wire.drive(Lanes::One, &[word; WORD_LEN]) == WORD_LEN
    }

    /// `primed` is whether the command before this one was a standard read.
    pub(super) fn answer(
        &mut self,
        query: Query,
        arguments: Arguments,
        primed: bool,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Result<(), Broken> {
        let Arguments { sector, byte, .. } = arguments;
        match query {
            Query::Status => {
                env.status_poll();
                let status = self.status.read(self.is_busy(), &self.options);
                wire.drive_byte(Lanes::One, status);
            }
            Query::Configuration => {
                wire.drive(Lanes::One, &self.configuration.read().to_be_bytes());
            }
            Query::Sram if self.status.is_transferring() => {
                return Err("SRAM read during a transfer or compare");
            }
            Query::Sram => send_round(&self.sram, byte, wire),
            Query::DeviceInformation => send_round(&self.information, byte, wire),
            Query::Sector { low_frequency } => {
                self.sector_counter = sector;
                self.primed = !low_frequency;
                send_round(&self.array.read(sector), byte, wire);
            }
            Query::Sectors { .. } => {
                if !primed || sector != self.sector_counter {
                    env.violation("auto-increment read not straight after a 52h of its sector");
                }
                self.send_sectors(wire, env);
            }
            Query::Comparison => self.send_comparison(sector, byte, wire),
        }
        Ok(())
    }

    /// Sends from wherever the sector counter stands: the command's own address does not set it.
    fn send_sectors(&mut self, wire: &mut Wire<'_, '_>, env: &mut Environment) {
        while wire.clocks_left() > 0 {
            wire.drive(Lanes::One, &self.array.read(self.sector_counter));
            self.sector_counter += 1;
            if self.sector_counter >= self.part.sectors() {
                self.sector_counter = 0;
                if wire.clocks_left() > 0 {
                    env.violation("auto-increment read past the last sector");
                }
            }
        }
    }

    /// The datasheet says that this command, too, loads the SRAM, so each byte compared is.
    fn send_comparison(&mut self, sector: usize, start: usize, wire: &mut Wire<'_, '_>) {
        let stored = self.array.read(sector);
        let count = Lanes::One.bytes(wire.clocks_left());
        let equal_bits = combine(&stored, &self.sram, |a, b| !(a ^ b));
        send_round(&equal_bits, start, wire);
        self.status.unequal |= self.load_sram(&stored, start, count);
    }
}

/// Sends `bytes` from `start` on, round and round.
fn send_round(bytes: &[u8], start: usize, wire: &mut Wire<'_, '_>) {
    wire.drive(Lanes::One, bytes.get(start..).unwrap_or_default());
    while wire.clocks_left() > 0 {
        wire.drive(Lanes::One, bytes);
    }
}
