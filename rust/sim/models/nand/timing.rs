// SPDX-License-Identifier: GPL-2.0

//! Clock limit, delays and busy periods (tables 16, 19 and 20).

use crate::models::{millis, share, BusyTime, Nanos};

/// The AC table's limit, which binds although the list of features says 104 MHz.
pub(super) const MAX_HZ: u32 = 80_000_000;

/// tVSL: chip select must stay high for this long after power comes.
pub(super) const SUPPLY_SETTLING: Nanos = millis(1);
/// tVSL and then tRES, during which OIP is set.
pub(super) const POWER_UP: Nanos = SUPPLY_SETTLING + millis(1);

/// tRD without ECC.
pub(super) const READ_RAW: BusyTime = at_most(30);
/// tPROG.
pub(super) const PROGRAM: BusyTime = BusyTime {
    typical_us: 400,
    max_us: 1_000,
};
/// tERS.
pub(super) const ERASE: BusyTime = BusyTime {
    typical_us: 4_000,
    max_us: 10_000,
};

/// A time for which the datasheet gives only a maximum, which then also serves as typical.
pub(super) const fn at_most(max_us: u32) -> BusyTime {
    BusyTime {
        typical_us: max_us,
        max_us,
    }
}

/// Why OIP is set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Activity {
    /// Power-up or RESET, which a RESET does not cut short.
    Starting,
    /// PAGE READ.
    Reading,
    /// PROGRAM EXECUTE.
    Programming,
    /// BLOCK ERASE.
    Erasing,
}

/// The latest busy period, which may be over.
#[derive(Clone, Copy)]
pub(super) struct Busy {
    /// What the chip does in it.
    pub activity: Activity,
    /// When OIP was set.
    pub from: Nanos,
    /// When OIP clears.
    pub until: Nanos,
}

impl Busy {
    /// A period of `duration` that starts at `from`.
    pub(super) fn new(activity: Activity, from: Nanos, duration: Nanos) -> Self {
        let until = from.saturating_add(duration);
        Self {
            activity,
            from,
            until,
        }
    }

    /// Whether the chip is still busy at `now`.
    pub(super) fn at(self, now: Nanos) -> bool {
        now < self.until
    }

    /// How much of the period has passed at `now`, in 256ths. `None` once it is over.
    pub(super) fn progress(self, now: Nanos) -> Option<u8> {
        let since_start = |time: Nanos| time.saturating_sub(self.from);
        self.at(now)
            .then(|| share(since_start(now), since_start(self.until)))
    }

    /// tRST for a RESET at `now`.
    pub(super) fn reset_time(self, now: Nanos) -> BusyTime {
        match self.activity {
            Activity::Programming if self.at(now) => at_most(10),
            Activity::Erasing if self.at(now) => at_most(500),
            _ => at_most(5),
        }
    }
}
