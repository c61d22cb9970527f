// SPDX-License-Identifier: GPL-2.0

//! Devices of the driver model.

use super::{bindings, borrow_c_str, property::Properties};
use core::{ffi::CStr, ptr::NonNull};

/// A counted reference to a `struct device`.
///
/// # Invariants
///
/// The pointer owns one reference.
pub struct Device(NonNull<bindings::device>);

// SAFETY: Any thread may drop a reference to a device.
unsafe impl Send for Device {}
// SAFETY: The methods call only functions that any thread may call at any time.
unsafe impl Sync for Device {}

impl Device {
    /// Takes a new reference to `device`.
    ///
    /// # Safety
    ///
    /// `device` must point to a live device that is never renamed.
    pub(super) unsafe fn from_raw(device: *mut bindings::device) -> Self {
        // SAFETY: The caller's promise; `get_device` returns its argument.
        Self(unsafe { NonNull::new_unchecked(bindings::get_device(device)) })
    }

    /// Takes over a reference, such as the result of a lookup.
    ///
    /// # Safety
    ///
    /// `device` must be null, or own a reference to a device that is never renamed.
    pub(super) unsafe fn adopt(device: *mut bindings::device) -> Option<Self> {
        NonNull::new(device).map(Self)
    }

    pub(super) fn as_raw(&self) -> *mut bindings::device {
        self.0.as_ptr()
    }

    /// The name on its bus, such as `spi0.1`.
    pub fn name(&self) -> &CStr {
        // SAFETY: The name lives as long as the device, which is never renamed.
        unsafe { borrow_c_str(bindings::spiflash_dev_name(self.as_raw())) }
    }

    /// A reader for the properties of the device's firmware node. Without a node, all are absent.
    pub fn properties(&self) -> Properties<'_> {
        // SAFETY: A device's node is null or lives as long as the device.
        unsafe { Properties::from_raw(bindings::spiflash_dev_fwnode(self.as_raw())) }
    }
}

impl Clone for Device {
    fn clone(&self) -> Self {
        // SAFETY: Our own reference keeps the device alive.
        unsafe { Self::from_raw(self.as_raw()) }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: We own one reference.
        unsafe { bindings::put_device(self.as_raw()) }
    }
}
