// SPDX-License-Identifier: GPL-2.0

//! Removes the platform devices that partition parsing leaves behind.
//!
//! The core makes platform devices of nodes such as `nvmem-layout`, and never removes them, even
//! when registration fails (6.12 and 7.3). Each keeps its partition in the core's table for ever,
//! pointing to a master that may have been freed.

use super::{description::Description, handle::Mtd};
use crate::linux::bindings::{self, device};
use crate::linux::of::Node;
use core::{iter, ptr};
use kernel::ffi::{c_int, c_void};

/// Removes the platform devices of every node below the chip's.
///
/// A driver that is unbound here may put an MTD, which takes the core's table lock.
pub(super) fn remove_all(chip: &Description) {
    if let Some(top) = &chip.node {
        remove_each(chip, &|device| {
            let parent = device.node().and_then(|node| node.parent());
            iter::successors(parent, Node::parent).any(|above| above == *top)
        });
    }
}

/// Like [`remove_all`], for the children of `partition`.
pub(super) fn remove_children(chip: &Description, partition: Mtd<'_>) {
    remove_each(chip, &|device| device.is_child_of(partition));
}

pub(super) fn has_children(partition: Mtd<'_>) -> bool {
    any(&|device| device.is_child_of(partition))
}

fn remove_each(chip: &Description, is_wanted: Visit<'_>) {
    let _alone = chip.platform_devices.lock();
    any(&|device| {
        if is_wanted(device) {
            // SAFETY: The device is valid, and the lock keeps this from running twice at once.
            unsafe { bindings::spiflash_of_platform_device_destroy(device.0) };
        }
        false
    });
}

/// A platform device, which the walk of its bus holds.
struct Visited(*mut device);

impl Visited {
    fn node(&self) -> Option<Node> {
        // SAFETY: The device is valid.
        let node = unsafe { (*self.0).of_node };
        // SAFETY: A platform device holds its node, if it has one, until it is freed.
        unsafe { Node::get(node) }
    }

    fn is_child_of(&self, mtd: Mtd<'_>) -> bool {
        // SAFETY: The device is valid.
        mtd.device() == unsafe { (*self.0).parent }
    }
}

type Visit<'a> = &'a dyn Fn(&Visited) -> bool;

/// Visits the platform devices until `visit` says yes, and returns whether it has.
fn any(visit: Visit<'_>) -> bool {
    /// # Safety
    ///
    /// `device` must be a valid platform device, and `visit` point to a [`Visit`].
    unsafe extern "C" fn call(device: *mut device, visit: *mut c_void) -> c_int {
        // SAFETY: The caller's promise.
        let visit = unsafe { *visit.cast::<Visit<'_>>() };
        visit(&Visited(device)).into()
    }
    let visit = ptr::from_ref(&visit).cast_mut().cast();
    // SAFETY: The walk holds each device while `call` runs, and ends before `visit` does.
    unsafe { bindings::spiflash_for_each_platform_device(visit, Some(call)) > 0 }
}
