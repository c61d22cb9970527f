// SPDX-License-Identifier: GPL-2.0

//! Reading and changing the NOR status register.

use super::{link::Link, opcodes::*, part::UpperByte, witness::TRIES};
use crate::flash::{
    bus::{Op, Transfers},
    error::ensure,
    wait::Timing,
    Bus, Error, Result,
};

/// How long a change of the status register lasts.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Lifetime {
    NonVolatile,
    UntilPowerLoss,
}

impl<B: Bus> Link<B> {
    /// Both bytes of the register of an idle chip. WEL stays set, so a non-volatile write that
    /// follows is taken only if the chip has not restarted since.
    pub(super) fn read_status(&mut self) -> Result<u16> {
        self.watch()?;
        let upper = self.glance_at_upper_status()?;
        let lower = self.witness.testify(&mut self.bus)?;
        self.status = u16::from_le_bytes([lower, upper]);
        Ok(self.status)
    }

    /// The upper byte, which may have come from a floating line.
    pub(super) fn glance_at_upper_status(&mut self) -> Result<u8> {
        match self.part.status.upper_byte {
            UpperByte::None => Ok(0),
            UpperByte::Joint => self.bus.register(&Op::new(READ_UPPER_STATUS)),
            UpperByte::Separate { read, .. } => self.bus.register(&Op::new(read)),
        }
    }

    /// Gives the bits in `mask` the values in `bits`, unless they have them, and reads them back.
    pub(super) fn update_status(&mut self, mask: u16, bits: u16, lifetime: Lifetime) -> Result {
        let register = self.part.status;
        let found = self.read_status()?;
        // With WP# low the guard ends all changes, so it comes only after the rest has arrived.
        let new_guard = bits & register.wp_guard & !found;
        for (mask, bits) in [(mask & !new_guard, bits & !new_guard), (mask, bits)] {
            if self.status & mask != bits {
                ensure(found & register.lock_down == 0, Error::Frozen)?;
                self.change_status(self.status & register.kept & !mask | bits, lifetime)?;
            }
        }
        Ok(())
    }

    /// Replaces the register, which has just been read, with `value`.
    pub(super) fn change_status(&mut self, value: u16, lifetime: Lifetime) -> Result {
        let (before, kept) = (self.status, self.part.status.kept);
        if lifetime == Lifetime::NonVolatile {
            self.unfinished_status = Some(value);
        }
        let mut result = Err(Error::Frozen);
        for _ in 0..TRIES {
            self.write_status(value, lifetime)?;
            if self.read_status()? & (kept | value) == value {
                result = Ok(());
                break;
            }
            // A register that is held does not change at all.
            ensure(self.status == before, Error::NoAnswer)?;
        }
        self.unfinished_status = None;
        result
    }

    /// Sends `value` to a chip whose status has just been read.
    pub(super) fn write_status(&mut self, value: u16, lifetime: Lifetime) -> Result {
        let register = self.part.status;
        if lifetime == Lifetime::UntilPowerLoss {
            self.dismiss()?;
            self.bus.send(VOLATILE_WRITE_ENABLE)?;
        }
        let [lower, upper] = value.to_le_bytes();
        match register.upper_byte {
            UpperByte::None => self.bus.write_whole(&WRITE_STATUS, &[lower])?,
            UpperByte::Joint => self.bus.write_whole(&WRITE_STATUS, &[lower, upper])?,
            // Such a part is only known from SFDP, and QE is all that is changed on it.
            UpperByte::Separate { write, .. } => self.bus.write_whole(&Op::new(write), &[upper])?,
        }
        self.wait(match lifetime {
            Lifetime::NonVolatile => register.write_time,
            Lifetime::UntilPowerLoss => Timing::at_most(register.write_time.max_us),
        })?;
        self.wait_for_other_dies(register.write_time)
    }
}
