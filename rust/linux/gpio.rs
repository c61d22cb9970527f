// SPDX-License-Identifier: GPL-2.0

//! GPIO outputs, for a driver that consumes them.

use super::{bindings, char_ptr, error::from_err_ptr, prelude::*};
use core::ptr::NonNull;

/// An output line, which is ours until this is dropped and keeps its level afterwards.
///
/// # Invariants
///
/// The pointer came from `gpiod_get_optional`.
pub struct Output(NonNull<bindings::gpio_desc>);

// SAFETY: Any thread may set or put a line.
unsafe impl Send for Output {}
// SAFETY: A shared reference allows nothing.
unsafe impl Sync for Output {}

impl Output {
    /// The line that the property `<name>-gpios` names, if any, made inactive.
    ///
    /// Fails with `EPROBE_DEFER` until the line's own driver is bound.
    pub fn get_optional(device: &Bound, name: &'static CStr) -> Result<Option<Self>> {
        // SAFETY: A valid device, and a C string.
        let raw = unsafe { bindings::spiflash_gpiod_get_inactive(device.as_raw(), char_ptr(name)) };
        Ok(NonNull::new(from_err_ptr(raw)?).map(Self))
    }

    /// Makes the line active or inactive. The device tree says which level is which.
    pub fn set(&mut self, active: bool) {
        // SAFETY: The type's invariant.
        unsafe { bindings::spiflash_gpiod_set_value_cansleep(self.0.as_ptr(), active) }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        // SAFETY: The type's invariant; the line is not used again.
        unsafe { bindings::spiflash_gpiod_put(self.0.as_ptr()) }
    }
}
