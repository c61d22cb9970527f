// SPDX-License-Identifier: GPL-2.0

//! Nodes of the device tree. A kernel without one has none.

use super::{bindings, char_ptr, prelude::*, property::Properties};
use core::ptr::{self, NonNull};
use core::{iter, mem::ManuallyDrop};

/// A counted reference to a node.
///
/// # Invariants
///
/// The pointer owns one reference.
#[derive(PartialEq, Eq)]
pub(super) struct Node(NonNull<bindings::device_node>);

// SAFETY: Any thread may drop a reference to a node.
unsafe impl Send for Node {}

impl Node {
    /// Takes a new reference.
    ///
    /// # Safety
    ///
    /// `node` must be null or valid.
    pub(super) unsafe fn get(node: *mut bindings::device_node) -> Option<Self> {
        // SAFETY: The caller's promise.
        NonNull::new(unsafe { bindings::spiflash_of_node_get(node) }).map(Self)
    }

    /// The node in which the boot loader leaves the kernel's command line.
    pub(super) fn chosen() -> Option<Self> {
        // SAFETY: A C string. The node comes with a reference.
        let node = unsafe { bindings::spiflash_of_find_node_by_path(char_ptr(c"/chosen")) };
        NonNull::new(node).map(Self)
    }

    pub(super) fn as_raw(&self) -> *mut bindings::device_node {
        self.0.as_ptr()
    }

    /// Hands the reference to C.
    pub(super) fn into_raw(self) -> *mut bindings::device_node {
        ManuallyDrop::new(self).as_raw()
    }

    pub(super) fn properties(&self) -> Properties<'_> {
        // SAFETY: The type's invariant.
        let node = unsafe { bindings::spiflash_of_fwnode_handle(self.as_raw()) };
        // SAFETY: The handle is part of the node, whose properties stay for as long as it does.
        unsafe { Properties::from_raw(node) }
    }

    pub(super) fn parent(&self) -> Option<Self> {
        // SAFETY: The type's invariant. The parent comes with a reference.
        NonNull::new(unsafe { bindings::spiflash_of_get_parent(self.as_raw()) }).map(Self)
    }

    /// The children, disabled ones too.
    pub(super) fn children(&self) -> impl Iterator<Item = Self> + '_ {
        let after = |previous: Option<Self>| {
            let previous = previous.map_or(ptr::null_mut(), Self::into_raw);
            // SAFETY: `previous` is null or a child, whose reference is traded for the next one's.
            let next = unsafe { bindings::spiflash_of_get_next_child(self.as_raw(), previous) };
            NonNull::new(next).map(Self)
        };
        iter::successors(after(None), move |child| after(Some(child.clone())))
    }

    /// The name, without the unit address.
    pub(super) fn name(&self) -> Option<&CStr> {
        self.properties().string(c"name").ok().flatten()
    }

    /// The number of the alias, such as `mtd3`, that has this `stem` and names the node.
    pub(super) fn alias(&self, stem: &CStr) -> Option<i32> {
        // SAFETY: The type's invariant, and a C string.
        let number = unsafe { bindings::spiflash_of_alias_get_id(self.as_raw(), char_ptr(stem)) };
        (number >= 0).then_some(number)
    }

    /// The first address and size in `reg`, as they are written.
    pub(super) fn reg(&self) -> Option<(u64, u64)> {
        let (mut address, mut size) = (0, 0);
        let read = bindings::spiflash_of_property_read_reg;
        // SAFETY: The type's invariant, and two places to write to.
        let status = unsafe { read(self.as_raw(), &mut address, &mut size) };
        (status == 0).then_some((address, size))
    }
}

impl Clone for Node {
    fn clone(&self) -> Self {
        // SAFETY: The type's invariant.
        unsafe { bindings::spiflash_of_node_get(self.as_raw()) };
        Self(self.0)
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        // SAFETY: The type's invariant.
        unsafe { bindings::spiflash_of_node_put(self.as_raw()) }
    }
}
