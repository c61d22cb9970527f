// SPDX-License-Identifier: GPL-2.0

//! Requests on what lies beside the array.

use crate::case::{Pattern, Place};
use crate::run::{Outcome, Run, Verdict};
use crate::shadow::{data, widen, Shadow};
use crate::support::*;
use proptest::prelude::*;
use spiflash_host::flash::Info;

/// The regions that requests go to.
const MOST_REGIONS: u32 = 4;

pub struct Otp {
    shadow: Shadow,
    /// For each region. `None` after a request to lock it has failed.
    locked: Vec<Option<bool>>,
    /// Where the next write to a NAND's area has to start.
    next_page: u32,
}

impl Otp {
    pub fn new(info: &Info) -> Self {
        let (regions, size) = info
            .user_otp
            .map_or((0, 1), |otp| (otp.regions, otp.region_size));
        let zone = Span::at(0, regions.min(MOST_REGIONS) * size);
        let page = info.page_size;
        Self {
            shadow: Shadow::new(&[(zone, blank(zone.len()))], page),
            locked: vec![Some(false); regions as usize],
            next_page: 0,
        }
    }

    pub fn may_be_locked(&self) -> bool {
        self.locked.iter().any(|&locked| locked != Some(false))
    }
}

/// The factory's OTP area, and the start of the SFDP data.
pub fn factory_data(flash: &mut Driver) -> Result<Vec<u8>> {
    let mut data = vec![0; 400];
    let (otp, sfdp) = data.split_at_mut(300);
    flash.read_otp(OtpArea::Factory, 0, otp)?;
    flash.read_sfdp(0, sfdp)?;
    Ok(data)
}

impl Run<'_> {
    pub fn read_factory_data(&mut self) -> Verdict {
        // Each of its two requests may meet all the faults.
        let outcome = self.attempt(0, |flash, _| factory_data(flash));
        if let Some(Ok(found)) = &outcome.result {
            prop_assert!(*found == self.fresh.factory_data, "wrong factory data");
        }
        outcome.allow(|_| false)
    }

    fn otp_locks(&mut self, span: Span) -> &mut [Option<bool>] {
        let size = self.info.user_otp.unwrap().region_size;
        &mut self.otp.locked[(span.start() / size) as usize..span.end().div_ceil(size) as usize]
    }

    pub fn read_otp(&mut self, place: Place) -> Verdict {
        match self.info.user_otp {
            Some(_) => self.read_otp_span(self.otp.shadow.span(place)),
            None => self.read(self.array.shadow.span(place)),
        }
    }

    fn read_otp_span(&mut self, span: Span) -> Verdict {
        let mut found = vec![0x5a; span.len() as usize];
        let outcome = self.attempt(0, |flash, _| {
            flash.read_otp(OtpArea::User, span.start(), &mut found)
        });
        if let Some(Ok(len)) = outcome.result {
            prop_assert_eq!(len, found.len());
            self.otp.shadow.compare(span.start(), &found)?;
        }
        let is_damaged = self.otp.shadow.damaged_pages(span) > 0;
        outcome.allow(|error| error == Error::Uncorrectable && is_damaged)
    }

    pub fn write_otp(&mut self, place: Place, pattern: Pattern, seed: u32) -> Verdict {
        let Some(otp) = self.info.user_otp else {
            return self.write(place, pattern, seed).map(drop);
        };
        let is_nand = self.info.family == Family::Nand;
        let span = match is_nand {
            true => Span::at(self.otp.next_page, (1 + place.pages % 2) * otp.region_size),
            false => self.otp.shadow.span(place),
        };
        if !self.otp.shadow.zone(place).contains(span) {
            return self.read_otp(place);
        }
        let data = data(pattern, seed, span.len());
        let outcome = self.attempt(0, |flash, _| flash.write_otp(span.start(), &data));
        let may_tear = is_nand && (outcome.lost_power() || outcome.met.hangs() > 0);
        if self.check_otp_change(span, &outcome, may_tear)? {
            self.otp.shadow.program(span.start(), &data);
        }
        self.otp.next_page = span.end();
        Ok(())
    }

    pub fn erase_otp(&mut self, place: Place) -> Verdict {
        let Some(otp) = self.info.user_otp.filter(|otp| otp.erasable) else {
            return self.read_otp(place);
        };
        let span = widen(self.otp.shadow.span(place), otp.region_size);
        let outcome = self.attempt(0, |flash, _| flash.erase_otp(span));
        if self.check_otp_change(span, &outcome, false)? {
            self.otp.shadow.fill(span, Some(ERASED));
        }
        Ok(())
    }

    /// Returns whether the change was made.
    fn check_otp_change(
        &mut self,
        span: Span,
        outcome: &Outcome<()>,
        may_tear: bool,
    ) -> Verdict<bool> {
        let locks = self.otp_locks(span);
        let (is_locked, may_be_locked) = (locks.contains(&Some(true)), locks.contains(&None));
        outcome.allow(|error| match error {
            Error::Protected => is_locked || may_be_locked,
            Error::Torn { .. } => may_tear,
            Error::Worn { .. } => may_tear && outcome.met.hangs() == 2,
            _ => false,
        })?;
        let is_done = outcome.result == Some(Ok(()));
        prop_assert!(
            !(is_done && is_locked),
            "{span} of OTP is locked, and was changed"
        );
        if !is_done && !is_locked && outcome.result != Some(Err(Error::Protected)) {
            self.otp.shadow.fill(span, None);
        }
        Ok(is_done)
    }

    pub fn lock_otp(&mut self, place: Place) -> Verdict {
        let Some(otp) = self.info.user_otp else {
            return self.read_otp(place);
        };
        let span = widen(self.otp.shadow.span(place), otp.lock_size());
        let outcome = self.attempt(0, |flash, _| flash.lock_otp(span));
        let is_done = outcome.result == Some(Ok(()));
        for locked in self.otp_locks(span) {
            *locked = (is_done || *locked == Some(true)).then_some(true);
        }
        outcome.allow(|_| false)
    }

    pub fn audit_otp(&mut self) -> Verdict {
        let Some(otp) = self.info.user_otp else {
            return Ok(());
        };
        for region in self.otp.shadow.zones()[0].pieces(otp.region_size) {
            self.read_otp_span(region)?;
        }
        let mut found = Vec::new();
        self.ask(|flash| flash.list_otp(OtpArea::User, &mut |region| found.push(region.locked)))?;
        let mut pairs = found.iter().zip(&self.otp.locked);
        let is_right = pairs.all(|(&found, right)| right.unwrap_or(found) == found);
        prop_assert!(is_right, "OTP locks {found:?}, not {:?}", self.otp.locked);
        Ok(())
    }
}
