// SPDX-License-Identifier: GPL-2.0

//! A transaction from the chip's side: a run of clocks, with no knowledge of the host's phases.
//!
//! Where chip and host agree on lanes and byte edges, bytes are copied. Where they do not, the
//! four data lines are followed clock by clock, so the data shifts or garbles as on a board.

use super::{Clock, Data, Lanes, Nanos, Phase, Transaction};

/// What is read from lines that nobody drives.
pub(super) const FLOATING: u8 = 0xff;

/// A model's cursor over the clocks of one transaction.
pub struct Wire<'a, 'data> {
    /// The current phase and those after it. The first is never used up.
    phases: &'a mut [Phase<'data>],
    phase_clocks: u32,
    clocks_into_phase: u32,
    clocks_left: u32,
    total_clocks: u32,
    clock: Clock,
    start: Nanos,
    garbled: bool,
}

impl<'a, 'data> Wire<'a, 'data> {
    /// A cursor at the first clock. The host reads ones wherever the model goes on to drive nothing.
    #[inline(always)]
    pub fn new(transaction: &'a mut Transaction<'_, 'data>) -> Self {
        let mut total_clocks: u32 = 0;
        for phase in transaction.phases.iter_mut() {
            phase.receive_only(FLOATING);
            total_clocks = total_clocks.saturating_add(phase.clocks());
        }
        let mut wire = Self {
            phase_clocks: transaction.phases.first().map_or(0, Phase::clocks),
            phases: transaction.phases,
            clocks_into_phase: 0,
            clocks_left: total_clocks,
            total_clocks,
            clock: transaction.clock,
            start: transaction.start,
            garbled: false,
        };
        if wire.phase_clocks == 0 {
            wire.skip(0);
        }
        wire
    }

    /// The rate of the serial clock.
    pub fn hz(&self) -> u32 {
        self.clock.hz()
    }

    /// When chip select fell.
    pub fn start(&self) -> Nanos {
        self.start
    }

    /// The time at the cursor.
    pub fn now(&self) -> Nanos {
        self.time_after(self.total_clocks.saturating_sub(self.clocks_left))
    }

    /// When chip select rises.
    pub fn end(&self) -> Nanos {
        self.time_after(self.total_clocks)
    }

    /// The clocks from the cursor until chip select rises.
    pub fn clocks_left(&self) -> u32 {
        self.clocks_left
    }

    /// Whether, so far, the host has sent or received a byte on other lanes or other clocks than
    /// the chip. Silicon cannot know this: it is for logging a violation.
    pub fn garbled(&self) -> bool {
        self.garbled
    }

    /// Whether the host takes the next clock as the first of its data: a receiving phase starts,
    /// or a full-duplex byte does. Ask after a command's dummy clocks, to log a wrong count.
    #[inline]
    pub fn host_starts_reading(&self) -> bool {
        self.phases.first().is_some_and(|phase| match phase.data {
            Data::In(_) => self.clocks_into_phase == 0,
            Data::Duplex(..) => phase.lanes.is_whole_bytes(self.clocks_into_phase),
            Data::Out(_) | Data::Dummy(_) => false,
        })
    }

    /// Lets `clocks` clocks pass. Returns false if chip select rose before the last.
    #[inline]
    pub fn skip(&mut self, clocks: u32) -> bool {
        let passed = clocks.min(self.clocks_left);
        self.clocks_left -= passed;
        self.clocks_into_phase = self.clocks_into_phase.saturating_add(passed);
        while self.clocks_into_phase >= self.phase_clocks {
            let Some((_, rest)) = core::mem::take(&mut self.phases).split_first_mut() else {
                break;
            };
            self.clocks_into_phase -= self.phase_clocks;
            self.phase_clocks = rest.first().map_or(u32::MAX, Phase::clocks);
            self.phases = rest;
        }
        passed == clocks
    }

    /// Shifts a byte in. `None`, with the cursor left in place, if chip select rises first.
    #[inline(always)]
    pub fn take_byte(&mut self, lanes: Lanes) -> Option<u8> {
        match self.sent_ahead(lanes) {
            Some(&[byte, ..]) => {
                self.skip(lanes.clocks(1));
                Some(byte)
            }
            _ => self.take_byte_by_clock(lanes),
        }
    }

    /// Shifts in a number of up to four bytes, the highest first.
    pub fn take_number(&mut self, lanes: Lanes, bytes: u32) -> Option<u32> {
        (0..bytes).try_fold(0, |number: u32, _| {
            Some((number << u8::BITS) | u32::from(self.take_byte(lanes)?))
        })
    }

    /// Shifts bytes in until `buffer` is full or no whole byte is left. Returns how many.
    pub fn take(&mut self, lanes: Lanes, buffer: &mut [u8]) -> usize {
        let mut taken = 0;
        while let Some(rest @ [_, ..]) = buffer.get_mut(taken..) {
            let copied = self.sent_ahead(lanes).map_or(0, |sent| copy(rest, sent));
            if copied > 0 {
                self.skip(lanes.clocks(copied));
                taken += copied;
            } else if let Some(byte) = self.take_byte_by_clock(lanes) {
                taken += copy(rest, &[byte]);
            } else {
                break;
            }
        }
        taken
    }

    /// Shifts a byte out, or as much of it as there are clocks for.
    #[inline(always)]
    pub fn drive_byte(&mut self, lanes: Lanes, byte: u8) {
        match self.received_ahead(lanes) {
            Some([first, ..]) => {
                *first = byte;
                self.skip(lanes.clocks(1));
            }
            _ => self.drive_byte_by_clock(lanes, byte),
        }
    }

