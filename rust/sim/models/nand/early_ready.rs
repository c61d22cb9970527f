// SPDX-License-Identifier: GPL-2.0

//! A fault of some SPI NANDs: OIP is clear for an instant while the chip is still busy.
//!
//! That instant is the first poll within the busy period, so that no host can miss it by luck. In a
//! chip that always does it, it comes again after each poll that has found the chip busy.

use super::timing::Activity;
use crate::models::mishap::{Countdown, Task};
use crate::models::Among;

/// Which operations show ready too early. One that is not polled while busy does not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TooEarly {
    /// None.
    Never,
    /// This one from now, where 1 is the next.
    Once(u32, Among),
    /// Every one.
    Always(Among),
}

#[derive(Default)]
pub(super) struct EarlyReady {
    once: Countdown,
    always: Option<Among>,
    /// Whether the latest busy period has been polled.
    polled: bool,
    /// Whether it showed ready then, so that the host is not to blame for going on.
    pub(super) misled: bool,
    /// Whether the last poll was misled.
    has_just_struck: bool,
}

impl EarlyReady {
    pub(super) fn plan(&mut self, when: TooEarly) {
        (self.once, self.always) = match when {
            TooEarly::Never => (Countdown::default(), None),
            TooEarly::Once(nth, among) => (Countdown::new(nth, among), None),
            TooEarly::Always(among) => (Countdown::default(), Some(among)),
        };
    }

    #[inline]
    pub(super) fn is_planned(&self) -> bool {
        self.always.is_some() || self.once.is_running()
    }

    /// A busy period begins. If it is to show ready, that must be planned by now.
    pub(super) fn begin(&mut self) {
        (self.polled, self.misled) = (!self.is_planned(), false);
    }

    /// Whether a poll during `activity` finds OIP clear.
    #[inline]
    pub(super) fn strikes(&mut self, activity: Activity) -> bool {
        if core::mem::replace(&mut self.polled, true) {
            let comes_again = self.misled && self.always.is_some() && !self.has_just_struck;
            self.has_just_struck = comes_again;
            return comes_again;
        }
        let task = match activity {
            Activity::Starting => return false,
            Activity::Reading => Task::PageRead,
            Activity::Programming => Task::Program,
            Activity::Erasing => Task::Erase,
        };
        let always = self.always.is_some_and(|among| among.includes(task));
        self.misled = always || self.once.reaches(task);
        self.has_just_struck = self.misled;
        self.misled
    }
}
