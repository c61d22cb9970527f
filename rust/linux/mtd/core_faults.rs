// SPDX-License-Identifier: GPL-2.0

//! Every place that writes to a field that the MTD core keeps for itself, each with the fault that
//! makes it necessary. Unless it says otherwise, Linux 6.12 and 7.3 both have that fault.
//!
//! One fault has no remedy here. The virtual concatenation of 7.3 (`part-concat-next`) keeps its
//! partitions without holding them, and is not taken apart when their master goes. As with any
//! other driver, such a chip must stay bound.

use super::shared::Shared;
use crate::linux::bindings::{self, mtd_info, nvmem_device};
use crate::linux::char_ptr;
use core::ptr::{self, addr_of_mut};
use core::sync::atomic::Ordering;

/// Leaves the NVMEM device of an MTD for the caller to unregister.
///
/// The fault: the core unregisters it without learning whether a consumer keeps it alive.
///
/// # Safety
///
/// `mtd` must be registered, and the core's table lock be held.
pub(super) unsafe fn take_nvmem(mtd: *mut mtd_info) -> *mut nvmem_device {
    // SAFETY: The caller's promise. The core reads the field only under that lock.
    unsafe { addr_of_mut!((*mtd).nvmem).replace(ptr::null_mut()) }
}

/// Like [`take_nvmem`], for the OTP areas. The core would also unregister them anew each time that
/// `mtd_device_unregister` is called, as it never clears the pointers.
///
/// # Safety
///
/// `master` must be valid, and no other task be registering or unregistering it.
pub(super) unsafe fn take_otp_nvmems(master: *mut mtd_info) -> [*mut nvmem_device; 2] {
    // SAFETY: The caller's promise.
    unsafe {
        [
            addr_of_mut!((*master).otp_user_nvmem).replace(ptr::null_mut()),
            addr_of_mut!((*master).otp_factory_nvmem).replace(ptr::null_mut()),
        ]
    }
}

/// Unregisters the user OTP area's NVMEM device if the first read of the factory area has failed.
///
/// The fault, in 6.12.117 but not in 6.12.121 or 7.3: if that read fails during registration, the
/// core unregisters the user area's NVMEM device twice. Here its pointer is cleared first.
pub(super) fn end_factory_read(shared: &Shared, has_failed: bool) {
    if shared.awaits_factory_read.swap(false, Ordering::Relaxed) && has_failed {
        // SAFETY: The registering task is the one in this call.
        unsafe {
            let [user, _] = take_otp_nvmems(shared.mtd());
            bindings::spiflash_nvmem_unregister(user);
        }
    }
}

/// Keeps the `struct device` of a master registered until it is unregistered once more.
///
/// The fault: the core wipes that device even while it has children, such as UBI's. It would
/// also hand the number to a successor, which UBI and JFFS2 then take for the MTD they have.
///
/// # Safety
///
/// `master` must be registered, and the core's table lock be held.
pub(super) unsafe fn keep_device(master: *mut mtd_info) {
    // SAFETY: The caller's promise; the core still has its own reference.
    unsafe { bindings::spiflash_kref_get(addr_of_mut!((*master).refcnt)) }
}

/// Renames a master that is being removed to `(unbound)`, and leaves a partition nameless.
///
/// The fault: a lookup by name finds a removed MTD that is still open, not its replacement.
///
/// # Safety
///
/// `mtd` must be valid, and the core's table lock be held.
pub(super) unsafe fn give_up_name(mtd: *mut mtd_info) {
    // SAFETY: The caller's promise. A partition owns its name, which has at least its NUL. Readers
    // without the lock see the old string or the new one, and both stay valid.
    unsafe {
        if (*mtd).parent.is_null() {
            addr_of_mut!((*mtd).name).write_volatile(char_ptr(c"(unbound)"));
        } else {
            (*mtd).name.cast_mut().write_volatile(0);
        }
    }
}

/// Gives its node back to a master that was added without one.
///
/// The fault: if an `mtdN` alias names the node and that number is taken, the core fails rather
/// than pick another. Only an MTD without a node gets past that.
///
/// # Safety
///
/// `master` must have just been added, and the core's table lock be held.
pub(super) unsafe fn restore_node(master: *mut mtd_info) {
    // SAFETY: The caller's promise. The core drops one reference when it releases the device.
    unsafe {
        let device = addr_of_mut!((*master).dev);
        if (*device).of_node.is_null() {
            (*device).of_node = bindings::spiflash_of_node_get((*(*device).parent).of_node);
        }
    }
}
