// SPDX-License-Identifier: GPL-2.0

//! The configuration register, and the clock rate that depends on it.

use super::{fields, power, Link, WRITE_ENABLE, WRITE_TIME};
use crate::flash::{
    bus::{Op, Transfers},
    error::ensure,
    nexflash::configuration::RCE,
    wait::Pace,
    Bus, Error, Result, MHZ,
};

const READ_CONFIGURATION: Op = Op::new(0x8c);
const WRITE_CONFIGURATION: Op = Op::new(0x8a).address_bytes(4);
const CONFIGURATION_BITS: u16 = 0x01ff;

const RISING_EDGE_MAX_HZ: u32 = 16 * MHZ;

impl<B: Bus> Link<B> {
    pub(super) fn raw_configuration(&mut self) -> Result<u16> {
        self.bus.reply(&READ_CONFIGURATION).map(u16::from_be_bytes)
    }

    pub(in super::super) fn read_configuration(&mut self) -> Result<u16> {
        let register = self.raw_configuration()?;
        self.confirm()?;
        Ok(register & CONFIGURATION_BITS)
    }

    /// Does not check that writes got enabled: WP# is documented to protect only the array.
    pub(super) fn begin_configuration_write(&mut self, value: u16) -> Result {
        // A power loss during the write may clear RCE, so slow down first.
        self.limit_clock(self.safe_hz)?;
        self.intended_configuration = Some(value);
        self.bus.write_whole(&WRITE_ENABLE, &[0])?;
        self.bus
            .command(&WRITE_CONFIGURATION.at(fields(value.into(), 0)))
    }

    /// Gives the bits in `mask` the values in `bits`, and leaves the chip idle, write-disabled and
    /// at its best clock. Returns whether the register took them.
    pub(in super::super) fn configure(&mut self, mask: u16, bits: u16) -> Result<bool> {
        let mut found = self.read_configuration()?;
        // A write that was cut may have changed any field, or left it weak, so it is repeated.
        let wanted = self.intended_configuration.unwrap_or(found) & !mask | bits;
        // The register survives only a thousand writes.
        if found != self.readable(wanted) || self.intended_configuration.is_some() {
            self.begin_configuration_write(self.readable(wanted))?;
            power::wait(&mut self.bus, &mut Pace::new(WRITE_TIME))?;
            // Shows whether the controller can read the new clock edge.
            self.require_ready()?;
            found = self.read_configuration()?;
            self.intended_configuration = None;
        }
        self.write_disable()?;
        self.confirm()?;
        if found & RCE != 0 && self.safe_hz == super::FALLING_EDGE_MAX_HZ {
            self.limit_clock(RISING_EDGE_MAX_HZ)?;
        }
        Ok(found == self.readable(wanted))
    }

    /// `value`, less a clock edge that the controller cannot read.
    fn readable(&self, value: u16) -> u16 {
        match self.misreads_rising_edge {
            true => value & !RCE,
            false => value,
        }
    }

    /// Forgets a write of the register that has failed for good.
    pub(in super::super) fn abandon(&mut self) {
        self.intended_configuration = None;
    }

    /// Clears RCE if it makes every reply come one clock early. The chip still hears commands
    /// properly, and the bit that the reply loses is a reserved one.
    pub(super) fn leave_rising_edge(&mut self) -> Result {
        let reply = self.raw_configuration()?;
        let found = (reply >> 1) & CONFIGURATION_BITS;
        if found & RCE == 0 || reply == u16::MAX || self.raw_configuration()? != reply {
            return Ok(());
        }
        if !core::mem::replace(&mut self.misreads_rising_edge, true) {
            self.bus.warn(format_args!(
                "the controller misreads the rising clock edge: remove nexflash,read-clock-edge"
            ));
        }
        ensure(!self.bus.is_read_only(), Error::Frozen)?;
        self.begin_configuration_write(self.intended_configuration.unwrap_or(found) & !RCE)?;
        // A status that comes one clock early lacks BUSY, so sleep instead of polling.
        self.bus.sleep_us(WRITE_TIME.max_us);
        Ok(())
    }
}
