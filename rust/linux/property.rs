// SPDX-License-Identifier: GPL-2.0

//! Device-tree properties. An absent one is `false` or `None`; a malformed one is `EINVAL`.

use super::error::{from_err_ptr, to_result};
use super::{bindings, borrow_c_str, char_ptr, prelude::*};
use core::{marker::PhantomData, ptr};
use kernel::ffi::{c_char, c_int};

/// The type of `fwnode_property_read_*_array`. With a null buffer it returns the element count.
type ReadArray<T> =
    unsafe extern "C" fn(*const bindings::fwnode_handle, *const c_char, *mut T, usize) -> c_int;

/// The properties of one firmware node.
///
/// # Invariants
///
/// `node` is null, which the C functions take for a node without properties, or valid for `'a`.
#[derive(Clone, Copy)]
pub struct Properties<'a> {
    node: *const bindings::fwnode_handle,
    owner: PhantomData<&'a Device>,
}

impl<'a> Properties<'a> {
    /// # Safety
    ///
    /// `node` must be null or valid for `'a`.
    pub(super) unsafe fn from_raw(node: *const bindings::fwnode_handle) -> Self {
        Self {
            node,
            owner: PhantomData,
        }
    }

    /// Whether `compatible` is one of the node's compatible strings.
    pub fn is_compatible(self, compatible: &CStr) -> bool {
        // SAFETY: The type's invariant, and a C string.
        unsafe { bindings::spiflash_fwnode_device_is_compatible(self.node, char_ptr(compatible)) }
    }

    /// Whether the property exists, whatever its value.
    pub fn has(self, name: &CStr) -> bool {
        // SAFETY: The type's invariant, and a C string.
        unsafe { bindings::fwnode_property_present(self.node, char_ptr(name)) }
    }

    /// A flag. One with a value is malformed: `flag = <0>` would otherwise mean yes.
    pub fn flag(self, name: &CStr) -> Result<bool> {
        if !self.has(name) {
            return Ok(false);
        }
        if self.count(name, bindings::fwnode_property_read_u8_array) > 0 {
            return Err(EINVAL);
        }
        Ok(true)
    }

    /// Exactly one 32-bit cell.
    pub fn u32(self, name: &CStr) -> Result<Option<u32>> {
        self.single(name, bindings::fwnode_property_read_u32_array, 0)
    }

    /// Exactly one string.
    pub fn string(self, name: &CStr) -> Result<Option<&'a CStr>> {
        let read = bindings::fwnode_property_read_string_array;
        let string = self.single(name, read, char_ptr(c""))?;
        // SAFETY: The string belongs to the node, which is valid for `'a`.
        Ok(string.map(|string| unsafe { borrow_c_str(string) }))
    }

    /// Whether a phandle property names this very node, rather than another.
    pub fn refers_to_itself(self, name: &CStr) -> Result<Option<bool>> {
        if !self.has(name) {
            return Ok(None);
        }
        // SAFETY: The type's invariant, and a C string.
        let target = unsafe { bindings::fwnode_find_reference(self.node, char_ptr(name), 0) };
        let target = from_err_ptr(target).map_err(|_| EINVAL)?;
        let is_itself = ptr::eq(target, self.node);
        // SAFETY: The lookup took a reference.
        unsafe { bindings::spiflash_fwnode_handle_put(target) };
        Ok(Some(is_itself))
    }

    fn count<T>(self, name: &CStr, read: ReadArray<T>) -> c_int {
        // SAFETY: The type's invariant, and a C string; without a buffer nothing is written.
        unsafe { read(self.node, char_ptr(name), ptr::null_mut(), 0) }
    }

    fn single<T>(self, name: &CStr, read: ReadArray<T>, mut value: T) -> Result<Option<T>> {
        if !self.has(name) {
            return Ok(None);
        }
        if self.count(name, read) != 1 {
            return Err(EINVAL);
        }
        // SAFETY: The type's invariant, a C string, and room for one element.
        to_result(unsafe { read(self.node, char_ptr(name), &mut value, 1) })?;
        Ok(Some(value))
    }
}
