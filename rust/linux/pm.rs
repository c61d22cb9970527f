// SPDX-License-Identifier: GPL-2.0

//! Power management.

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
        // SAFETY: The device is valid.
        unsafe { bindings::spiflash_pm_runtime_mark_last_busy(self.0.as_raw()) };
        // SAFETY: `new` raised its usage count.
        unsafe { bindings::spiflash_pm_runtime_put_autosuspend(self.0.as_raw()) };
    }
}

/// Runtime PM is enabled for as long as this lives. Dropping it leaves the device awake.
pub(super) struct Enabled(Device);

impl Enabled {
    /// Enables runtime PM for a device that is awake.
    pub(super) fn new(device: Device, autosuspend: Autosuspend) -> Result<Self> {
        let (raw, delay_ms) = (device.as_raw(), autosuspend.delay_ms.into());
        let set_control = match autosuspend.allowed {
            true => bindings::spiflash_pm_runtime_allow,
            false => bindings::spiflash_pm_runtime_forbid,
        };
        let awake = Awake::new(&device);
        // SAFETY: The device is valid. This fails if runtime PM is enabled already.
        to_result(unsafe { bindings::spiflash_pm_runtime_set_active(raw) })?;
        // SAFETY: The device is valid.
        unsafe { bindings::spiflash_pm_runtime_set_autosuspend_delay(raw, delay_ms) };
        // SAFETY: The device is valid, and `drop` undoes this.
        unsafe { bindings::spiflash_pm_runtime_use_autosuspend(raw) };
        // SAFETY: The device is valid, and either call may be repeated.
        unsafe { set_control(raw) };
        // SAFETY: It was disabled, and `drop` disables it again.
        unsafe { bindings::spiflash_pm_runtime_enable(raw) };
        drop(awake);
        Ok(Self(device))
    }
}

impl Drop for Enabled {
    fn drop(&mut self) {
        let raw = self.0.as_raw();
        let _awake = Awake::new(&self.0);
        // SAFETY: `new` enabled it. This waits for the callbacks that are running.
        unsafe { bindings::spiflash_pm_runtime_disable(raw) };
        // SAFETY: The device is valid.
        unsafe { bindings::spiflash_pm_runtime_dont_use_autosuspend(raw) };
        // SAFETY: The device is valid. This is the driver core's default, for the next driver.
        unsafe { bindings::spiflash_pm_runtime_allow(raw) };
    }
}

/// Whether a system suspend has got past the last of the callbacks of `device`.
pub fn is_system_asleep(device: &Device) -> bool {
    // SAFETY: The device is valid.
    unsafe { bindings::spiflash_is_noirq_suspended(device.as_raw()) }
}