    /// Shifts `bytes` out until they end or chip select rises. Returns how many were begun.
    pub fn drive(&mut self, lanes: Lanes, bytes: &[u8]) -> usize {
        let mut driven = 0;
        while let (Some(rest @ [first, ..]), 1..) = (bytes.get(driven..), self.clocks_left) {
            let copied = self.received_ahead(lanes).map_or(0, |to| copy(to, rest));
            if copied > 0 {
                self.skip(lanes.clocks(copied));
            } else {
                self.drive_byte_by_clock(lanes, *first);
            }
            driven += copied.max(1);
        }
        driven
    }

    /// Shifts `byte` out `count` times or until chip select rises. Returns how many were begun.
    pub fn drive_repeated(&mut self, lanes: Lanes, byte: u8, count: usize) -> usize {
        let mut driven = 0;
        while driven < count && self.clocks_left > 0 {
            match self.received_ahead(lanes) {
                Some(buffer @ [_, _, ..]) => {
                    let len = buffer.len().min(count - driven);
                    buffer.iter_mut().take(len).for_each(|to| *to = byte);
                    self.skip(lanes.clocks(len));
                    driven += len;
                }
                _ => {
                    self.drive_byte(lanes, byte);
                    driven += 1;
                }
            }
        }
        driven
    }

    fn time_after(&self, clocks: u32) -> Nanos {
        self.start.saturating_add(self.clock.duration(clocks))
    }

    /// The index in the current phase of the byte that starts at the cursor, if it is on `lanes`.
    #[inline]
    fn aligned_index(&self, lanes: Lanes) -> Option<usize> {
        let aligned =
            self.phases.first()?.lanes == lanes && lanes.is_whole_bytes(self.clocks_into_phase);
        aligned.then(|| lanes.bytes(self.clocks_into_phase))
    }

    #[inline]
    fn sent_ahead(&self, lanes: Lanes) -> Option<&[u8]> {
        let index = self.aligned_index(lanes)?;
        self.phases.first()?.sent()?.get(index..)
    }

    #[inline]
    fn received_ahead(&mut self, lanes: Lanes) -> Option<&mut [u8]> {
        let index = self.aligned_index(lanes)?;
        self.phases.first_mut()?.received()?.get_mut(index..)
    }

    fn take_byte_by_clock(&mut self, lanes: Lanes) -> Option<u8> {
        let clocks = lanes.clocks(1);
        if self.clocks_left < clocks {
            return None;
        }
        let phase = self.phases.first()?;
        let held_low = phase.sent().is_none() && host_lines(phase, 0) & mask(lanes) == 0;
        if held_low && self.phase_clocks.saturating_sub(self.clocks_into_phase) >= clocks {
            self.skip(clocks);
            return Some(0);
        }
        let mut byte = 0;
        for _ in 0..clocks {
            let phase = self.phases.first()?;
            self.garbled |= phase.sent().is_some();
            let bits = host_lines(phase, self.clocks_into_phase) & mask(lanes);
            byte = (byte << lanes.count()) | bits;
            self.skip(1);
        }
        Some(byte)
    }

    fn drive_byte_by_clock(&mut self, lanes: Lanes, byte: u8) {
        for clock in 0..lanes.clocks(1) {
            let Some(phase) = self.phases.first_mut() else {
                return;
            };
            let bits = (byte >> bit_shift(lanes, clock)) & mask(lanes);
            let lines = !((bits ^ mask(lanes)) << first_output_line(lanes));

            let host = phase.lanes;
            let index = host.bytes(self.clocks_into_phase);
            if let Some(target) = phase.received().and_then(|buffer| buffer.get_mut(index)) {
                let zeros = (!lines >> first_output_line(host)) & mask(host);
                *target &= !(zeros << bit_shift(host, self.clocks_into_phase));
                self.garbled = true;
            }
            self.skip(1);
        }
    }
}

/// The levels that the host leaves on IO0 (bit 0) to IO3 in clock number `clock` of `phase`.
fn host_lines(phase: &Phase<'_>, clock: u32) -> u8 {
    let lanes = phase.lanes;
    let unused = !mask(lanes);
    match (phase.sent(), &phase.data) {
        (Some(bytes), _) => {
            let byte = bytes.get(lanes.bytes(clock)).unwrap_or(&FLOATING);
            unused | (byte >> bit_shift(lanes, clock))
        }
        (None, Data::In(_)) if lanes != Lanes::One => FLOATING,
        (None, _) => unused,
    }
}

fn mask(lanes: Lanes) -> u8 {
    (1 << lanes.count()) - 1
}

/// Where in its byte the bits of clock number `clock` lie.
fn bit_shift(lanes: Lanes, clock: u32) -> u32 {
    u8::BITS - lanes.count() - clock.wrapping_mul(lanes.count()) % u8::BITS
}

/// A chip answers on IO1 alone, or on the lines from IO0 up.
fn first_output_line(lanes: Lanes) -> u32 {
    u32::from(lanes == Lanes::One)
}

/// Copies as much as both slices hold, and returns how much.
fn copy(to: &mut [u8], from: &[u8]) -> usize {
    let len = to.len().min(from.len());
    if let (Some(to), Some(from)) = (to.get_mut(..len), from.get(..len)) {
        to.copy_from_slice(from);
    }
    len
}
