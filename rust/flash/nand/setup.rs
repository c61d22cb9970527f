// SPDX-License-Identifier: GPL-2.0

//! The NAND's feature registers. All are volatile, so losing one of them reveals a loss of power.

use super::{
    registers::{self, config, drive, protection, status, GET_FEATURE, READ_ID, SET_FEATURE},
    Nand,
};
use crate::flash::{bus::Transfers, error::ensure, wait, Bus, Error, Result};

/// What page reads and programs act on, and how.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Access {
    Array,
    RawArray,
    Otp,
    RawOtp,
    /// The next program locks the OTP area for good.
    OtpLock,
}

impl Access {
    fn config_bits(self) -> u8 {
        match self {
            Self::Array => config::ECC_E,
            Self::RawArray => 0,
            Self::Otp => config::OTP_EN | config::ECC_E,
            Self::RawOtp => config::OTP_EN,
            Self::OtpLock => config::OTP_PRT | config::OTP_EN | config::ECC_E,
        }
    }
}

impl<B: Bus> Nand<B> {
    pub(super) fn get(&mut self, address: u32) -> Result<u8> {
        self.bus.register(&GET_FEATURE.at(address))
    }

    fn set(&mut self, address: u32, value: u8) -> Result {
        self.bus.write_whole(&SET_FEATURE.at(address), &[value])
    }

    pub(super) fn wait_until_idle(&mut self) -> Result<u8> {
        let longest_us = self.part.erase_time.max_us;
        wait::until_idle(&mut self.bus, &status::READ, status::OIP, longest_us)
    }

    pub(super) fn require_id(&mut self) -> Result {
        ensure(self.bus.reply(&READ_ID)? == self.part.id, Error::NoAnswer)
    }

    pub(super) fn restore_registers(&mut self) -> Result {
        self.cached = None;
        let array_config = Access::Array.config_bits() | self.quad_enable();
        match self.require_id() {
            Err(Error::NoAnswer) if self.config != array_config => {
                // It may still hear, though it cannot say when it has finished.
                self.bus.sleep_us(self.part.program_time.max_us);
                self.write_config(array_config)?;
                return Err(Error::NoAnswer);
            }
            result => result?,
        }
        // No RESET: it would tear a program or an erase in progress.
        if self.wait_until_idle()? & status::WEL != 0 {
            self.bus.send(registers::WRITE_DISABLE)?;
        }
        // The registers that reveal a loss of power come first, so that none can slip in unseen.
        self.write_config(array_config)?;
        let found = self.get(protection::ADDRESS)? & protection::DEFINED;
        self.require_id()?;
        if found == protection::POWER_UP {
            self.set(protection::ADDRESS, self.protection)?;
        } else {
            self.protection = found;
        }
        self.set(drive::ADDRESS, self.drive)?;
        self.confirm()
    }

    pub(super) fn restore_boot_state(&mut self) -> Result {
        self.write_config(Access::Array.config_bits())?;
        // A boot ROM may read the cache straight away, as it can after power-up.
        self.load_page(0).map(drop)
    }

    fn quad_enable(&self) -> u8 {
        if self.read_op.is_quad() || self.load_op.is_quad() {
            config::QE
        } else {
            0
        }
    }

    fn write_config(&mut self, value: u8) -> Result {
        self.cached = None;
        self.config = value;
        self.set(config::ADDRESS, value)
    }

    pub(super) fn select(&mut self, access: Access) -> Result {
        let value = access.config_bits() | self.quad_enable();
        if value == self.config {
            return Ok(());
        }
        let before = self.config;
        self.write_config(value)?;
        // Section 7.6 can be read as WP# holding every register, not just the protection bits.
        if self.protection & protection::BRWD != 0
            && (self.get(config::ADDRESS)? ^ value) & config::VOLATILE != 0
        {
            self.config = before;
            self.confirm().inspect_err(|_| self.config = value)?;
            return Err(Error::Frozen);
        }
        Ok(())
    }

    /// Runs `work` with `access` selected, then goes back to the array.
    pub(super) fn with<T>(
        &mut self,
        access: Access,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.select(access)?;
        let value = work(self)?;
        self.select(Access::Array)?;
        if access != Access::Array && self.config & config::QE != 0 {
            // Switching modes sets QE anew, which would cover up a loss of power.
            let found = self.get(protection::ADDRESS)?;
            ensure(found != protection::POWER_UP, Error::NoAnswer)?;
        }
        Ok(value)
    }

    pub(super) fn ecc_is_on(&self) -> bool {
        self.config & config::ECC_E != 0
    }

    /// Reads registers until one has shown that the chip answers and one that it has kept power.
    pub(super) fn registers_are_intact(&mut self) -> Result<bool> {
        let found = self.get(config::ADDRESS)?;
        if found == u8::MAX || (found ^ self.config) & config::VOLATILE != 0 {
            return Ok(false);
        }
        if self.config & config::QE != 0 {
            return Ok(true);
        }
        if self.get(protection::ADDRESS)? & protection::DEFINED != self.protection {
            return Ok(false);
        }
        Ok(self.config != 0 || self.bus.reply(&READ_ID)? == self.part.id)
    }

    /// Vouches for every reply since the last confirmation.
    pub(super) fn confirm(&mut self) -> Result {
        ensure(self.registers_are_intact()?, Error::NoAnswer)
    }

    pub(super) fn read_protection(&mut self) -> Result<u8> {
        let found = self.get(protection::ADDRESS)? & protection::DEFINED;
        self.confirm()?;
        self.protection = found;
        Ok(found)
    }

    pub(super) fn protect(&mut self, range: u8) -> Result {
        let guard = if self.wp_guards_locks {
            protection::BRWD
        } else {
            self.protection & protection::BRWD
        };
        // TB means nothing when all is locked, and tells this lock from the one of a power-up.
        let tell_apart = if range == protection::POWER_UP {
            protection::TB
        } else {
            0
        };
        let wanted = guard | range | tell_apart;
        if wanted == self.protection {
            return Ok(());
        }
        self.set(protection::ADDRESS, wanted)?;
        // That write would cover up a loss of power, and with it the loss of this register.
        self.set(drive::ADDRESS, self.drive)?;
        if self.get(protection::ADDRESS)? & protection::DEFINED != wanted {
            self.confirm()?;
            return Err(Error::Frozen);
        }
        let before = core::mem::replace(&mut self.protection, wanted);
        self.confirm().inspect_err(|_| self.protection = before)
    }

    pub(super) fn otp_is_locked(&mut self) -> Result<bool> {
        let found = self.get(config::ADDRESS)?;
        self.confirm()?;
        Ok(self.locked_otp_here || found & config::OTP_PRT != 0)
    }
}
