// SPDX-License-Identifier: GPL-2.0

//! Removes the platform devices that partition parsing leaves behind.
//!
//! The core makes platform devices of nodes such as `nvmem-layout`, and never removes them, even
//! when registration fails (6.12 and 7.3). Each keeps its partition in the core's table for ever,
//! pointing to a master that may have been freed.

use super::shared::Shared;
use crate::linux::bindings::{self, device, mtd_info};
use core::ptr::addr_of_mut;
use kernel::ffi::{c_int, c_void};

/// Looks at one platform device, and ends the walk by returning other than zero.
type Visit = unsafe extern "C" fn(*mut device, *mut c_void) -> c_int;

/// # Safety
///
/// `visit` must take `context`, and the core's table lock not be held: a driver that is unbound
/// here may put an MTD.
unsafe fn remove_each(shared: &Shared, context: *mut c_void, visit: Visit) {
    // `of_platform_device_destroy` must not run twice at once for one device.
    let _alone = shared.description.platform_devices.lock();
    // SAFETY: The caller's promise. The walk holds each device while `visit` looks at it.
    unsafe { bindings::spiflash_for_each_platform_device(context, Some(visit)) };
}

/// Removes the platform devices of every node below the chip's.
///
/// # Safety
///
/// The core's table lock must not be held.
pub(super) unsafe fn remove_all(shared: &Shared) {
    /// # Safety
    ///
    /// `device` must be valid.
    unsafe extern "C" fn visit(device: *mut device, chip_node: *mut c_void) -> c_int {
        // SAFETY: The caller's promise. A device holds its node, and a node its parent.
        unsafe {
            let mut node = (*device).of_node;
            while !node.is_null() && (*node).parent != chip_node.cast() {
                node = (*node).parent;
            }
            if !node.is_null() {
                bindings::spiflash_of_platform_device_destroy(device);
            }
        }
        0
    }
    // SAFETY: The caller's promise, and a valid device.
    unsafe {
        let node = (*shared.description.parent.as_raw()).of_node;
        if !node.is_null() {
            remove_each(shared, node.cast(), visit);
        }
    }
}

/// Removes the platform devices that are children of `partition`.
///
/// # Safety
///
/// `partition` must be valid, and the core's table lock not be held.
pub(super) unsafe fn remove_children(shared: &Shared, partition: *mut mtd_info) {
    /// # Safety
    ///
    /// `device` must be valid.
    unsafe extern "C" fn visit(device: *mut device, parent: *mut c_void) -> c_int {
        // SAFETY: The caller's promise.
        unsafe {
            if is_child(device, parent) != 0 {
                bindings::spiflash_of_platform_device_destroy(device);
            }
        }
        0
    }
    // SAFETY: The caller's promise.
    unsafe { remove_each(shared, addr_of_mut!((*partition).dev).cast(), visit) }
}

/// # Safety
///
/// `partition` must be valid.
pub(super) unsafe fn has_children(partition: *mut mtd_info) -> bool {
    // SAFETY: The caller's promise. The walk holds each device while `is_child` looks at it.
    unsafe {
        let parent = addr_of_mut!((*partition).dev).cast();
        bindings::spiflash_for_each_platform_device(parent, Some(is_child)) > 0
    }
}

/// # Safety
///
/// `device` must be valid.
unsafe extern "C" fn is_child(device: *mut device, parent: *mut c_void) -> c_int {
    // SAFETY: The caller's promise.
    c_int::from(unsafe { (*device).parent } == parent.cast())
}
