// SPDX-License-Identifier: GPL-2.0

//! What a module that registers MTDs keeps with the kernel for as long as it is loaded.
//!
//! An MTD may be given up in three kinds of callback, and unloading waits until each has returned:
//! the MTD core's `_put_device` and notifier run under its table lock, which unregistering the
//! notifier takes, and the work functions run on a queue that is drained last. (mtdblock puts a
//! device under its own lock instead, which removing the MTD takes.) No hold is given up from a
//! callback that nothing waits for, such as a device's release function.

use super::{core_faults, dependents, names, shared::Shared};
use crate::linux::{bindings, char_ptr, prelude::*};
use core::ptr::{self, addr_of_mut};
use core::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::SeqCst};
use kernel::types::Opaque;

const UNLOAD_POLL_MS: u32 = 10;
const POLLS_BEFORE_WARNING: u32 = 100;

static QUEUE: AtomicPtr<bindings::workqueue_struct> = AtomicPtr::new(ptr::null_mut());
static TICKETS: AtomicUsize = AtomicUsize::new(0);

struct Raw {
    notifier: bindings::mtd_notifier,
    parser: bindings::mtd_part_parser,
}

/// The module's work queue, MTD notifier and partition parser.
pub(in crate::linux) struct Hooks(KBox<Opaque<Raw>>);

// SAFETY: Any thread may unregister them.
unsafe impl Send for Hooks {}
// SAFETY: A shared reference allows nothing.
unsafe impl Sync for Hooks {}

impl Hooks {
    pub(in crate::linux) fn install() -> Result<Self> {
        let raw = Raw {
            notifier: bindings::mtd_notifier {
                add: Some(added),
                remove: Some(removing),
                ..Default::default()
            },
            parser: names::parser(),
        };
        let raw = KBox::new(Opaque::new(raw), GFP_KERNEL)?;
        // SAFETY: The box stays until `drop` has unregistered what is in it.
        unsafe {
            let queue = bindings::spiflash_alloc_ordered_workqueue();
            if queue.is_null() {
                return Err(ENOMEM);
            }
            QUEUE.store(queue, SeqCst);
            bindings::register_mtd_user(addr_of_mut!((*raw.get()).notifier));
            bindings::spiflash_register_mtd_parser(addr_of_mut!((*raw.get()).parser));
        }
        Ok(Self(raw))
    }
}

impl Drop for Hooks {
    fn drop(&mut self) {
        // An MTD's holders normally pin the module, but those found during unloading cannot. Wait
        // for them with no timeout, or they would call into freed code.
        let mut polls = 0u32;
        while TICKETS.load(SeqCst) > 0 {
            polls = polls.saturating_add(1);
            if polls == POLLS_BEFORE_WARNING {
                let message = c"unloading waits for the drivers that hold NVMEM cells of its chips";
                // SAFETY: A C string.
                unsafe { bindings::spiflash_pr_warn(char_ptr(message)) };
            }
            // SAFETY: No lock is held, so the task may be frozen.
            unsafe { bindings::spiflash_sleep_freezable(UNLOAD_POLL_MS) };
        }
        // SAFETY: `install` made all three, and no ticket is left to add to the queue.
        unsafe {
            bindings::deregister_mtd_parser(addr_of_mut!((*self.0.get()).parser));
            bindings::unregister_mtd_user(addr_of_mut!((*self.0.get()).notifier));
            bindings::destroy_workqueue(QUEUE.swap(ptr::null_mut(), SeqCst));
        }
    }
}

/// The master of `mtd`, if this module registered it.
///
/// # Safety
///
/// `mtd` must come from a notifier call.
unsafe fn ours(mtd: *mut bindings::mtd_info) -> Option<ptr::NonNull<Shared>> {
    // Loading and unloading report every MTD in the table, even another driver's leftovers whose
    // master is gone. This module has none at those times.
    if TICKETS.load(SeqCst) == 0 {
        return None;
    }
    // SAFETY: An MTD that is being added or removed has a valid master.
    unsafe { Shared::behind(mtd) }
}

/// # Safety
///
/// Only for the MTD core to call.
unsafe extern "C" fn added(mtd: *mut bindings::mtd_info) {
    // SAFETY: The core holds its table lock, and whoever adds an MTD holds its master.
    unsafe {
        if ours(mtd).is_some_and(|shared| shared.as_ref().mtd() == mtd) {
            core_faults::restore_node(mtd);
        }
    }
}

/// Called for every MTD and partition just before the core drops its reference, whether the driver
/// is unbound, a user deletes a partition, or a registration fails half-way.
///
/// # Safety
///
/// Only for the MTD core to call.
unsafe extern "C" fn removing(mtd: *mut bindings::mtd_info) {
    // SAFETY: The core holds its table lock, and whoever removes an MTD holds its master.
    unsafe {
        let Some(shared) = ours(mtd) else { return };
        dependents::detach_from(shared, mtd);
        core_faults::give_up_name(mtd);
        if shared.as_ref().mtd() == mtd && shared.as_ref().has_other_holders() {
            core_faults::keep_device(mtd);
        }
    }
}

/// Each MTD has one. Module unloading waits in the `drop` of [`Hooks`] until none is left.
pub(super) struct Ticket(*mut bindings::workqueue_struct);

impl Ticket {
    pub(super) fn new() -> Result<Self> {
        TICKETS.fetch_add(1, SeqCst);
        let ticket = Self(QUEUE.load(SeqCst));
        if ticket.0.is_null() {
            return Err(ENODEV);
        }
        Ok(ticket)
    }

    /// The queue, valid while the ticket lives.
    pub(super) fn queue(&self) -> *mut bindings::workqueue_struct {
        self.0
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        TICKETS.fetch_sub(1, SeqCst);
    }
}
