// SPDX-License-Identifier: GPL-2.0

//! Notices a controller that clocks the chip faster than it was told to.
//!
//! No controller says what rate it really uses. But a read that takes less time than its clocks
//! need at the chip's limit has been clocked above that limit. Every other cost only adds time, so
//! there are no false alarms.

/// Shorter reads are mostly overhead, and would hide the rate.
pub(crate) const SHORTEST_TIMED_LEN: usize = 128;

/// A millisecond less a sixteenth, which allows for the error of a coarse timer.
const TOO_SHORT_NS: u64 = 937_500;

/// Adds reads up until they should have taken a millisecond, and then judges them together.
#[derive(Default)]
pub(crate) struct Speedometer {
    limit_khz: u32,
    clocks: u32,
    elapsed_ns: u32,
}

impl Speedometer {
    pub(crate) fn new(limit_hz: u32) -> Self {
        Self {
            limit_khz: limit_hz.div_ceil(1000),
            ..Self::default()
        }
    }

    /// Counts one read. Returns whether the reads so far have been too fast.
    pub(crate) fn add(&mut self, len: usize, lanes: u8, elapsed_ns: u64) -> bool {
        let bits = u32::try_from(len).unwrap_or(u32::MAX).saturating_mul(8);
        let clocks = bits.checked_div(lanes.into()).unwrap_or(0);
        let elapsed_ns = u32::try_from(elapsed_ns).unwrap_or(u32::MAX);
        self.clocks = self.clocks.saturating_add(clocks);
        self.elapsed_ns = self.elapsed_ns.saturating_add(elapsed_ns);
        if self.limit_khz == 0 || self.clocks < self.limit_khz {
            return false;
        }
        // Both sides are multiplied by the limit, to avoid a 64-bit division. Neither overflows.
        let taken = u64::from(self.elapsed_ns).wrapping_mul(self.limit_khz.into());
        let too_short = u64::from(self.clocks).wrapping_mul(TOO_SHORT_NS);
        (self.clocks, self.elapsed_ns) = (0, 0);
        taken < too_short
    }
}
