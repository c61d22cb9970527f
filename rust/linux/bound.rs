// SPDX-License-Identifier: GPL-2.0

//! What a driver may do with a device only while it is bound to it.

use super::error::to_result;
use super::{bindings, of, prelude::*, property::Properties};
use core::{ops::Deref, ptr};
use kernel::ffi::c_void;

/// A device that cannot be unbound or deleted while this lives. A bus lends one to `probe`.
///
/// A reference to a device keeps its memory and no more: its firmware node, its platform data and
/// its parent's driver may all go when it is unregistered.
///
/// # Invariants
///
/// Each of `nodes` is null or owns a reference.
pub struct Bound {
    device: Device,
    /// The firmware node, and the software node behind it. `spi_unregister_device` gives up the
    /// device's own references before it waits for a probe to end.
    nodes: [*mut bindings::fwnode_handle; 2],
}

impl Bound {
    /// # Safety
    ///
    /// Neither unbinding nor `device_del` may get past taking the device's lock while this lives.
    pub(super) unsafe fn new(device: Device) -> Self {
        // SAFETY: The device is valid.
        let first = unsafe { bindings::spiflash_dev_fwnode(device.as_raw()) };
        // SAFETY: It is null, or the node of a registered device.
        let second = unsafe { bindings::spiflash_fwnode_secondary(first) };
        // SAFETY: Each is null, or a node of a registered device.
        let nodes = [first, second].map(|node| unsafe { bindings::fwnode_handle_get(node) });
        Self { device, nodes }
    }

    /// A reader for the properties of the device's firmware node. Without a node, all are absent.
    pub fn properties(&self) -> Properties<'_> {
        // SAFETY: We hold the nodes, and their maker keeps their data until the device is deleted.
        unsafe { Properties::from_raw(self.nodes[0]) }
    }

    /// The device's node, if it comes from the device tree.
    pub(super) fn of_node(&self) -> Option<of::Node> {
        // SAFETY: The device is valid.
        let node = unsafe { (*self.as_raw()).of_node };
        // SAFETY: It is null, or the first of our nodes.
        unsafe { of::Node::get(node) }
    }

    /// The module that drives the nearest device above this one that has a driver; null if that is
    /// built in. It stays loaded while this device is bound.
    pub(super) fn controller_module(&self) -> *mut bindings::module {
        // SAFETY: The device is valid.
        let mut above = unsafe { (*self.as_raw()).parent };
        while !above.is_null() {
            // SAFETY: A registered device holds its parent.
            let driver = unsafe { (*above).driver };
            if !driver.is_null() {
                // SAFETY: A controller deletes its devices before it is unbound.
                return unsafe { (*driver).owner };
            }
            // SAFETY: A registered device holds its parent.
            above = unsafe { (*above).parent };
        }
        ptr::null_mut()
    }

    /// Drops `value` when the device is unbound, or at once if that cannot be arranged.
    pub(super) fn drop_at_unbind<T: Send + 'static>(&self, value: T) -> Result {
        /// # Safety
        ///
        /// `value` must come from a `KBox<T>`, and not be used again.
        unsafe extern "C" fn release<T>(value: *mut c_void) {
            // SAFETY: The caller's promise.
            drop(unsafe { KBox::<T>::from_raw(value.cast()) });
        }
        let value = KBox::into_raw(KBox::new(value, GFP_KERNEL)?).cast();
        let add = bindings::spiflash_devm_add_action_or_reset;
        // SAFETY: The device is bound, so the driver core calls `release` exactly once.
        to_result(unsafe { add(self.as_raw(), Some(release::<T>), value) })
    }
}

impl Deref for Bound {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.device
    }
}

impl Drop for Bound {
    fn drop(&mut self) {
        for node in self.nodes {
            // SAFETY: The type's invariant.
            unsafe { bindings::spiflash_fwnode_handle_put(node) };
        }
    }
}
