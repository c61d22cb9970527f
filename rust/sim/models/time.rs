// SPDX-License-Identifier: GPL-2.0

//! Time as the models see it. They have no clock of their own: every call says what time it is.

/// A point in time or a duration, in nanoseconds.
pub type Nanos = u64;

/// Converts microseconds to nanoseconds.
pub const fn micros(count: u32) -> Nanos {
    count as Nanos * 1_000
}

/// Converts milliseconds to nanoseconds.
pub const fn millis(count: u32) -> Nanos {
    count as Nanos * 1_000_000
}

/// `part` in 256ths of `whole`, at most 255.
pub fn share(part: Nanos, whole: Nanos) -> u8 {
    // Scaled down to 24 bits, since 32-bit processors lack a wider division.
    let scale = (u64::BITS - whole.leading_zeros()).saturating_sub(u32::BITS - u8::BITS);
    let part = (part.min(whole) >> scale) as u32;
    let share = (part << u8::BITS).checked_div((whole >> scale) as u32);
    share.map_or(0, |share| u8::try_from(share).unwrap_or(u8::MAX))
}

/// The rate of the serial clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock {
    hz: u32,
    /// Nanoseconds in fixed point, which spares 32-bit processors a 64-bit division.
    period: u32,
}

impl Clock {
    const FRACTION_BITS: u32 = 12;
    const PERIOD_AT_1_KHZ: u32 = 1_000_000 << Self::FRACTION_BITS;

    /// A clock of `hz`. Anything below 1 kHz takes as long as 1 kHz.
    pub fn new(hz: u32) -> Self {
        let khz = (hz / 1_000).max(1);
        let period = Self::PERIOD_AT_1_KHZ.div_ceil(khz);
        Self { hz, period }
    }

    /// The rate that was given to [`Self::new`].
    pub fn hz(self) -> u32 {
        self.hz
    }

    /// How long `clocks` cycles take, rounded up.
    pub fn duration(self, clocks: u32) -> Nanos {
        let round_up = (1 << Self::FRACTION_BITS) - 1;
        (Nanos::from(clocks) * Nanos::from(self.period) + round_up) >> Self::FRACTION_BITS
    }
}

/// The column of the datasheet that busy times follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Timing {
    /// The typical time.
    #[default]
    Typical,
    /// The longest time allowed.
    Max,
    /// 60 % of the typical time: no datasheet promises a minimum.
    Quick,
}

/// One row of a datasheet's table of busy times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BusyTime {
    /// The typical time in microseconds; the maximum where the datasheet gives no other.
    pub typical_us: u32,
    /// The maximum in microseconds.
    pub max_us: u32,
}

impl BusyTime {
    const QUICK_NANOS_PER_MICRO: Nanos = 600;

    /// The time in the column `timing`.
    pub fn under(self, timing: Timing) -> Nanos {
        match timing {
            Timing::Typical => micros(self.typical_us),
            Timing::Max => micros(self.max_us),
            Timing::Quick => Nanos::from(self.typical_us) * Self::QUICK_NANOS_PER_MICRO,
        }
    }
}
