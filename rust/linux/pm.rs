// SPDX-License-Identifier: GPL-2.0

//! Runtime power management.

use super::{bindings, error::to_result, prelude::*};

/// How a device is put to sleep when idle.
#[derive(Clone, Copy)]
pub struct Autosuspend {
    /// Idle time before it is suspended; `power/autosuspend_delay_ms` in sysfs.
    pub delay_ms: u16,
    /// Whether `power/control` starts as `auto` rather than `on`.
    pub allowed: bool,
}

/// Keeps a device out of runtime suspend.
///
/// Creating one may call the driver's `runtime_resume`, so do it before taking a lock that
/// `runtime_resume` or `runtime_suspend` takes.
#[must_use]
pub struct Awake<'a>(&'a Device);

impl<'a> Awake<'a> {
    /// Wakes `device` if it sleeps.
    pub fn new(device: &'a Device) -> Self {
        // SAFETY: The device is valid. The usage count rises whatever the result. Our resume
        // callbacks cannot fail, so an error means that runtime PM is off and the device awake.
        unsafe { bindings::spiflash_pm_runtime_get_sync(device.as_raw()) };
        Self(device)
    }
}

impl Drop for Awake<'_> {
    fn drop(&mut self) {
        // SAFETY: The device is valid, and `new` raised its usage count.
        unsafe {
            bindings::spiflash_pm_runtime_mark_last_busy(self.0.as_raw());
            bindings::spiflash_pm_runtime_put_autosuspend(self.0.as_raw());
        }
    }
}

/// Runtime PM is enabled for as long as this lives. Dropping it leaves the device awake.
pub(super) struct Enabled(Device);

impl Enabled {
    /// Enables runtime PM for a device that is awake.
    pub(super) fn new(device: Device, autosuspend: Autosuspend) -> Result<Self> {
        let raw = device.as_raw();
        let awake = Awake::new(&device);
        // SAFETY: The device is valid.
        unsafe {
            to_result(bindings::spiflash_pm_runtime_set_active(raw))?;
            bindings::spiflash_pm_runtime_set_autosuspend_delay(raw, autosuspend.delay_ms.into());
            bindings::spiflash_pm_runtime_use_autosuspend(raw);
            if autosuspend.allowed {
                bindings::spiflash_pm_runtime_allow(raw);
            } else {
                bindings::spiflash_pm_runtime_forbid(raw);
            }
            bindings::spiflash_pm_runtime_enable(raw);
        }
        drop(awake);
        Ok(Self(device))
    }
}

impl Drop for Enabled {
    fn drop(&mut self) {
        let raw = self.0.as_raw();
        let _awake = Awake::new(&self.0);
        // SAFETY: The device is valid. Disabling waits for callbacks that are running.
        unsafe {
            bindings::spiflash_pm_runtime_disable(raw);
            bindings::spiflash_pm_runtime_dont_use_autosuspend(raw);
            // The driver core's default, for the next driver.
            bindings::spiflash_pm_runtime_allow(raw);
        }
    }
}
