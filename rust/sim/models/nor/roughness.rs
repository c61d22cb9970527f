// SPDX-License-Identifier: GPL-2.0

//! How real chips differ from their datasheets, by logic captures of a Fidelix FM25Q32 and a
//! Winbond W25Q80DV.

use core::ops::RangeInclusive;

use super::state::{Nor, Work};
use crate::models::{micros, Allocator, BusyTime, Nanos, Random};

/// How far apart WEL and BUSY fall. The captures show only that a poll can come in between.
const WEL_SKEW: Nanos = micros(5);

// The captured times, in percent of the typical ones. A program's are for its share of a page.
const PROGRAM: RangeInclusive<u32> = 52..=72;
const QUICK_PROGRAM: RangeInclusive<u32> = 12..=52;
const QUICK_PROGRAM_ODDS: u32 = 16;
const ERASE: RangeInclusive<u32> = 37..=60;
const STATUS_WRITE: RangeInclusive<u32> = 23..=29;

/// When WEL falls at the end of an operation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WelFalls {
    /// With BUSY, as the datasheets say.
    #[default]
    Together,
    /// The status goes 03h, 01h, 00h.
    Early,
    /// The status goes 03h, 02h, 00h, and a Write Enable that comes in between is lost.
    Late,
    /// Early or late, at random.
    Either,
}

impl WelFalls {
    /// Each value, with its name in `flashsim` and in the device tree.
    pub const NAMES: [(&'static str, Self); 4] = [
        ("together", Self::Together),
        ("early", Self::Early),
        ("late", Self::Late),
        ("either", Self::Either),
    ];

    /// The value for one operation.
    pub(super) fn choose(self, random: &mut Random) -> Self {
        match self {
            Self::Either if random.below(2) == 0 => Self::Early,
            Self::Either => Self::Late,
            other => other,
        }
    }
}

/// The ways in which a model can be as rough as silicon.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Roughness {
    /// Typical times vary as captured, and that of a program grows with its length.
    pub measured_times: bool,
    /// When WEL falls.
    pub wel_falls: WelFalls,
}

impl<A: Allocator> Nor<A> {
    /// The settings, which may change at any time.
    pub fn roughness(&mut self) -> &mut Roughness {
        &mut self.options.roughness
    }

    /// The time of a program of `len` bytes, before [`Self::roughen`].
    pub(super) fn program_time(&self, len: usize) -> BusyTime {
        let (page, page_size) = (self.sheet.page_program_time, self.sheet.page_size);
        match len {
            _ if self.options.roughness.measured_times => BusyTime {
                typical_us: page.typical_us * page_size.min(len as u32) / page_size,
                ..page
            },
            1 => self.sheet.byte_program_time,
            _ => page,
        }
    }

    /// What `work` takes this once, if its datasheet gives it `time`.
    pub(super) fn roughen(&self, work: Work, time: BusyTime, random: &mut Random) -> BusyTime {
        let percents = match work {
            _ if !self.options.roughness.measured_times => return time,
            Work::Program(_) if random.below(QUICK_PROGRAM_ODDS) == 0 => QUICK_PROGRAM,
            Work::Program(_) => PROGRAM,
            Work::Erase(_) => ERASE,
            _ => STATUS_WRITE,
        };
        let percent = percents.start() + random.below(percents.end() - percents.start() + 1);
        let (hundreds, rest) = (time.typical_us / 100, time.typical_us % 100);
        BusyTime {
            typical_us: (hundreds * percent + rest * percent / 100).max(1),
            ..time
        }
    }

    /// Sets when WEL falls, for an operation that ends at `end`.
    pub(super) fn schedule_wel_fall(&mut self, wel_falls: WelFalls, end: Nanos) {
        self.modes.wel_falls_at = match wel_falls {
            WelFalls::Early => Some(end.saturating_sub(WEL_SKEW)),
            WelFalls::Late => Some(end.saturating_add(WEL_SKEW)),
            _ => None,
        };
    }
}
