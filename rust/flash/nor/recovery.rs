// SPDX-License-Identifier: GPL-2.0

//! Bringing a NOR chip back from whatever state it was left in. No software reset is used: it
//! would tear an operation in progress and drop a boot loader's volatile locks.

use super::{
    link::{Link, Space},
    opcodes::*,
    part::{Addressing, Otp},
};
use crate::flash::{
    bus::Transfers,
    bytes,
    wait::{self, Pace, Timing},
    Bus, Error, Result,
};

/// Covers tSUS, tESL, tDP, tRES1 and tReady of every part.
const MODE_CHANGE_US: u32 = 35;
/// The longest that a part can be busy with every status bit set, as on a line that floats high.
const BUSY_WITH_ALL_BITS_SET_US: u32 = 15_000;

/// Ends continuous reading and deep power-down, and waits until the chip can send its ID. This
/// works before the part is known, and writes no register.
pub(super) fn rouse(bus: &mut impl Bus, longest_busy_us: u32, may_sleep: bool) -> Result {
    bus.sleep_us(MODE_CHANGE_US);
    // A dual read takes 16 clocks to get to its mode bits.
    bus.write_whole(&EXIT_CONTINUOUS_READ, &[0xff])?;
    let status = until_idle_or_silent(bus, longest_busy_us)?;
    if may_sleep && bytes::is_idle_level(status) {
        release_power_down(bus)?;
    }
    Ok(())
}

/// Returns the last status. A line that floats high is not given the time of a chip erase.
fn until_idle_or_silent(bus: &mut impl Bus, longest_busy_us: u32) -> Result<u8> {
    let mut wait = Pace::new(Timing::at_most(longest_busy_us)).start(bus.now_us());
    loop {
        let polled_us = bus.now_us();
        let status = bus.register(&READ_STATUS)?;
        if status == u8::MAX {
            return match wait::until_idle(bus, &READ_STATUS, BUSY, BUSY_WITH_ALL_BITS_SET_US) {
                Err(Error::Timeout) => Ok(status),
                result => result,
            };
        }
        if status & BUSY == 0 {
            return Ok(status);
        }
        wait.still_busy(polled_us)?;
        bus.sleep_us(wait.until_due_us(bus.now_us()));
    }
}

fn release_power_down(bus: &mut impl Bus) -> Result {
    bus.send(RELEASE_POWER_DOWN)?;
    bus.sleep_us(MODE_CHANGE_US);
    Ok(())
}

impl<B: Bus> Link<B> {
    pub(super) fn power_down(&mut self) -> Result {
        if self.part.has_deep_power_down {
            self.bus.send(POWER_DOWN)?;
            self.powered_down = true;
            self.bus.sleep_us(MODE_CHANGE_US);
        }
        Ok(())
    }

    pub(super) fn recover(&mut self) -> Result {
        if core::mem::take(&mut self.powered_down) {
            release_power_down(&mut self.bus)?;
        }
        let longest_us = self.part.longest_busy_us();
        rouse(&mut self.bus, longest_us, self.part.has_deep_power_down)?;
        if !self.answers()? {
            // It may still hear, though it cannot say when it has finished.
            self.bus.sleep_us(self.part.program_time.max_us);
            self.leave_all_spaces()?;
            return Err(Error::NoAnswer);
        }
        self.leave_all_spaces()?;
        if self.resume()? {
            until_idle_or_silent(&mut self.bus, longest_us)?;
        }
        self.bus.send(WRITE_DISABLE)?;
        self.confirm()
    }

    fn leave_all_spaces(&mut self) -> Result {
        if let Some(Otp::Secured { .. }) = self.part.otp {
            self.leave(Space::SecuredOtp)?;
        }
        if self.part.addressing == Addressing::FourByteMode {
            self.enter(Space::Array)?;
            self.leave(Space::Array)?;
        }
        Ok(())
    }

    /// Resumes what may be suspended. Returns false if nothing can have been.
    pub(super) fn resume(&mut self) -> Result<bool> {
        let Some(suspend) = self.part.suspend else {
            return Ok(false);
        };
        if suspend.status_bits != 0 && self.read_status()? & suspend.status_bits == 0 {
            return Ok(false);
        }
        self.bus.send(RESUME)?;
        Ok(true)
    }
}
