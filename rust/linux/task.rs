// SPDX-License-Identifier: GPL-2.0

//! The running task.

use super::bindings;

/// Tells tasks apart for as long as they live, and gives no access to them.
#[derive(Clone, Copy, Eq, PartialEq)]
pub struct Id(usize);

/// The task that calls this.
pub fn current() -> Id {
    // SAFETY: No preconditions.
    Id(unsafe { bindings::spiflash_current() } as usize)
}

/// Whether a fatal signal waits for this task to return.
pub fn is_being_killed() -> bool {
    // SAFETY: No preconditions.
    unsafe { bindings::spiflash_fatal_signal_pending() }
}

/// Whether this is a task that calls drivers' suspend and resume callbacks, while the system is on
/// its way to sleep or back.
pub fn runs_pm_callbacks() -> bool {
    // SAFETY: No preconditions.
    unsafe { bindings::spiflash_current_runs_pm_callbacks() }
}
