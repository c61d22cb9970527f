// SPDX-License-Identifier: GPL-2.0

//! How often a request is tried again after a transient fault.

use super::Error;

/// The pause before each further try. A glitch on the bus needs none; a chip whose supply has
/// dipped needs it back, and then its power-up time.
const PAUSES_US: [u32; 4] = [0, 10_000, 20_000, 40_000];

/// The faults that one step of a request has met so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tries {
    failed: usize,
    has_timed_out: bool,
    latest: Option<Error>,
}

impl Tries {
    /// Whether `error` is a transient fault, and not merely the last try's going on.
    pub fn is_new(&self, error: Error) -> bool {
        error.may_pass() && (self.latest != Some(error) || error == Error::Timeout)
    }

    /// Counts a failed try. Returns the pause before the next one, or `None` to give up.
    pub fn after(&mut self, error: Error) -> Option<u32> {
        self.latest = Some(error);
        // A timeout may have taken seconds, so only the first one is retried.
        let timed_out_again =
            error == Error::Timeout && core::mem::replace(&mut self.has_timed_out, true);
        if !error.may_pass() || timed_out_again {
            return None;
        }
        let pause_us = PAUSES_US.get(self.failed).copied();
        self.failed = self.failed.saturating_add(1);
        pause_us
    }
}
