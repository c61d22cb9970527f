// SPDX-License-Identifier: GPL-2.0

//! As much of the `kernel` crate's `FwNode` as we use, for a kernel that lacks it.

use crate::linux::error::{to_length, to_result};
use crate::linux::{bindings, c_pointer, char_ptr, prelude::*};
use core::ptr;
use kernel::ffi::{c_char, c_int};
use kernel::types::Opaque;

/// The type of `fwnode_property_read_*_array`. With a null buffer it returns the element count.
type ReadArray<T> =
    unsafe extern "C" fn(*const bindings::fwnode_handle, *const c_char, *mut T, usize) -> c_int;

/// An integer that a property can hold.
pub(in crate::linux) trait PropertyInt: Default {
    const READ: ReadArray<Self>;
}

impl PropertyInt for u8 {
    const READ: ReadArray<Self> = bindings::fwnode_property_read_u8_array;
}

impl PropertyInt for u32 {
    const READ: ReadArray<Self> = bindings::fwnode_property_read_u32_array;
}

/// A `struct fwnode_handle`.
#[repr(transparent)]
pub(in crate::linux) struct FwNode(Opaque<bindings::fwnode_handle>);

impl FwNode {
    pub(in crate::linux) fn property_present(&self, name: &CStr) -> bool {
        // SAFETY: A valid node, and a C string.
        unsafe { bindings::fwnode_property_present(c_pointer(self), char_ptr(name)) }
    }

    pub(in crate::linux) fn property_count_elem<T: PropertyInt>(
        &self,
        name: &CStr,
    ) -> Result<usize> {
        // SAFETY: A valid node, and a C string; without a buffer nothing is written.
        let count = unsafe { T::READ(c_pointer(self), char_ptr(name), ptr::null_mut(), 0) };
        to_length(count as isize)
    }

    pub(in crate::linux) fn property_read<T: PropertyInt>(&self, name: &CStr) -> PropertyGuard<T> {
        let mut value = T::default();
        // SAFETY: A valid node, a C string, and room for one element.
        let status = unsafe { T::READ(c_pointer(self), char_ptr(name), &mut value, 1) };
        PropertyGuard(to_result(status).map(|()| value))
    }
}

/// The outcome of reading a property.
pub(in crate::linux) struct PropertyGuard<T>(Result<T>);

impl<T> PropertyGuard<T> {
    pub(in crate::linux) fn optional(self) -> Option<T> {
        self.0.ok()
    }
}
