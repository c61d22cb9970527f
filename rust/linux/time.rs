// SPDX-License-Identifier: GPL-2.0

//! The monotonic clock, and waiting.

use super::bindings;

/// Below this, going to sleep and waking up would cost more than the wait itself.
const SHORTEST_SLEEP_US: u32 = 5;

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
    // SAFETY: No preconditions. C divides, as Rust cannot on 32-bit ARM.
    unsafe { bindings::spiflash_ktime_to_us(bindings::ktime_get()) as u64 }
}

/// Waits at least `us` microseconds, and hardly longer.
pub fn sleep_us(us: u32) {
    if us < SHORTEST_SLEEP_US {
        // SAFETY: The delay is far below the longest that `udelay` takes.
        unsafe { bindings::spiflash_udelay(us as usize) }
    } else {
        let latest = us.saturating_add(us / SLACK_DIVISOR);
        // SAFETY: The range is in order.
        unsafe { bindings::spiflash_usleep_range(us as usize, latest as usize) }
    }
}

/// Lets another task run, if one is due. For long loops that may never sleep.
#[inline]
pub fn cond_resched() {
    // SAFETY: No preconditions.
    unsafe { bindings::spiflash_cond_resched() }
}
