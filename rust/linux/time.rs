// SPDX-License-Identifier: GPL-2.0

//! The monotonic clock, and waiting.

use super::bindings;

/// Below this, going to sleep and waking up would cost more than the wait itself.
const SHORTEST_SLEEP_US: u32 = 5;

/// About how long the kernel takes to wake a task. A sleep ends this much early.
const WAKING_US: u32 = 3;

/// A sleep may run over by its length divided by this, so that the kernel can merge timers.
const SLACK_DIVISOR: u32 = 256;

/// Nanoseconds on the monotonic clock.
#[inline]
pub fn now_ns() -> u64 {
    // SAFETY: No preconditions.
    unsafe { bindings::ktime_get() as u64 }
}

/// Microseconds on the monotonic clock.
#[inline]
pub fn now_us() -> u64 {
    // SAFETY: No preconditions. The helper is C, as Rust has no 64-bit division on ARM32.
    unsafe { bindings::spiflash_ktime_to_us(now_ns() as i64) as u64 }
}

/// Waits at least `us` microseconds, and hardly longer.
///
/// Without high-resolution timers a sleep lasts until the next tick, so the last tick's worth is
/// spent watching the clock, and yielding to other tasks.
pub fn sleep_us(us: u32) {
    let end_ns = now_ns().saturating_add(u64::from(us).saturating_mul(1000));
    // SAFETY: No preconditions.
    let resolution_us = unsafe { bindings::spiflash_hrtimer_resolution() } / 1000;
    let asleep_us = us.saturating_sub(resolution_us.saturating_add(WAKING_US));
    if asleep_us >= SHORTEST_SLEEP_US {
        let latest_us = asleep_us.saturating_add(asleep_us / SLACK_DIVISOR);
        // SAFETY: The range is in order.
        unsafe { bindings::spiflash_usleep_range(asleep_us as usize, latest_us as usize) }
    }
    while now_ns() < end_ns {
        cond_resched();
    }
}

/// Lets another task run, if one is due. For long loops that may never sleep.
#[inline]
pub fn cond_resched() {
    // SAFETY: No preconditions.
    unsafe { bindings::spiflash_cond_resched() }
}
