// SPDX-License-Identifier: GPL-2.0

//! The survey of a NAND: the experiments that change no cell.

mod bench;
mod cells;

use super::{
    otp::{PARAMETERS, UNIQUE_ID},
    registers::{config, protection},
    Nand, POWER_UP_US,
};
use crate::flash::{
    bytes,
    error::ensure,
    proofs::Verdict,
    protocol::Protocol,
    survey::{self, Need, Standing, Survey, Surveyor},
    Bus, Error, Result, Span,
};
use bench::Bench;

const LOAD: &str = "program-load";
const WP: &str = "wp-with-brwd";
const POWER_UP_QE: &str = "power-up-qe";
const POWER_UP_PROTECTION: &str = "power-up-protection";

/// How often each operation is timed.
const RUNS: u32 = 3;

impl<B: Bus> Survey for Nand<B> {
    fn survey_cells(&mut self, scratch: Span, surveyor: &mut dyn Surveyor) -> Result {
        self.bench()?.survey_scratch(scratch, surveyor)
    }

    fn survey_chip(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        self.survey_factory_pages(surveyor)?;
        let mut bench = self.bench()?;
        bench.survey_cache(surveyor)?;
        bench.time_reads(surveyor)?;
        let result = bench.survey_wp(surveyor);
        result.and(bench.restore_protection())?;
        let result = bench.survey_power_up(surveyor);
        result.and(bench.restore_protection())
    }
}

impl<B: Bus> Nand<B> {
    fn bench(&mut self) -> Result<Bench<'_, B>> {
        let part = self.pages.part;
        Bench::new(self.bus_mut(), part)
    }

    fn survey_factory_pages(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        if self.pages.part.otp_pages == 0 {
            return Ok(());
        }
        let mut offset = 0;
        for (topic, record) in [
            ("unique-id-check", UNIQUE_ID),
            ("parameter-page-check", PARAMETERS),
        ] {
            if self.otp.proof != Verdict::Passed {
                surveyor.find(topic, Standing::Open, &"the factory's pages cannot be read");
                continue;
            }
            let mut buffer = [0; PARAMETERS.len as usize];
            let copy = bytes::front(&mut buffer, record.len);
            self.read_factory_otp(offset, copy)?;
            offset = offset.saturating_add(record.len);
            let is_good = (record.is_good)(copy);
            let answer = match (is_good, bytes::is_blank(copy)) {
                (true, _) => "as in ONFI",
                (_, true) => "the page is blank",
                _ => "not as in ONFI",
            };
            surveyor.find(topic, Standing::holds_if(is_good), &answer);
        }
        Ok(())
    }
}

