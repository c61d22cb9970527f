// SPDX-License-Identifier: GPL-2.0

//! Devices of the driver model.

#[allow(unused_imports)] // On a kernel that has them all.
use super::compat::device::LateMethods;
use super::{bindings, c_pointer, compat::device::ARef};
use core::{ffi::CStr, ptr::NonNull};

impl super::Wrapper for kernel::device::Device {
    type Raw = bindings::device;
}

/// The `kernel` crate's counted reference to a device, in a form that our bindings can use too.
///
/// It outlasts the device's removal, so the device's properties are in [`super::bound::Bound`].
#[derive(Clone)]
pub struct Device(pub(super) ARef<kernel::device::Device>);

impl Device {
    /// Takes a new reference to `device`.
    ///
    /// # Safety
    ///
    /// `device` must point to a live device that is never renamed.
    pub(super) unsafe fn from_raw(device: *mut bindings::device) -> Self {
        // SAFETY: The caller's promise.
        Self(unsafe { kernel::device::Device::get_device(device.cast()) })
    }

    /// Takes over a reference, such as the result of a lookup.
    ///
    /// # Safety
    ///
    /// `device` must be null, or own a reference to a device that is never renamed.
    pub(super) unsafe fn adopt(device: *mut bindings::device) -> Option<Self> {
        // SAFETY: The caller's promise. The `kernel` crate's type is a transparent wrapper.
        NonNull::new(device).map(|device| Self(unsafe { ARef::from_raw(device.cast()) }))
    }

    pub(super) fn as_raw(&self) -> *mut bindings::device {
        c_pointer(&*self.0)
    }

    /// The name on its bus, such as `spi0.1`.
    pub fn name(&self) -> &CStr {
        self.0.name()
    }
}
