// SPDX-License-Identifier: GPL-2.0

//! Makes simulated work take its time.

use crate::linux::time::{now_ns, sleep_us};
use crate::models::Nanos;

const NANOS_PER_MICRO: u32 = 1_000;

/// What a sleep may take beyond its length and its slack.
const WAKE_UP_US: u32 = 4;
/// A sleep's slack is less than its length divided by this.
const SLACK_DIVISOR: u32 = 255;
/// A shorter one would save the processor nothing.
const SHORTEST_SLEEP_US: u32 = 5;

/// Returns at `deadline`, never before, and tells the time then. Only the last moments are spun.
#[inline]
pub(crate) fn wait_until(deadline: Nanos) -> Nanos {
    loop {
        let now = now_ns();
        if now >= deadline {
            return now;
        }
        let left_us = u32::try_from(deadline - now).unwrap_or(u32::MAX) / NANOS_PER_MICRO;
        if left_us >= SHORTEST_SLEEP_US + WAKE_UP_US {
            sleep_us(left_us - left_us / SLACK_DIVISOR - WAKE_UP_US);
        }
    }
}