impl<B: Bus> Bench<'_, B> {
    fn survey_cache(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        self.read_page(0)?;
        self.load_pattern(0)?;
        self.fetch(0)?;
        let shows_loads = self.has_pattern();
        let answer = match shows_loads {
            true => "returns what was loaded",
            false => "does not return what was loaded",
        };
        surveyor.find("read-from-cache", Standing::holds_if(shows_loads), &answer);
        if !shows_loads {
            surveyor.lack(LOAD, Need::Scratch);
            return Ok(());
        }
        self.load_first_byte(0)?;
        self.fetch(0)?;
        self.judge_load(surveyor);
        Ok(())
    }

    /// Goes by a page that was loaded with the pattern, and then with its first byte by 02h.
    fn judge_load(&self, surveyor: &mut dyn Surveyor) {
        let rest = self.data().get(1..).unwrap_or_default();
        let (standing, answer) = match (self.has_pattern(), bytes::is_blank(rest)) {
            (true, _) => (Standing::Noted, "keeps the rest of the cache"),
            (_, true) => (Standing::Noted, "clears the cache"),
            _ => (Standing::Open, "leaves other bytes in the cache"),
        };
        surveyor.find(LOAD, standing, &answer);
    }

    fn time_reads(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        let kinds = [
            (config::ECC_E, "page read", self.part.read_time),
            (0, "page read without ECC", self.part.raw_read_time),
        ];
        for (mode, operation, time) in kinds {
            match self.select(mode) {
                Err(Error::Frozen) => continue,
                result => result?,
            }
            for page in 0..RUNS {
                surveyor.time(&operation, time, self.read_page(page)?.1);
            }
        }
        Ok(())
    }

    fn restore_protection(&mut self) -> Result {
        let mut restore = |bench: &mut Self| {
            let is_taken = bench.takes(protection::ADDRESS, bench.protection)?;
            ensure(is_taken, Error::Frozen)
        };
        survey::insist(self, &mut restore, |bench, us| bench.bus.sleep_us(us))
    }

    fn survey_wp(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        if self.part.protection.is_none() {
            return Ok(());
        }
        if !surveyor.set_wp(true) {
            surveyor.lack(WP, Need::Hands);
            return Ok(());
        }
        let guarded = self.protection | protection::BRWD;
        let mut try_it = || {
            // While QE is set, the pin is a data lane.
            self.takes(config::ADDRESS, config::ECC_E)?;
            self.takes(protection::ADDRESS, guarded)?;
            let is_held = !self.takes(protection::ADDRESS, guarded ^ protection::TB)?;
            Ok((is_held, !self.takes(config::ADDRESS, 0)?))
        };
        let result: Result<_> = try_it();
        surveyor.set_wp(false);
        let (standing, answer) = match result? {
            (true, true) => (Standing::Holds, "holds every register"),
            (true, false) => (Standing::Holds, "holds the protection register alone"),
            (false, _) => (Standing::Open, "holds nothing, unless WP# was not low"),
        };
        surveyor.find(WP, standing, &answer);
        Ok(())
    }

    fn survey_power_up(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        // A lock that power-up would never set, where the part's locks are known.
        let marker = self
            .part
            .protection
            .map_or(0, |_| protection::BP0 | protection::TB);
        let quad_enable = if self.part.has_quad_enable {
            config::QE
        } else {
            0
        };
        let topics = [POWER_UP_PROTECTION, POWER_UP_QE];
        let topics = topics
            .into_iter()
            .take(if quad_enable == 0 { 1 } else { 2 });
        let mut quad = [false; 2];
        for (before, after) in [quad_enable, 0].into_iter().zip(&mut quad) {
            if surveyor.offers(Need::Hands) {
                // Power-up switches ECC on, which shows that there was one.
                let is_marked = self.takes(config::ADDRESS, before)?
                    && self.takes(protection::ADDRESS, marker)?;
                ensure(is_marked, Error::Frozen)?;
            }
            if !surveyor.cycle_power() {
                topics.for_each(|topic| surveyor.lack(topic, Need::Hands));
                return Ok(());
            }
            self.bus.sleep_us(POWER_UP_US);
            self.wait(self.part.erase_time)?;
            let (mode, found) = (self.get(config::ADDRESS)?, self.get(protection::ADDRESS)?);
            self.require_id()?;
            if mode & config::ECC_E == 0 {
                for topic in topics {
                    surveyor.find(topic, Standing::Open, &"the chip has not lost its power");
                }
                return Ok(());
            }
            let standing = Standing::holds_if(found != marker);
            match found == marker {
                true => surveyor.find(POWER_UP_PROTECTION, standing, &"is kept"),
                false => survey::find!(
                    surveyor,
                    POWER_UP_PROTECTION,
                    standing,
                    "becomes {found:02X}h"
                ),
            }
            if quad_enable == 0 {
                return Ok(());
            }
            *after = mode & config::QE != 0;
        }
        let answer = match quad {
            [true, true] => "is set",
            [false, false] => "is cleared",
            [true, false] => "is kept",
            [false, true] => "varies",
        };
        surveyor.find(POWER_UP_QE, Standing::Noted, &answer);
        Ok(())
    }
}
