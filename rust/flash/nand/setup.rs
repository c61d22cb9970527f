// SPDX-License-Identifier: GPL-2.0

//! The NAND's feature registers. All are volatile, so losing one of them reveals a loss of power.

use super::{
    registers::{self, config, drive, protection, status, GET_FEATURE, READ_ID, SET_FEATURE},
    Nand, PARTS,
};
use crate::flash::{
    blocks::BlockMap,
    bus::{Direction, Op, Transfers},
    error::ensure,
    wait::{self, Pace},
    Bus, Error, Hex, Result, Settings,
};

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
    /// READ ID works in every state, so a chip that is not ours sees nothing else.
    pub(in crate::flash) fn identify(mut bus: B, settings: &Settings) -> Result<Self> {
        bus.require_spi_mode(&[0, 3], "mode 0 or 3")?;
        bus.limit_clock(
            PARTS
                .iter()
                .map(|part| part.max_hz)
                .fold(u32::MAX, u32::min),
        )?;
        let id = bus.reply(&READ_ID)?;
        let Some(&part) = PARTS.iter().find(|part| part.id == id) else {
            bus.warn(format_args!("unknown SPI NAND ID {}", Hex(&id)));
            return Err(Error::NotOurs);
        };
        Ok(Self {
            image: bus.allocate(part.page_size.saturating_add(part.oob.size) as usize)?,
            blocks: BlockMap::new(&bus, part.blocks)?,
            bus,
            part,
            read_op: registers::READ_X1,
            load_op: registers::LOAD_X1,
            wp_guards_locks: settings.wp_guards_locks,
            protection: 0,
            config: config::ECC_E,
            drive: 0,
            drive_strength: settings.drive_strength,
            config_is_held: false,
            locked_otp_here: false,
            cached: None,
            read_pace: Pace::new(part.read_time),
            raw_read_pace: Pace::new(part.raw_read_time),
            program_pace: Pace::new(part.program_time),
            erase_pace: Pace::new(part.erase_time),
        })
    }

    pub(super) fn take_over(&mut self) -> Result {
        self.bus.limit_clock(self.part.max_hz)?;
        self.wait_until_idle()?;
        self.protection = self.get(protection::ADDRESS)? & protection::DEFINED;
        self.config = self.get(config::ADDRESS)?;
        let found_drive = self.get(drive::ADDRESS)? & drive::STRENGTH;
        self.require_id()?;
        self.drive = self
            .drive_strength
            .map_or(found_drive, |strength| strength as u8);

        self.config_is_held = match self.select(Access::RawArray) {
            Err(Error::Frozen) => true,
            result => result.map(|()| false)?,
        };
        // QE would lift the guard that a boot loader has given WP#.
        let has_spare_pins = !self.wp_guards_locks && self.protection & protection::BRWD == 0;
        let allowed = move |op: &Op| has_spare_pins || !op.is_quad();
        let reads = registers::READS.into_iter().filter(allowed);
        let loads = registers::LOADS.into_iter().filter(allowed);
        self.read_op = self.bus.first_supported(Direction::In, reads)?;
        self.load_op = self.bus.first_supported(Direction::Out, loads)?;
        let cache_size = self.part.page_size.saturating_add(self.part.oob.size);
        self.bus.map(&self.read_op, Direction::In, cache_size)?;
        if self.protection == protection::POWER_UP {
            self.protection = 0;
        }
        self.restore_registers()?;

        // Power-up locks everything. A narrower range is a boot loader's wish.
        let found = self.protection;
        let locks_all = found & protection::POWER_UP == protection::POWER_UP;
        let range = if locks_all {
            0
        } else {
            found & protection::RANGE
        };
        match self.protect(range) {
            Err(Error::Frozen) => {
                self.bus.warn(format_args!(
                    "WP# holds the protection register: the chip stays locked"
                ));
                Ok(())
            }
            result => result,
        }
    }

    fn get(&mut self, address: u32) -> Result<u8> {
        self.bus.register(&GET_FEATURE.at(address))
    }

    fn set(&mut self, address: u32, value: u8) -> Result {
        self.bus.write_whole(&SET_FEATURE.at(address), &[value])
    }

    fn wait_until_idle(&mut self) -> Result<u8> {
        let longest_us = self.part.erase_time.max_us;
        wait::until_idle(&mut self.bus, &status::READ, status::OIP, longest_us)
    }

    fn require_id(&mut self) -> Result {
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

    fn select(&mut self, access: Access) -> Result {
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
