// SPDX-License-Identifier: GPL-2.0

//! The work queue that frees MTDs whose last user left after the driver did.

use crate::linux::{bindings, char_ptr, prelude::*, time};
use core::ptr;
use core::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::SeqCst};

const UNLOAD_POLL_US: u32 = 1000;
const POLLS_BEFORE_WARNING: u32 = 1000;

static QUEUE: AtomicPtr<bindings::workqueue_struct> = AtomicPtr::new(ptr::null_mut());
static TICKETS: AtomicUsize = AtomicUsize::new(0);

/// Owns the queue while the module is loaded.
pub(in crate::linux) struct Reaper(());

impl Reaper {
    pub(in crate::linux) fn start() -> Result<Self> {
        // SAFETY: No preconditions.
        let queue = unsafe { bindings::spiflash_alloc_ordered_workqueue() };
        if queue.is_null() {
            return Err(ENOMEM);
        }
        QUEUE.store(queue, SeqCst);
        Ok(Self(()))
    }
}

impl Drop for Reaper {
    fn drop(&mut self) {
        let queue = QUEUE.load(SeqCst);
        // Users of an MTD pin the module, so this is normally over at once. An NVMEM consumer
        // does not, and giving up on it would leave it calling into freed code.
        let mut polls = 0u32;
        while TICKETS.load(SeqCst) > 0 {
            polls = polls.saturating_add(1);
            if polls == POLLS_BEFORE_WARNING {
                let message = c"unloading waits for the drivers that hold NVMEM cells of its chips";
                // SAFETY: A C string.
                unsafe { bindings::spiflash_pr_warn(char_ptr(message)) };
            }
            time::sleep_us(UNLOAD_POLL_US);
        }
        QUEUE.store(ptr::null_mut(), SeqCst);
        // SAFETY: `start` made the queue, and no ticket is left to add to it. This waits until
        // the last work function has returned.
        unsafe { bindings::destroy_workqueue(queue) }
    }
}

/// Keeps the queue, and the module's code, in place for one MTD.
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
