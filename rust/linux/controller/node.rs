// SPDX-License-Identifier: GPL-2.0

//! Nodes below a device's own, in a device tree or an ACPI table.

use crate::linux::{bindings, borrow_c_str, char_ptr, prelude::*, property::Properties};
use core::ptr::{self, NonNull};

/// A counted reference to a firmware node.
///
/// # Invariants
///
/// The pointer owns one reference.
pub struct Node(NonNull<bindings::fwnode_handle>);

// SAFETY: Any thread may drop a reference to a node.
unsafe impl Send for Node {}
// SAFETY: Any thread may read a node at any time.
unsafe impl Sync for Node {}

impl Node {
    /// The child of `device`'s node that is called `name`.
    pub fn below(device: &Bound, name: &CStr) -> Option<Self> {
        // SAFETY: The device is valid.
        let parent = unsafe { bindings::spiflash_dev_fwnode(device.as_raw()) };
        // SAFETY: A bound device's node is valid or null, and a child comes with a reference.
        let child = unsafe { bindings::fwnode_get_named_child_node(parent, char_ptr(name)) };
        NonNull::new(child).map(Self)
    }

    /// The node's name with its unit address, such as `flash@0`; empty if it has none.
    pub fn name(&self) -> &CStr {
        // SAFETY: The node is valid.
        let name = unsafe { bindings::fwnode_get_name(self.as_raw()) };
        match name.is_null() {
            true => c"",
            // SAFETY: The name lives as long as the node.
            false => unsafe { borrow_c_str(name) },
        }
    }

    /// A reader for the node's properties, valid while this reference is held.
    pub fn properties(&self) -> Properties<'_> {
        // SAFETY: Our reference keeps the node valid.
        unsafe { Properties::from_raw(self.as_raw()) }
    }

    /// Visits the children that are not disabled, until a visit fails.
    ///
    /// The kernel's function for *available* children finds none of ACPI's data nodes on Linux
    /// 6.12, and this one passes over a device tree's disabled nodes too.
    pub fn for_each_child(&self, mut visit: impl FnMut(&Node) -> Result) -> Result {
        let mut previous = ptr::null_mut();
        loop {
            // SAFETY: `previous` is null or a child, whose reference this takes over.
            let next = unsafe { bindings::fwnode_get_next_child_node(self.as_raw(), previous) };
            let Some(child) = NonNull::new(next).map(Self) else {
                return Ok(());
            };
            visit(&child)?;
            previous = core::mem::ManuallyDrop::new(child).as_raw();
        }
    }

    pub(super) fn as_raw(&self) -> *mut bindings::fwnode_handle {
        self.0.as_ptr()
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        // SAFETY: We own one reference.
        unsafe { bindings::spiflash_fwnode_handle_put(self.as_raw()) }
    }
}
