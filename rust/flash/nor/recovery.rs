// SPDX-License-Identifier: GPL-2.0

//! Bringing a NOR chip back from whatever state it was left in. An operation in progress is left
//! to finish: a reset would tear it, so only a chip that has outlasted its deadline gets one.

use super::{
    link::{Link, Space},
    opcodes::*,
    part::{Addressing, Otp},
    status::Lifetime,
    witness::let_wel_fall,
};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    bytes,
    error::ensure,
    wait::{self, Pace, Timing},
    Bus, Error, Result,
};

/// Covers tSUS, tESL, tDP, tRES1 and tReady of every part.
const MODE_CHANGE_US: u32 = 35;
/// The longest that a part can be busy with every status bit set, as on a line that floats high.
const BUSY_WITH_ALL_BITS_SET_US: u32 = 15_000;
/// What a reset in the midst of an erase takes on the slowest parts.
const RESET_US: u32 = 100_000;

/// Ends continuous reading and deep power-down, and waits until the chip can send its ID. This
/// works before the part is known, and writes no register.
pub(super) fn rouse(bus: &mut impl Bus, longest_busy_us: u32, may_sleep: bool) -> Result {
    bus.sleep_us(MODE_CHANGE_US);
    // Mainline sends neither FFh nor ABh, and some controllers take only the opcodes they know.
    if bus.supports(&EXIT_CONTINUOUS_READ, Direction::Out) {
        // A dual read takes 16 clocks to get to its mode bits.
        bus.write_whole(&EXIT_CONTINUOUS_READ, &[0xff])?;
    }
    let status = until_idle_or_silent(bus, longest_busy_us)?;
    let can_wake = bus.supports(&Op::new(RELEASE_POWER_DOWN), Direction::Out);
    if may_sleep && can_wake && bytes::is_idle_level(status) {
        release_power_down(bus)?;
    }
    Ok(())
}

/// Waits until the chip is idle, and returns the last status. FFh may be a floating line, so that
/// gets only a short wait.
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
            let_wel_fall(bus, status);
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
        self.dismiss()?;
        if self.part.has_deep_power_down {
            self.bus.send(POWER_DOWN)?;
            self.powered_down = true;
            self.bus.sleep_us(MODE_CHANGE_US);
        }
        Ok(())
    }

    pub(super) fn recover(&mut self) -> Result {
        self.witness.forget();
        if self.is_overdue {
            self.end_overdue_operation()?;
            self.is_overdue = false;
        }
        let result = self.return_to_idle();
        self.note_timeout(result)?;
        self.finish_status_write()?;
        self.restore_quad_enable()
    }

    /// Resets a chip that is still busy. One without a reset is not waited for a second time.
    fn end_overdue_operation(&mut self) -> Result {
        let status = self.bus.register(&READ_STATUS)?;
        if status & BUSY == 0 || (status == u8::MAX && self.knows_silence()) {
            return Ok(());
        }
        ensure(self.part.has_reset, Error::Timeout)?;
        self.bus
            .warn_limited(format_args!("the chip stays busy: resetting it"));
        self.bus.send(RESET_ENABLE)?;
        self.bus.send(RESET)?;
        self.bus.sleep_us(RESET_US);
        Ok(())
    }

    /// Repeats a status write that was cut, even if the register reads right. One that is cut off
    /// after its first byte also clears QE.
    fn finish_status_write(&mut self) -> Result {
        let Some(value) = self.unfinished_status else {
            return Ok(());
        };
        match self.change_status(value, Lifetime::NonVolatile) {
            Err(Error::Frozen) => Ok(()),
            result => result,
        }
    }

    /// Another master may clear QE. So does a reset or a dip, if a boot loader set only its
    /// volatile copy.
    fn restore_quad_enable(&mut self) -> Result {
        let bit = self.part.status.quad_enable;
        if self.status & bit != bit && (self.read_op.is_quad() || self.program_op.is_quad()) {
            ensure(!self.bus.is_read_only(), Error::NoAnswer)?;
            self.update_status(bit, bit, Lifetime::NonVolatile)?;
        }
        Ok(())
    }

    /// Waits for a command that every die carries out, and that one may finish before another.
    pub(super) fn wait_for_other_dies(&mut self, time: Timing) -> Result {
        if self.part.dies > 1 {
            for die in (0..self.part.dies).rev() {
                self.bus.write_whole(&SELECT_DIE, &[die])?;
                self.wait(Timing::at_most(time.max_us))?;
            }
        }
        Ok(())
    }

    fn return_to_idle(&mut self) -> Result {
        if core::mem::take(&mut self.powered_down) {
            release_power_down(&mut self.bus)?;
        }
        let longest_us = self.part.longest_busy_us();
        rouse(&mut self.bus, longest_us, self.part.has_deep_power_down)?;
        if !self.answers()? {
            // The chip may still take commands though it does not answer. Wait out a program, then
            // leave OTP and 4-byte mode.
            self.bus.sleep_us(self.part.program_time.max_us);
            self.leave_all_spaces()?;
            return Err(Error::NoAnswer);
        }
        self.leave_all_spaces()?;
        if self.resume()? {
            until_idle_or_silent(&mut self.bus, longest_us)?;
        }
        self.witness.summon(&mut self.bus)?;
        let suspended = self.part.suspend.map_or(0, |suspend| suspend.status_bits);
        let status = self.read_status()?;
        // Not every chip or controller answers 35h.
        let is_resumed = status & suspended == 0 || status >> 8 == 0xff;
        ensure(is_resumed, Error::NoAnswer)
    }

    fn leave_all_spaces(&mut self) -> Result {
        if let Some(Otp::Secured { .. }) = self.part.otp {
            self.bus.send(EXIT_SECURED_OTP)?;
            // The datasheet does not say what C1h does to a chip that is not in OTP mode.
            self.bus.sleep_us(MODE_CHANGE_US);
            self.bus.send(WRITE_DISABLE)?;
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
        if suspend.status_bits != 0 {
            // A suspended program takes no Write Enable, so the caller has to see to a witness.
            let upper = self.glance_at_upper_status()?;
            if upper == u8::MAX || u16::from_le_bytes([0, upper]) & suspend.status_bits == 0 {
                return Ok(false);
            }
        }
        self.bus.send(RESUME)?;
        Ok(true)
    }
}
