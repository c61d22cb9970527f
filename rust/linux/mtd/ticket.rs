// SPDX-License-Identifier: GPL-2.0

//! The module's work queue, and the count of its MTDs, for which unloading waits.

use crate::linux::{bindings, char_ptr, prelude::*};
use core::ptr;
use core::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::SeqCst};

const UNLOAD_POLL_MS: u32 = 10;
const POLLS_BEFORE_WARNING: u32 = 100;

static QUEUE: AtomicPtr<bindings::workqueue_struct> = AtomicPtr::new(ptr::null_mut());
static TICKETS: AtomicUsize = AtomicUsize::new(0);

/// Tickets can be had while this lives. Dropping it waits for them, and then for their work.
pub(super) struct Office(());

impl Office {
    pub(super) fn open() -> Result<Self> {
        // SAFETY: No preconditions.
        let queue = unsafe { bindings::spiflash_alloc_ordered_workqueue() };
        if queue.is_null() {
            return Err(ENOMEM);
        }
        QUEUE.store(queue, SeqCst);
        Ok(Self(()))
    }

    /// An MTD's holders normally pin the module, but those found during unloading cannot. There is
    /// no timeout, or they would call into freed code.
    pub(super) fn wait_for_tickets(&self) {
        let mut polls = 0u32;
        while Ticket::any() {
            polls = polls.saturating_add(1);
            if polls == POLLS_BEFORE_WARNING {
                let message = c"unloading waits for the drivers that hold NVMEM cells of its chips";
                // SAFETY: A C string.
                unsafe { bindings::spiflash_pr_warn(char_ptr(message)) };
            }
            // SAFETY: No lock is held, so the task may be frozen.
            unsafe { bindings::spiflash_sleep_freezable(UNLOAD_POLL_MS) };
        }
    }
}

impl Drop for Office {
    fn drop(&mut self) {
        let queue = QUEUE.swap(ptr::null_mut(), SeqCst);
        self.wait_for_tickets();
        // SAFETY: `open` made the queue, and no ticket is left to add to it.
        unsafe { bindings::destroy_workqueue(queue) };
    }
}

/// Each MTD has one.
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

    /// Whether this module has an MTD.
    pub(super) fn any() -> bool {
        TICKETS.load(SeqCst) > 0
    }

    /// The queue, valid while the ticket lives. It runs one work at a time.
    pub(super) fn queue(&self) -> *mut bindings::workqueue_struct {
        self.0
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        TICKETS.fetch_sub(1, SeqCst);
    }
}
