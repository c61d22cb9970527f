// SPDX-License-Identifier: GPL-2.0

//! The NAND's feature registers.
//!
//! The protection register never holds 00h, FFh or its power-up value while the driver is bound.
//! So one read of it shows both that the chip answers and that it has kept its power.

use super::{
    registers::{self, config, drive, protection, status, GET_FEATURE, READ_ID, SET_FEATURE},
    Nand,
};
use crate::flash::{bus::Transfers, error::ensure, request::Mode, Bus, Error, Result};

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

    pub(super) fn get_protection(&mut self) -> Result<u8> {
        Ok(self.get(protection::ADDRESS)? & protection::DEFINED)
    }

    pub(super) fn answers(&mut self) -> Result<bool> {
        Ok(self.bus.reply(&READ_ID)? == self.part.id)
    }

    pub(super) fn require_id(&mut self) -> Result {
        ensure(self.answers()?, Error::NoAnswer)
    }

    pub(super) fn has_kept_power(&mut self) -> Result<bool> {
        let found = self.get(protection::ADDRESS)?;
        Ok(found != u8::MAX && found & protection::DEFINED == self.protection)
    }

    /// Fails unless the replies since the last such check came from a chip that was working.
    pub(super) fn confirm(&mut self) -> Result {
        ensure(self.has_kept_power()?, Error::NoAnswer)
    }

    pub(super) fn config_is_intact(&mut self) -> Result<bool> {
        let found = self.get(config::ADDRESS)?;
        Ok(found != u8::MAX && (found ^ self.config) & config::VOLATILE == 0)
    }

    /// Fails unless the chip answers now, and is in the mode that was selected.
    pub(super) fn require_config(&mut self) -> Result {
        ensure(self.config_is_intact()?, Error::NoAnswer)?;
        // That value is also what a line that is stuck low reads as.
        if self.config == 0 {
            self.confirm()?;
        }
        Ok(())
    }

    pub(super) fn restore_registers(&mut self) -> Result {
        self.copies.forget_all();
        let array_config = self.config_for(self.array_access);
        match self.require_id() {
            Err(Error::NoAnswer) if self.config != array_config => {
                // The chip may still take commands though it does not answer. Wait out a program,
                // then put it back in array mode.
                self.bus.sleep_us(self.part.program_time.max_us);
                self.write_config(array_config)?;
                return Err(Error::NoAnswer);
            }
            result => result?,
        }
        let status = self.wait_until_idle()?;
        let found = self.get_protection()?;
        let has_kept_power = found == self.protection && self.keeps_quad_enable()?;
        self.require_id()?;
        match status {
            Some(status) if has_kept_power => self.trail.note_status(status),
            _ => self.trail.note_interruption(),
        }
        if status.unwrap_or(status::WEL) & status::WEL != 0 {
            self.bus.send(registers::WRITE_DISABLE)?;
        }
        self.write_config(array_config)?;
        if protection::is_deliberate(found) {
            self.protection = found;
        } else {
            self.set(protection::ADDRESS, self.protection)?;
        }
        self.finish_setup()
    }

    fn keeps_quad_enable(&mut self) -> Result<bool> {
        Ok((self.get(config::ADDRESS)? ^ self.config) & config::QE == 0)
    }

    /// Sets the drive strength and checks for a loss of power. Needed after a write of the
    /// protection register, which wipes out the usual sign of one.
    fn finish_setup(&mut self) -> Result {
        self.set(drive::ADDRESS, self.drive)?;
        self.require_config()?;
        self.confirm()
    }

    pub(super) fn restore_boot_state(&mut self) -> Result {
        self.write_config(Access::Array.config_bits())?;
        // A boot ROM may read the cache straight away, as it can after power-up.
        self.load_page(0)?;
        if self.protection == protection::OPEN {
            self.set(protection::ADDRESS, 0)?;
        }
        Ok(())
    }

    fn config_for(&self, access: Access) -> u8 {
        let is_quad = self.read_op.is_quad() || self.load_op.is_quad();
        access.config_bits() | if is_quad { config::QE } else { 0 }
    }

    fn write_config(&mut self, value: u8) -> Result {
        self.copies.forget_page();
        self.config = value;
        self.set(config::ADDRESS, value)
    }

    pub(super) fn access_for(&self, mode: Mode) -> Access {
        match mode {
            Mode::Place | Mode::Auto => self.array_access,
            Mode::Raw => Access::RawArray,
        }
    }

    pub(super) fn select(&mut self, access: Access) -> Result {
        let value = self.config_for(access);
        let before = self.config;
        if value == before {
            return Ok(());
        }
        self.write_config(value)?;
        // By section 7.6 of the datasheet, WP# may block writes to every feature register.
        let may_be_held = self.protection & protection::BRWD != 0;
        let concerns_otp = (value | before) & config::OTP_EN != 0;
        if (may_be_held || concerns_otp) && !self.config_is_intact()? {
            self.confirm()?;
            ensure(may_be_held, Error::NoAnswer)?;
            self.config = before;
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
        self.select(self.array_access)?;
        Ok(value)
    }

    pub(super) fn ecc_is_on(&self) -> bool {
        self.config & config::ECC_E != 0
    }

    pub(super) fn protect(&mut self, range: u8) -> Result {
        let guard = if self.wp_guards_locks {
            protection::BRWD
        } else {
            self.protection & protection::BRWD
        };
        // TB has no effect when all or nothing is locked, so it is set to keep the value different
        // from 00h and from the power-up value.
        let wanted = match guard | range {
            0 => protection::OPEN,
            value if range == protection::POWER_UP => value | protection::TB,
            value => value,
        };
        if wanted == self.protection {
            return Ok(());
        }
        self.set(protection::ADDRESS, wanted)?;
        if self.get_protection()? != wanted {
            self.confirm()?;
            return Err(Error::Frozen);
        }
        self.protection = wanted;
        self.finish_setup()
    }

    pub(super) fn otp_is_locked(&mut self) -> Result<bool> {
        let found = self.get(config::ADDRESS)?;
        self.confirm()?;
        Ok(self.locked_otp_here || found & config::OTP_PRT != 0)
    }
}
