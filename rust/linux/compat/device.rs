// SPDX-License-Identifier: GPL-2.0

//! Methods that the `kernel` crate's `Device` gained late. Where it has one, its own is used.

#![allow(dead_code)] // On a kernel that has them all.

use crate::linux::{bindings, borrow_c_str, c_pointer, char_ptr};
use core::{ffi::CStr, fmt, ptr};
use kernel::device::Device;

#[cfg(has_aref_module)]
pub(in crate::linux) use kernel::sync::aref::ARef;
#[cfg(not(has_aref_module))]
pub(in crate::linux) use kernel::types::ARef;

/// Rust prefers a type's own method to a trait's, so each of these yields to the kernel's.
pub(in crate::linux) trait LateMethods {
    fn name(&self) -> &CStr;
    fn pr_err(&self, message: fmt::Arguments<'_>);
    fn pr_warn(&self, message: fmt::Arguments<'_>);
    fn pr_info(&self, message: fmt::Arguments<'_>);
}

impl LateMethods for Device {
    fn name(&self) -> &CStr {
        // SAFETY: The device is valid.
        let name = unsafe { bindings::spiflash_dev_name(c_pointer(self)) };
        // SAFETY: The name lives as long as the device: `linux::Device` holds none that is renamed.
        unsafe { borrow_c_str(name) }
    }

    fn pr_err(&self, message: fmt::Arguments<'_>) {
        print(c"\x013", self, message);
    }

    fn pr_warn(&self, message: fmt::Arguments<'_>) {
        print(c"\x014", self, message);
    }

    fn pr_info(&self, message: fmt::Arguments<'_>) {
        print(c"\x016", self, message);
    }
}

/// `level` is one of the `KERN_*` prefixes.
fn print(level: &CStr, device: &Device, message: fmt::Arguments<'_>) {
    let message = ptr::from_ref(&message).cast();
    // SAFETY: The device is valid, and `message` points to the `Arguments` that `%pA` expects.
    unsafe { bindings::spiflash_dev_printk(char_ptr(level), c_pointer(device), message) }
}
