// SPDX-License-Identifier: GPL-2.0

//! Reading and changing the NOR status register.

use super::{link::Link, opcodes::*, part::UpperByte, Nor};
use crate::flash::{
    bus::{Op, Transfers},
    error::ensure,
    wait::Timing,
    Bus, Error, Result,
};

/// The recovery time after a software reset: the datasheet's tReady.
const RESET_US: u32 = 35;

/// How long a change of the status register lasts.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Lifetime {
    NonVolatile,
    UntilPowerLoss,
}

impl<B: Bus> Link<B> {
    /// Both bytes of the register of an idle chip.
    pub(super) fn read_status(&mut self) -> Result<u16> {
        let lower = self.bus.register(&READ_STATUS)?;
        ensure(lower & BUSY == 0, Error::NoAnswer)?;
        let upper = self.read_upper_status()?;
        self.confirm()?;
        Ok(u16::from_le_bytes([lower, upper]))
    }

    fn read_upper_status(&mut self) -> Result<u8> {
        match self.part.status.upper_byte {
            UpperByte::None => Ok(0),
            UpperByte::Joint => self.read_register(&Op::new(READ_UPPER_STATUS)),
            UpperByte::Separate { read, .. } => self.read_register(&Op::new(read)),
        }
    }

    /// Gives the bits in `mask` the values in `bits`, unless they have them, and reads them back.
    pub(super) fn update_status(&mut self, mask: u16, bits: u16, lifetime: Lifetime) -> Result {
        let register = self.part.status;
        let found = self.read_status()?;
        self.keeps_quad_enable = found & (bits | !mask) & register.quad_enable != 0;
        if found & mask == bits {
            return Ok(());
        }
        ensure(found & register.lock_down == 0, Error::Frozen)?;
        let value = found & register.kept & !mask | bits;
        // Try twice, so that a write lost in a dip of the supply is not blamed on WP#.
        self.write_status(value, lifetime)?;
        if self.read_status()? & mask != bits {
            self.write_status(value, lifetime)?;
            ensure(self.read_status()? & mask == bits, Error::Frozen)?;
        }
        Ok(())
    }

    fn write_status(&mut self, value: u16, lifetime: Lifetime) -> Result {
        let register = self.part.status;
        match lifetime {
            Lifetime::NonVolatile => self.write_enable()?,
            Lifetime::UntilPowerLoss => self.bus.send(VOLATILE_WRITE_ENABLE)?,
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
        self.wait_for_other_dies(register.write_time)?;
        // A chip that refused the write may have kept WEL.
        self.bus.send(WRITE_DISABLE)
    }
}

impl<B: Bus> Nor<B> {
    pub(super) fn lock_lifetime(&self) -> Lifetime {
        if self.volatile_locks {
            Lifetime::UntilPowerLoss
        } else {
            Lifetime::NonVolatile
        }
    }

    /// The block-protect bits, and the bit that lets WP# guard them.
    fn protection_mask(&self) -> u16 {
        let part = &self.link.part;
        part.protection.map_or(0, |table| table.mask()) | part.status.wp_guard
    }

    pub(super) fn protect(&mut self, bits: u16) -> Result {
        let mask = self.link.part.protection.ok_or(Error::Unsupported)?.mask();
        if self.may_be_volatile(mask, bits)? {
            return self.store_locks_in_force(mask, bits);
        }
        self.link.update_status(mask, bits, self.lock_lifetime())?;
        self.volatile_protection = self.volatile_protection.map(|old| old & !mask | bits);
        self.restore_volatile_protection()
    }

    /// Whether `bits` are meant to last and are in force already. They may then be a boot loader's
    /// volatile ones, which read the same.
    fn may_be_volatile(&mut self, mask: u16, bits: u16) -> Result<bool> {
        Ok(self.link.part.status.has_volatile_write
            && !self.volatile_locks
            && self.link.read_status()? & mask == bits)
    }

    fn store_locks_in_force(&mut self, mask: u16, bits: u16) -> Result {
        match self.update_stored_status(mask, bits) {
            // The range is locked, which is all that spi-nor would look at.
            Err(Error::Frozen) => {
                self.link.bus.warn(format_args!(
                    "the lock may end with the power: WP# or a lock-down holds the register"
                ));
                Ok(())
            }
            result => result,
        }
    }

    /// Whether the protection bits still read as in `register`. One read of each byte that has
    /// some is enough: a chip that does not answer fails the write or erase that follows.
    pub(super) fn protection_reads_as(&mut self, register: u16) -> Result<bool> {
        let mask = self.link.part.protection.map_or(0, |table| table.mask());
        let lower = self.link.bus.register(&READ_STATUS)?;
        let upper = if mask > u8::MAX.into() {
            self.link.read_upper_status()?
        } else {
            0
        };
        Ok((u16::from_le_bytes([lower, upper]) ^ register) & mask == 0)
    }

    pub(super) fn remember_volatile_protection(&mut self) -> Result {
        if self.volatile_locks {
            self.volatile_protection = Some(self.link.read_status()? & self.protection_mask());
        }
        Ok(())
    }

    pub(super) fn restore_volatile_protection(&mut self) -> Result {
        let Some(bits) = self.volatile_protection else {
            return Ok(());
        };
        match self
            .link
            .update_status(self.protection_mask(), bits, Lifetime::UntilPowerLoss)
        {
            Err(Error::Frozen) => {
                self.link.bus.warn(format_args!(
                    "cannot restore the volatile locks: WP# or a lock-down holds the register"
                ));
                self.remember_volatile_protection()?;
            }
            result => result?,
        }
        // A boot loader's volatile locks are remembered only across the reset in
        // `update_stored_status`.
        if !self.volatile_locks {
            self.volatile_protection = None;
        }
        Ok(())
    }

    /// Sets permanent `bits` without making volatile locks permanent along with them.
    pub(super) fn set_permanent_bits(&mut self, bits: u16) -> Result {
        self.update_stored_status(bits, bits)
    }

    /// Changes non-volatile bits, and leaves the protection that is in force as it is.
    fn update_stored_status(&mut self, mask: u16, bits: u16) -> Result {
        if !self.link.part.status.has_volatile_write {
            return self.link.update_status(mask, bits, Lifetime::NonVolatile);
        }
        // A recovery puts these back if a step below fails.
        if self.volatile_protection.is_none() {
            self.volatile_protection = Some(self.link.read_status()? & self.protection_mask());
        }
        // Only a reset shows what the non-volatile bits hold. It would also lift a guard that WP#
        // has on volatile ones, so a write has to prove first that there is none.
        self.require_writable_status()?;
        self.link.bus.send(RESET_ENABLE)?;
        self.link.bus.send(RESET)?;
        self.link.bus.sleep_us(RESET_US);
        self.link.update_status(mask, bits, Lifetime::NonVolatile)?;
        self.restore_volatile_protection()
    }

    fn require_writable_status(&mut self) -> Result {
        let register = self.link.part.status;
        ensure(
            self.link.read_status()? & register.lock_down == 0,
            Error::Frozen,
        )?;
        self.link
            .update_status(register.wp_guard, 0, Lifetime::UntilPowerLoss)
    }
}
