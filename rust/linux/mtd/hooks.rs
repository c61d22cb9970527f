// SPDX-License-Identifier: GPL-2.0

//! What a module that registers MTDs keeps with the kernel for as long as it is loaded.
//!
//! An MTD may be given up in three kinds of callback, and unloading waits until each has returned:
//! the MTD core's `_put_device` and notifier run under its table lock, which unregistering the
//! notifier takes, and the work functions run on a queue that is drained last. (mtdblock puts a
//! device under its own lock instead, which removing the MTD takes.) No hold is given up from a
//! callback that nothing waits for, such as a device's release function.

use super::ticket::{Office, Ticket};
use super::{aliases, concat, dependents, parser, private::Announced, shared::Shared};
use crate::linux::{bindings, prelude::*};
use core::sync::atomic::Ordering;
use kernel::types::Opaque;

/// The module's MTD notifier, partition parser and work queue.
pub(in crate::linux) struct Hooks {
    notifier: KBox<Opaque<bindings::mtd_notifier>>,
    parser: KBox<Opaque<bindings::mtd_part_parser>>,
    office: Office,
}

// SAFETY: Any thread may unregister them.
unsafe impl Send for Hooks {}
// SAFETY: A shared reference allows nothing.
unsafe impl Sync for Hooks {}

impl Hooks {
    pub(in crate::linux) fn install() -> Result<Self> {
        let notifier = bindings::mtd_notifier {
            add: Some(added),
            remove: Some(removing),
            ..Default::default()
        };
        let hooks = Self {
            notifier: KBox::new(Opaque::new(notifier), GFP_KERNEL)?,
            parser: KBox::new(Opaque::new(parser::parser()), GFP_KERNEL)?,
            office: Office::open()?,
        };
        // SAFETY: The box stays until `drop` has unregistered the notifier.
        unsafe { bindings::register_mtd_user(hooks.notifier.get()) };
        // SAFETY: The box stays until `drop` has unregistered the parser.
        unsafe { bindings::spiflash_register_mtd_parser(hooks.parser.get()) };
        Ok(hooks)
    }
}

impl Drop for Hooks {
    fn drop(&mut self) {
        self.office.wait_for_tickets();
        // SAFETY: `install` registered it.
        unsafe { bindings::deregister_mtd_parser(self.parser.get()) };
        // SAFETY: `install` registered it.
        unsafe { bindings::unregister_mtd_user(self.notifier.get()) };
    }
}

/// # Safety
///
/// `mtd` must come from a notifier call that lasts for `'a`.
unsafe fn announced<'a>(mtd: *mut bindings::mtd_info) -> Option<Announced<'a>> {
    // Loading and unloading report every MTD in the table, even another driver's leftovers whose
    // master is gone. This module has none at those times.
    // SAFETY: At any other time the MTD is being added or removed, and so has a valid master.
    Ticket::any().then(|| unsafe { Announced::new(mtd) })
}

/// # Safety
///
/// Only for the MTD core to call.
unsafe extern "C" fn added(mtd: *mut bindings::mtd_info) {
    // SAFETY: This is a notifier call.
    let Some(added) = (unsafe { announced(mtd) }) else {
        return;
    };
    let Some(shared) = Shared::behind(added.mtd()) else {
        return concat::note(added.mtd());
    };
    shared.was_added.store(true, Ordering::Relaxed);
    if let Some(node) = aliases::missing_node(&shared.description, added.mtd()) {
        added.restore_node(node);
    }
}

/// Called for every MTD and partition just before the core drops its reference, whether the driver
/// is unbound, a user deletes a partition, or a registration fails half-way.
///
/// # Safety
///
/// Only for the MTD core to call.
unsafe extern "C" fn removing(mtd: *mut bindings::mtd_info) {
    // SAFETY: This is a notifier call.
    let Some(leaving) = (unsafe { announced(mtd) }) else {
        return;
    };
    // Whoever removes an MTD holds its master.
    let Some(shared) = Shared::behind(leaving.mtd()) else {
        return;
    };
    dependents::detach_from(shared, leaving);
    leaving.give_up_name();
    if leaving.mtd().is_master() && shared.has_other_holders() {
        leaving.keep_device();
    }
}
