// SPDX-License-Identifier: GPL-2.0

//! The feature registers, and the check for lost power.
//!
//! A chip without power reads as FFh or 00h, and one that has restarted answers as if nothing had
//! happened. But the protection register never holds any of those two values, or its power-up
//! value, while the driver is bound. So [`Link::confirm`] vouches for every reply since that
//! register was written, however many faults came between. No reply is acted on without it.
//!
//! On a part without a protection table, the register has to hold 00h. That is believed only
//! between two right IDs.

use super::{Ending, Link, Meanwhile};
use crate::flash::{
    bus::Transfers,
    error::ensure,
    nand::registers::{config, drive, protection, status, DriveStrength},
    nand::registers::{GET_FEATURE, READ_ID, SET_FEATURE},
    wait::elapsed_us,
    Bus, Error, Result,
};

/// tVSL. A chip that worked so shortly before has either kept its power, or is still deaf.
const DEAF_US: u32 = 1000;

impl<B: Bus> Link<B> {
    /// No register can hold FFh, so that is never masked into a value.
    fn get(&mut self, address: u32) -> Result<u8> {
        let value = self.bus.register(&GET_FEATURE.at(address))?;
        ensure(value != u8::MAX, Error::NoAnswer).map(|()| value)
    }

    fn set(&mut self, address: u32, value: u8) -> Result {
        let op = SET_FEATURE.at(address);
        self.changing()?.write_whole(&op, &[value])
    }

    fn get_protection(&mut self) -> Result<u8> {
        Ok(self.get(protection::ADDRESS)? & protection::DEFINED)
    }

    pub(super) fn require_id(&mut self) -> Result {
        ensure(self.bus.reply(&READ_ID)? == self.part.id, Error::NoAnswer)
    }

    /// Fails unless all replies so far came from a chip that was working.
    pub(crate) fn confirm(&mut self) -> Result {
        let now_us = self.bus.now_us();
        let needs_witness = self.protection == 0;
        if needs_witness {
            self.require_id()?;
        }
        ensure(self.get_protection()? == self.protection, Error::NoAnswer)?;
        if needs_witness {
            self.require_id()?;
        }
        self.confirmed_us = now_us;
        Ok(())
    }

    /// The volatile bits of the configuration register that the driver sets.
    fn volatile_bits(&self) -> u8 {
        match self.part.has_quad_enable {
            true => config::VOLATILE,
            false => config::VOLATILE & !config::QE,
        }
    }

    /// Whether `found` is a lock that software has set. Without a table, only one counts that WP#
    /// may hold.
    fn is_deliberate(&self, found: u8) -> bool {
        match self.part.protection {
            Some(_) => protection::is_deliberate(found),
            None => found & protection::BRWD != 0,
        }
    }

    fn config_is_intact(&mut self) -> Result<bool> {
        Ok((self.get(config::ADDRESS)? ^ self.config) & self.volatile_bits() == 0)
    }

    /// Fails unless the chip is in the mode that was selected, which another master may change.
    pub(super) fn require_config(&mut self) -> Result {
        ensure(self.config_is_intact()?, Error::NoAnswer)
    }

    pub(super) fn require_settings(&mut self) -> Result {
        self.require_config()?;
        self.confirm()
    }

    /// Finds a loss of power, or another master's work, from before a request. Found only after a
    /// program, it would cast doubt on the page.
    pub(super) fn require_settings_after_pause(&mut self) -> Result {
        match elapsed_us(self.confirmed_us, self.bus.now_us()) < DEAF_US {
            true => Ok(()),
            false => self.require_settings(),
        }
    }

    /// Learns the chip's settings at probe.
    pub(crate) fn adopt_settings(&mut self, strength: Option<DriveStrength>) -> Result {
        self.wait_until_idle()?;
        if self.part.protection.is_none() {
            // Nothing could undo a lock later, so keep only one that WP# holds.
            self.set(protection::ADDRESS, 0)?;
        }
        // Power-up locks everything, which is undone. A lock that software has set is kept, and is
        // put back if this very probe meets a dip.
        let found = self.get_protection()?;
        if self.is_deliberate(found) {
            self.protection = found;
        }
        let config = self.get(config::ADDRESS)? & self.volatile_bits();
        let drive = match self.part.has_drive_strength {
            true => Some(self.get(drive::ADDRESS)? & drive::STRENGTH),
            false => None,
        };
        self.require_id()?;
        self.config = config;
        self.drive = drive.map(|found| strength.map_or(found, |strength| strength as u8));
        Ok(())
    }

