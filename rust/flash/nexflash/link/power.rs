// SPDX-License-Identifier: GPL-2.0

//! Telling the chip's replies from those of a dead chip.
//!
//! A chip without power, or one that has just got it back, leaves its output idle: all ones or all
//! zeros. So each recovery sets a *power bit* in the status register, which only a loss of power
//! clears. A status with that bit vouches for every command and reply since the recovery. Any other
//! status fails the request with [`Error::NoAnswer`], and the request is repeated.

use super::{fields, Link, BUSY, READ_STATUS, UNPLACED_BITS};
use crate::flash::{
    bus::{Op, Transfers},
    error::ensure,
    wait::Pace,
    Bus, Error, Result,
};

const SET_POWER_DETECT: u8 = 0x03;
const RESET_POWER_DETECT: u8 = 0x09;
const COMPARE: Op = Op::new(0x8d).address_bytes(4);
const COMPARE_US: u32 = 150;

/// A transfer to the SRAM is running. The driver starts none, so this is an output stuck high.
const TR: u8 = 1 << 6;
/// Compare Not Equal, which power-up clears. It serves as the power bit if PD cannot be found.
pub(super) const CNE: u8 = 1 << 3;

/// Waits for the end of an operation, and returns the last status, which may be a dead chip's.
pub(super) fn wait<B: Bus>(bus: &mut B, pace: &mut Pace) -> Result<u8> {
    match pace.wait(bus, &READ_STATUS, BUSY) {
        // An idle output looks busy too, and deserves more tries than a chip that hangs.
        Err(Error::Timeout) if bus.register(&READ_STATUS)? & (BUSY | TR) != BUSY => {
            Err(Error::NoAnswer)
        }
        result => result,
    }
}

impl<B: Bus> Link<B> {
    /// Finds the power detect (PD) bit: the one that Reset and Set Power Detect toggle.
    pub(super) fn find_power_bit(&mut self) -> Result {
        self.bus.send(RESET_POWER_DETECT)?;
        let clear = self.bus.register(&READ_STATUS)?;
        self.bus.send(SET_POWER_DETECT)?;
        let set = self.bus.register(&READ_STATUS)?;
        let bit = set & !clear & UNPLACED_BITS;
        ensure(set & TR == 0 && bit.is_power_of_two(), Error::Unsupported)?;
        self.power_bit = bit;
        Ok(())
    }

    /// Waits until the chip is ready, and watches its power from then on.
    pub(in super::super) fn watch_power(&mut self) -> Result {
        // A power loss during a write of the register may have cleared RCE.
        self.limit_clock(self.safe_hz)?;
        self.require_ready()?;
        if self.power_bit != CNE {
            return self.bus.send(SET_POWER_DETECT);
        }
        // Sector 0 cannot begin with both bytes.
        for byte in [0, u8::MAX] {
            self.load_byte(0, byte)?;
            self.bus.write_whole(&COMPARE.at(fields(0, 0)), &[0, 0])?;
            self.bus.sleep_us(COMPARE_US);
            self.require_ready()?;
        }
        Ok(())
    }

    /// Returns `status` if the chip sent it, and has had power since [`Self::watch_power`].
    pub(super) fn believe(&self, status: u8) -> Result<u8> {
        let has_kept_power = status & (self.power_bit | TR) == self.power_bit;
        ensure(has_kept_power, Error::NoAnswer).map(|()| status)
    }

    /// Reads the status, which vouches for all that went before.
    pub(super) fn confirm(&mut self) -> Result<u8> {
        let status = self.bus.register(&READ_STATUS)?;
        self.believe(status)
    }
}
