// SPDX-License-Identifier: GPL-2.0

//! The chip's regulator, if the board has one.

use crate::linux::{prelude::*, regulator::Regulator};

/// Dropping it gives up whatever request for power it has made.
pub(super) struct Supply {
    regulator: Option<Regulator>,
    /// The rail has been on since the boot, without anyone asking for it.
    is_boot_on: bool,
}

impl Supply {
    pub(super) fn get(device: &Bound) -> Result<Self> {
        let regulator = Regulator::get_optional(device, c"vcc");
        Ok(Self {
            regulator: regulator.map_err(|error| cannot_power(device, error))?,
            is_boot_on: device
                .properties()
                .target_has(c"vcc-supply", c"regulator-boot-on"),
        })
    }

    /// Makes sure of power for a probe. Returns whether the chip may just have got it.
    ///
    /// A boot-on rail is not asked for yet. To take the request back would switch it off, under a
    /// chip that a failed probe leaves to another driver, or to the boot ROM.
    pub(super) fn borrow(&mut self, device: &Device) -> Result<bool> {
        let Some(regulator) = &mut self.regulator else {
            return Ok(false);
        };
        if !(self.is_boot_on && regulator.is_on()) {
            regulator
                .enable()
                .map_err(|error| cannot_power(device, error))?;
        }
        Ok(true)
    }

    /// Asks for power, unless it has already.
    pub(super) fn hold(&mut self) -> Result {
        self.regulator.as_mut().map_or(Ok(()), Regulator::enable)
    }

    pub(super) fn cut(&mut self) {
        // The regulator core logs a failure, and the chip then simply stays powered.
        let _ = self.regulator.as_mut().map(Regulator::disable);
    }
}

pub(super) fn cannot_power(device: &Device, error: Error) -> Error {
    dev_err_probe!(device, error, "vcc-supply: cannot power the chip\n")
}
