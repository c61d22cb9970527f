// SPDX-License-Identifier: GPL-2.0

//! The commands that the chip answers.

use super::array::combine;
use super::command::{Arguments, Query};
use super::output::Output;
use super::part::{Options, SECTOR_LEN};
use super::{Broken, NexFlash};
use crate::models::{Allocator, Environment, Wire};

/// Both bytes of the ready/busy word.
const READY: u8 = 0x99;
const BUSY: u8 = 0x66;
const WORD_LEN: usize = 2;

const LOW_FREQUENCY_MAX_HZ: u32 = 1_000_000;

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
        } else if self.configuration.output_on_rising_edge() {
            return false;
        } else if wire.hz() > Options::FALLING_EDGE_MAX_HZ {
            env.violation("output above 12.5 MHz needs RCE = 1");
        } else if wire.hz() <= self.options.falling_edge_max_hz {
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
        output: &mut Output<'_, '_, '_>,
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
            send_round(&[BUSY; SECTOR_LEN], 0, output);
            return false;
        }
        let word = if busy { BUSY } else { READY };
        let is_read_whole = output.bytes_left() >= WORD_LEN;
        output.send(&[word; WORD_LEN]);
        is_read_whole
    }

    /// `primed` is whether the command before this one was a standard read.
    pub(super) fn answer(
        &mut self,
        query: Query,
        arguments: Arguments,
        primed: bool,
        output: &mut Output<'_, '_, '_>,
        env: &mut Environment,
    ) -> Result<(), Broken> {
        let Arguments { sector, byte, .. } = arguments;
        match query {
            Query::Status => {
                env.status_poll();
                let status = self.status.read(self.is_busy(), &self.options);
                output.send(&[status]);
            }
            Query::Configuration => {
                output.send(&self.configuration.read().to_be_bytes());
            }
            Query::Sram if self.status.is_transferring() => {
                return Err("SRAM read during a transfer or compare");
            }
            Query::Sram => send_round(&self.sram, byte, output),
            Query::DeviceInformation => send_round(&self.information, byte, output),
            Query::Sector { low_frequency } => {
                self.sector_counter = sector;
                self.primed = !low_frequency;
                send_round(&self.array.read(sector), byte, output);
            }
            Query::Sectors { .. } => {
                if !primed || sector != self.sector_counter {
                    env.violation("auto-increment read not straight after a 52h of its sector");
                }
                self.send_sectors(output, env);
            }
            Query::Comparison => self.send_comparison(sector, byte, output),
        }
        Ok(())
    }

    /// Sends from wherever the sector counter stands: the command's own address does not set it.
    fn send_sectors(&mut self, output: &mut Output<'_, '_, '_>, env: &mut Environment) {
        while output.is_open() {
            output.send(&self.array.read(self.sector_counter));
            self.sector_counter += 1;
            if self.sector_counter >= self.part.sectors() {
                self.sector_counter = 0;
                if output.is_open() {
                    env.violation("auto-increment read past the last sector");
                }
            }
        }
    }

    /// Sends a one for each bit in which sector and SRAM agree. As the datasheet says, the bytes
    /// compared are also loaded into the SRAM.
    fn send_comparison(&mut self, sector: usize, start: usize, output: &mut Output<'_, '_, '_>) {
        let stored = self.array.read(sector);
        let count = output.bytes_left();
        let equal_bits = combine(&stored, &self.sram, |a, b| !(a ^ b));
        send_round(&equal_bits, start, output);
        self.status.unequal |= self.load_sram(&stored, start, count);
    }
}

/// Sends `bytes` from `start` on, wrapping at the end, until chip select rises.
fn send_round(bytes: &[u8], start: usize, output: &mut Output<'_, '_, '_>) {
    output.send(bytes.get(start..).unwrap_or_default());
    while output.is_open() {
        output.send(bytes);
    }
}
