// SPDX-License-Identifier: GPL-2.0

//! Power supplies.

use super::error::{from_err_ptr, to_result};
use super::{bindings, char_ptr, prelude::*};
use core::ptr::NonNull;

/// One consumer's handle on a supply. Dropping it withdraws the request for power.
///
/// # Invariants
///
/// `raw` came from `regulator_get_optional`, and is enabled once if `enabled`, else not at all.
pub struct Regulator {
    raw: NonNull<bindings::regulator>,
    enabled: bool,
}

// SAFETY: The regulator core does its own locking, and any thread may call it.
unsafe impl Send for Regulator {}
// SAFETY: As above, also at once.
unsafe impl Sync for Regulator {}

impl Regulator {
    /// The supply that the property `<name>-supply` names, if any, not yet enabled.
    ///
    /// Fails with `EPROBE_DEFER` until the supply's own driver is bound.
    pub fn get_optional(device: &Bound, name: &'static CStr) -> Result<Option<Self>> {
        // SAFETY: A valid device, and a C string.
        let raw =
            unsafe { bindings::spiflash_regulator_get_optional(device.as_raw(), char_ptr(name)) };
        match from_err_ptr(raw) {
            Ok(raw) => Ok(NonNull::new(raw).map(|raw| Self {
                raw,
                enabled: false,
            })),
            Err(error) if error == ENODEV => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Whether the supply is on, no matter who has asked for that.
    pub fn is_on(&self) -> bool {
        // SAFETY: The type's invariant.
        unsafe { bindings::spiflash_regulator_is_enabled(self.raw.as_ptr()) > 0 }
    }

    /// Asks for power, and waits until the supply is up. Does nothing if already enabled.
    pub fn enable(&mut self) -> Result {
        if !self.enabled {
            // SAFETY: The type's invariant.
            to_result(unsafe { bindings::spiflash_regulator_enable(self.raw.as_ptr()) })?;
            self.enabled = true;
        }
        Ok(())
    }

    /// Withdraws the request for power. Other consumers may keep the supply up.
    pub fn disable(&mut self) -> Result {
        if self.enabled {
            // SAFETY: The type's invariant.
            to_result(unsafe { bindings::spiflash_regulator_disable(self.raw.as_ptr()) })?;
            self.enabled = false;
        }
        Ok(())
    }
}

impl Drop for Regulator {
    fn drop(&mut self) {
        // The regulator core logs a failure, and there is nothing else to try.
        let _ = self.disable();
        // SAFETY: The type's invariant; the handle is not used again.
        unsafe { bindings::spiflash_regulator_put(self.raw.as_ptr()) }
    }
}
