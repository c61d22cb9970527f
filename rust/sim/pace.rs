// SPDX-License-Identifier: GPL-2.0

//! Waiting, so that a simulated transfer takes as long as a real one.
//!
//! The model works during the wire time. A transfer of a few bytes is too short to hide that: on
//! the guest's virtual clock it takes about 0.4 µs too long, for every driver alike. Freeing a full
//! NAND block takes about 50 µs, which overlaps the next erase.

use crate::linux::controller::has_precise_timers;
use crate::linux::time::{now_ns, sleep_us};
use crate::models::Nanos;

const NANOS_PER_MICRO: u32 = 1_000;

/// What a sleep may take beyond its length and its slack.
const WAKE_UP_US: u32 = 4;
/// A sleep's slack is less than its length divided by this.
const SLACK_DIVISOR: u32 = 255;
/// A shorter sleep would save no processor time over spinning.
const SHORTEST_SLEEP_US: u32 = 5;
/// Turns of an empty loop between two looks at the clock, which an emulator finds slow. They take
/// well under a microsecond.
const SPINS: u32 = 100;

/// Waits until `deadline`, and returns the time then. It sleeps and spins for the last few
/// microseconds; without high-resolution timers it spins throughout.
#[inline]
pub(crate) fn wait_until(deadline: Nanos) -> Nanos {
    loop {
        let now = now_ns();
        if now >= deadline {
            return now;
        }
        let left_us = u32::try_from(deadline - now).unwrap_or(u32::MAX) / NANOS_PER_MICRO;
        if left_us >= SHORTEST_SLEEP_US + WAKE_UP_US && has_precise_timers() {
            sleep_us(left_us - left_us / SLACK_DIVISOR - WAKE_UP_US);
        } else if left_us > 0 {
            (0..SPINS).for_each(|turn| _ = core::hint::black_box(turn));
        }
    }
}
