// SPDX-License-Identifier: GPL-2.0

//! Bringing a page into the cache: now, or ahead of its turn.

use super::{
    busy::{Activity, PATIENCE_US},
    Link, Meanwhile, Sequencing,
};
use crate::flash::{
    bus::Transfers,
    nand::registers::{status, PAGE_READ},
    wait::{Pace, Timing},
    Bus, Result,
};

/// What comes after the cache has been read.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Then {
    Nothing,
    Confirm,
    /// Start to load this page, and confirm while the chip is busy with it.
    Load(u32),
}

impl<B: Bus> Link<B> {
    /// Brings a page into the cache, and returns the status. The caller confirms what it reads.
    pub(crate) fn load_page(&mut self, page: u32, meanwhile: Meanwhile) -> Result<u8> {
        let is_on_its_way = meanwhile == Meanwhile::Follows
            && self.ahead.as_ref().is_some_and(|ahead| ahead.page == page);
        let ahead = is_on_its_way.then(|| self.ahead.take()).flatten();
        self.aim_at(page);
        if meanwhile == Meanwhile::Hurry && self.sequencing != Sequencing::ByController {
            return self.load_in_a_hurry(page);
        }
        let running = ahead.map_or_else(|| self.begin(self.read_kind().0, page, meanwhile), Ok)?;
        match self.sequencing {
            Sequencing::ByController if running.began_well => Ok(0),
            Sequencing::ByController => self.require_settings().map(|()| 0),
            _ => self.finish(running, &mut |bus, _, _| bus.register(&status::READ)),
        }
    }

    fn read_kind(&self) -> (Activity, Timing) {
        match self.has_ecc_enabled() {
            true => (Activity::Read, self.part.read_time),
            false => (Activity::RawRead, self.part.raw_read_time),
        }
    }

    /// Aims one poll at the datasheet's maximum, and believes it if it comes about then.
    fn load_in_a_hurry(&mut self, page: u32) -> Result<u8> {
        let timing = self.read_kind().1.waiting(PATIENCE_US);
        // This allows for the status being sampled before the poll ends, and for rounding.
        let certain_us = (timing.max_us.saturating_add(self.poll_clocks_us)).saturating_add(1);
        let sent_us = self.bus.now_us();
        self.changing()?.command(&PAGE_READ.at(page))?;
        let now_us = self.bus.now_us();
        // The poll takes about as long as that command has.
        let poll_us = now_us.saturating_sub(sent_us).saturating_sub(1);
        let first_poll_us = certain_us.saturating_sub(poll_us.try_into().unwrap_or(u32::MAX));
        let mut pace = Pace::new(timing).starting_at(first_poll_us);
        let (wait, mut is_first) = (pace.start(now_us), true);
        let second_look = &mut |bus: &mut B, status, elapsed_us: u32| {
            // At twice the maximum the chip is out of specification, so read the status again.
            let is_certain = elapsed_us >= certain_us && elapsed_us / 2 < certain_us;
            match core::mem::take(&mut is_first) && is_certain {
                true => Ok(status),
                false => bus.register(&status::READ),
            }
        };
        let result = pace.finish(wait, &mut self.bus, &status::READ, status::OIP, second_look);
        result.map_err(|error| self.diagnose(error, &wait))
    }

    /// Follows the reads of the cache.
    pub(crate) fn end_read(&mut self, then: Then) -> Result {
        match then {
            Then::Nothing => Ok(()),
            Then::Load(page) if self.sequencing == Sequencing::None => {
                let mut running = self.begin(self.read_kind().0, page, Meanwhile::Confirm)?;
                // A busy chip may not show its other registers.
                if !core::mem::replace(&mut running.began_well, true) {
                    self.idle_status(self.part.read_time.max_us)?;
                    self.confirm()?;
                }
                self.ahead = Some(running);
                Ok(())
            }
            _ => self.confirm(),
        }
    }

    /// Lets a load finish that was started ahead, and is not wanted after all.
    pub(super) fn settle(&mut self) -> Result {
        match self.ahead.take() {
            Some(_) => self.idle_status(self.part.read_time.max_us).map(drop),
            None => Ok(()),
        }
    }
}