    /// Brings the chip from any state to idle, with its settings and with `mode` selected.
    pub(crate) fn recover(&mut self, mode: u8) -> Result {
        (self.epoch, self.ahead) = (self.epoch.wrapping_add(1), None);
        let config = self.config_for(mode);
        match self.require_id() {
            Err(Error::NoAnswer) if self.config != config => {
                // The chip may still take commands though it does not answer. Wait out a program,
                // then put it back in array mode.
                self.bus.sleep_us(self.part.program_time.max_us);
                self.write_config(config)?;
                return Err(Error::NoAnswer);
            }
            result => result?,
        }
        let status = self.wait_until_idle()?;
        let found = self.get_protection()?;
        let found_config = self.get(config::ADDRESS)?;
        self.require_id()?;
        self.kept_config = found_config & !(self.volatile_bits() | config::OTP_PRT);
        let has_lost_quad = (found_config ^ self.config) & self.volatile_bits() & config::QE != 0;
        let has_kept_power = found == self.protection && !has_lost_quad;
        self.trail.ending.get_or_insert(match status {
            // With WEL still set, P_FAIL is an older program's.
            Some(status) if has_kept_power => match status & (status::P_FAIL | status::WEL) {
                status::P_FAIL => Ending::Failed,
                _ => Ending::Undisturbed,
            },
            _ => Ending::Interrupted,
        });
        if status.unwrap_or(status::WEL) & status::WEL != 0 {
            self.write_disable()?;
        }
        self.write_config(config)?;
        if self.is_deliberate(found) {
            self.protection = found;
        } else {
            self.set(protection::ADDRESS, self.protection)?;
        }
        self.finish_setup()
    }

    /// Sets the drive strength and checks for a loss of power. Needed after a write of the
    /// protection register, which wipes out the usual sign of one.
    fn finish_setup(&mut self) -> Result {
        if let Some(drive) = self.drive {
            self.set(drive::ADDRESS, drive)?;
        }
        self.require_settings()
    }

    pub(crate) fn restore_boot_state(&mut self) -> Result {
        self.write_config(config::ECC_E)?;
        // A boot ROM may read the cache straight away, as it can after power-up.
        self.load_page(0, Meanwhile::Nothing)?;
        self.confirm()?;
        if self.protection == protection::OPEN {
            self.set(protection::ADDRESS, 0)?;
        }
        Ok(())
    }

    fn config_for(&self, mode: u8) -> u8 {
        let is_quad = self.read_op.is_quad() || self.load_op.is_quad();
        mode | if is_quad {
            config::QE & self.volatile_bits()
        } else {
            0
        }
    }

    fn write_config(&mut self, value: u8) -> Result {
        self.config = value;
        self.set(config::ADDRESS, value | self.kept_config)
    }

    pub(crate) fn has_ecc_enabled(&self) -> bool {
        self.config & config::ECC_E != 0
    }

    /// Sets the OTP and ECC bits of the configuration register.
    pub(crate) fn select(&mut self, mode: u8) -> Result {
        let (value, before) = (self.config_for(mode), self.config);
        if value == before {
            return Ok(());
        }
        self.write_config(value)?;
        // By section 7.6 of the datasheet, WP# may block writes to every feature register.
        let concerns_otp = (value | before) & config::OTP_EN != 0;
        if (self.heeds_wp() || concerns_otp) && !self.config_is_intact()? {
            self.confirm()?;
            ensure(self.heeds_wp(), Error::NoAnswer)?;
            self.config = before;
            return Err(Error::Frozen);
        }
        Ok(())
    }

    /// The protection register, as it was last confirmed.
    pub(crate) fn protection(&self) -> u8 {
        self.protection
    }

    pub(crate) fn heeds_wp(&self) -> bool {
        self.protection & protection::BRWD != 0
    }

    /// Protects `range`. WP# guards it if it did so before, or if `guards`.
    pub(crate) fn protect(&mut self, range: u8, guards: bool) -> Result {
        let guard = match guards || self.heeds_wp() {
            true => protection::BRWD,
            false => 0,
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

    pub(crate) fn shows_otp_locked(&mut self) -> Result<bool> {
        let found = self.get(config::ADDRESS)?;
        self.confirm().map(|()| found & config::OTP_PRT != 0)
    }
}
