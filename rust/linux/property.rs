// SPDX-License-Identifier: GPL-2.0

//! Device-tree properties. An absent one is `false` or `None`; a malformed one is `EINVAL`.

use super::error::{from_err_ptr, to_result};
use super::{bindings, borrow_c_str, c_pointer, char_ptr, compat::property::FwNode, prelude::*};
use core::ptr;

impl super::Wrapper for FwNode {
    type Raw = bindings::fwnode_handle;
}

/// The properties of one firmware node. A device without a node has none.
///
/// This is stricter than the `kernel` crate's `FwNode`, which reads the first of several values.
#[derive(Clone, Copy)]
pub struct Properties<'a>(Option<&'a FwNode>);

impl<'a> Properties<'a> {
    /// # Safety
    ///
    /// `node` must be null or valid for `'a`.
    pub(super) unsafe fn from_raw(node: *const bindings::fwnode_handle) -> Self {
        // SAFETY: The caller's promise. `FwNode` is a transparent wrapper.
        Self(unsafe { node.cast::<FwNode>().as_ref() })
    }

    /// Whether `compatible` is one of the node's compatible strings.
    pub fn is_compatible(self, compatible: &CStr) -> bool {
        // SAFETY: A valid node, and a C string.
        self.0.is_some_and(|node| unsafe {
            bindings::spiflash_fwnode_device_is_compatible(c_pointer(node), char_ptr(compatible))
        })
    }

    /// Whether the property exists, whatever its value.
    pub fn has(self, name: &CStr) -> bool {
        self.node_with(name).is_some()
    }

    /// A flag. In a device tree, one with a value is malformed: `flag = <0>` would otherwise mean
    /// yes. ACPI has no property without a value, so elsewhere 1 and 0 are yes and no.
    pub fn flag(self, name: &CStr) -> Result<bool> {
        let Some(node) = self.node_with(name) else {
            return Ok(false);
        };
        // SAFETY: A valid node.
        let takes_numbers = !unsafe { bindings::spiflash_is_of_node(c_pointer(node)) };
        match (self.u32(name), node.property_count_elem::<u8>(name)) {
            (Ok(Some(number @ (0 | 1))), _) if takes_numbers => Ok(number == 1),
            (Ok(_), _) | (_, Ok(1..)) => Err(EINVAL),
            _ if matches!(self.string(name), Ok(Some(_))) => Err(EINVAL),
            _ => Ok(true),
        }
    }

    /// Exactly one 32-bit cell.
    pub fn u32(self, name: &CStr) -> Result<Option<u32>> {
        let Some(node) = self.node_with(name) else {
            return Ok(None);
        };
        if node.property_count_elem::<u32>(name) != Ok(1) {
            return Err(EINVAL);
        }
        node.property_read(name).optional().map(Some).ok_or(EINVAL)
    }

    /// Exactly one string. Unlike `FwNode`, this does not copy it.
    pub fn string(self, name: &CStr) -> Result<Option<&'a CStr>> {
        let Some(node) = self.node_with(name) else {
            return Ok(None);
        };
        let read = bindings::fwnode_property_read_string_array;
        // SAFETY: A valid node, and a C string. Without a buffer the function only counts.
        if unsafe { read(c_pointer(node), char_ptr(name), ptr::null_mut(), 0) } != 1 {
            return Err(EINVAL);
        }
        let mut string = char_ptr(c"");
        // SAFETY: A valid node, a C string, and room for one pointer.
        to_result(unsafe { read(c_pointer(node), char_ptr(name), &mut string, 1) })?;
        // SAFETY: The string belongs to the node, which is valid for `'a`.
        Ok(Some(unsafe { borrow_c_str(string) }))
    }

    /// Whether a phandle property names this very node, rather than another.
    pub fn refers_to_itself(self, name: &CStr) -> Result<Option<bool>> {
        let Some(node) = self.node_with(name) else {
            return Ok(None);
        };
        with_target(node, name, |target| ptr::eq(target, node)).map(Some)
    }

    /// Whether the node that a phandle property names has the property `wanted`.
    pub fn target_has(self, name: &CStr, wanted: &CStr) -> bool {
        self.node_with(name).is_some_and(|node| {
            with_target(node, name, |target| target.property_present(wanted)) == Ok(true)
        })
    }

    fn node_with(self, name: &CStr) -> Option<&'a FwNode> {
        self.0.filter(|node| node.property_present(name))
    }
}

/// Calls `look` with the node that the phandle property `name` of `node` names.
fn with_target<T>(node: &FwNode, name: &CStr, look: impl FnOnce(&FwNode) -> T) -> Result<T> {
    // SAFETY: A valid node, and a C string.
    let target = unsafe { bindings::fwnode_find_reference(c_pointer(node), char_ptr(name), 0) };
    let target = from_err_ptr(target).map_err(|_| EINVAL)?;
    // SAFETY: The lookup took a reference. `FwNode` is a transparent wrapper.
    let seen = unsafe { target.cast::<FwNode>().as_ref() }.map(look);
    // SAFETY: This gives that reference back.
    unsafe { bindings::spiflash_fwnode_handle_put(target) };
    seen.ok_or(EINVAL)
}
