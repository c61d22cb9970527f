// SPDX-License-Identifier: GPL-2.0

//! All that reaches into the MTD core's private state, each with the fault that makes it necessary.
//!
//! Linux 6.12 and 7.3 both have these faults. Each remedy is harmless on a kernel that has the fix.
//!
//! One fault has no remedy here. The virtual concatenation of 7.3 (`part-concat-next`) keeps its
//! partitions without holding them, and is not taken apart when their master goes. As with any
//! other driver, such a chip must stay bound.

use super::handle::Mtd;
use crate::linux::bindings::{self, mtd_info};
use crate::linux::{char_ptr, device::Device, of};
use core::ptr::{self, addr_of_mut, NonNull};

/// An MTD of which the core is telling its notifiers.
///
/// # Invariants
///
/// It is registered, and the core holds its table lock.
#[derive(Clone, Copy)]
pub(super) struct Announced<'a>(Mtd<'a>);

impl<'a> Announced<'a> {
    /// # Safety
    ///
    /// `mtd` must be the argument of a notifier call that lasts for `'a`, and have a valid master.
    pub(super) unsafe fn new(mtd: *mut mtd_info) -> Self {
        // SAFETY: The caller's promise.
        Self(unsafe { Mtd::from_raw(mtd) })
    }

    pub(super) fn mtd(self) -> Mtd<'a> {
        self.0
    }

    /// Leaves its NVMEM device, which may be null, for the caller to unregister.
    ///
    /// The fault: the core unregisters it without learning whether a consumer keeps it alive.
    pub(super) fn take_nvmem(self) -> *mut bindings::nvmem_device {
        // SAFETY: The MTD is valid.
        let field = unsafe { addr_of_mut!((*self.0.as_raw()).nvmem) };
        // SAFETY: The core reads the field only under its table lock.
        unsafe { field.replace(ptr::null_mut()) }
    }

    /// Becomes a user of it, who must call `put_mtd_device`. Fails only if nobody can be one.
    ///
    /// The fault: a removed partition stays in the table while its device has children, and could
    /// be opened with a reference count of zero.
    pub(super) fn open(self) -> Option<NonNull<mtd_info>> {
        // SAFETY: This form is for callers that hold the table lock.
        let status = unsafe { bindings::__get_mtd_device(self.0.as_raw()) };
        NonNull::new(self.0.as_raw()).filter(|_| status == 0)
    }

    /// Keeps its `struct device` registered until it is unregistered once more.
    ///
    /// The fault: the core wipes a master's device even while it has children, such as UBI's. It
    /// would also hand the number to a successor, which UBI and JFFS2 take for the MTD they have.
    pub(super) fn keep_device(self) {
        // SAFETY: The MTD is valid.
        let count = unsafe { addr_of_mut!((*self.0.as_raw()).refcnt) };
        // SAFETY: The core still has its own reference.
        unsafe { bindings::spiflash_kref_get(count) }
    }

    /// Renames a master that is being removed to `(unbound)`, and leaves a partition nameless.
    ///
    /// The fault: a lookup by name finds a removed MTD that is still open, not its replacement.
    pub(super) fn give_up_name(self) {
        // SAFETY: The MTD is valid.
        let field = unsafe { addr_of_mut!((*self.0.as_raw()).name) };
        if self.0.is_master() {
            // SAFETY: Readers without the lock see the old string or the new one, and both stay.
            unsafe { field.write_volatile(char_ptr(c"(unbound)")) };
        } else {
            // SAFETY: A partition's pointer never changes.
            let name = unsafe { field.read() };
            // SAFETY: A partition owns its name, which has at least its NUL.
            unsafe { name.cast_mut().write_volatile(0) };
        }
    }

    /// Gives `node` to an MTD that has just been added without one.
    ///
    /// The fault: if an `mtdN` alias names the node and that number is taken, the core fails rather
    /// than pick another. Only an MTD without a node gets past that.
    pub(super) fn restore_node(self, node: of::Node) {
        if self.0.node().is_none() {
            // SAFETY: Nobody can have opened it yet. The core drops the reference with the device.
            unsafe { (*self.0.device()).of_node = node.into_raw() };
        }
    }
}

/// Whether the core's table has an MTD of this number. Takes the table lock.
///
/// The fault: see [`Announced::restore_node`]. `get_mtd_device` misses a removed MTD that is open.
pub(super) fn is_number_taken(number: i32) -> bool {
    // SAFETY: No preconditions.
    let table_lock = unsafe { bindings::spiflash_mtd_table_mutex() };
    // SAFETY: The core's own mutex.
    unsafe { bindings::spiflash_mutex_lock(table_lock) };
    // SAFETY: We hold the table lock.
    let next = unsafe { bindings::__mtd_next_device(number) };
    // SAFETY: An MTD is valid while it is in the table.
    let is_taken = !next.is_null() && unsafe { (*next).index } == number;
    // SAFETY: Taken above.
    unsafe { bindings::mutex_unlock(table_lock) };
    is_taken
}

/// Whether the core still lists `master`, or a partition of it.
///
/// The fault: a user can add partitions to an MTD that has been unregistered.
pub(super) fn is_listed(master: Mtd<'_>) -> bool {
    // SAFETY: The MTD is valid.
    unsafe { bindings::spiflash_mtd_is_listed(master.as_raw()) }
}

/// Whether anyone besides the caller has a reference to `device`.
///
/// The fault: nothing tells the provider of an NVMEM device when its last consumer has gone.
pub(super) fn is_referenced_elsewhere(device: &Device) -> bool {
    // SAFETY: The device is valid.
    unsafe { bindings::spiflash_device_references(device.as_raw()) > 1 }
}
