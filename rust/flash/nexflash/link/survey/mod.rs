// SPDX-License-Identifier: GPL-2.0

//! The survey of a NexFlash: the experiments that change no sector.

mod cells;

use super::{
    power::CNE,
    read::{READY_WORD, READ_SRAM},
    Link, BUSY, FALLING_EDGE_MAX_HZ, READ_STATUS, WRITE_TIME,
};
use crate::flash::{
    error::ensure,
    nexflash::{
        configuration::RCE, tagged::TAG, NexFlash, Sector, BLANK, POWER_UP_US, SECTOR_SIZE,
    },
    survey::{self, find, Bits, Codes, Need, Standing, Survey, Surveyor},
    wait::elapsed_us,
    Bus, Error, Result, Span, ERASED, MHZ,
};

const FALLING_EDGE: &str = "falling-clock-edge";
const RISING_EDGE: &str = "rising-clock-edge";

/// The clocks at which the falling edge is tried.
const RATES: [u32; 7] = [
    FALLING_EDGE_MAX_HZ,
    10 * MHZ,
    8 * MHZ,
    6 * MHZ,
    4 * MHZ,
    2 * MHZ,
    MHZ,
];
/// How many reads of the SRAM have to be right at one clock.
const ECHOES: usize = 16;
const LONGEST_POWER_UP_US: u32 = 1_000_000;
const POWER_UP_POLL_US: u32 = 100;

/// Bytes that have every change of level in them.
fn pattern() -> Sector {
    core::array::from_fn(|column| (column.wrapping_mul(0x9e37) >> 7) as u8)
}

impl<B: Bus> Survey for NexFlash<B> {
    fn survey_cells(&mut self, scratch: Span, surveyor: &mut dyn Surveyor) -> Result {
        self.survey_scratch(scratch, surveyor)
    }

    fn survey_chip(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        let power_bit = self.cells.link.power_bit & !CNE;
        let standing = Standing::holds_if(power_bit != 0);
        surveyor.find("power-detect-flag", standing, &Bits(power_bit.into()));
        self.survey_fresh_sectors(surveyor)?;
        let reason = "only a power cut in the erase would show it";
        surveyor.find("erase-block-order", Standing::Open, &reason);
        self.cells.link.survey_edges(surveyor)?;
        self.cells.link.survey_power_up(surveyor)
    }
}

impl<B: Bus> NexFlash<B> {
    /// Looks for sectors that are one byte repeated after their tag.
    fn survey_fresh_sectors(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        const TOPIC: &str = "fresh-sector";
        let (mut fills, mut is_other_tag) = ([0u32; 256], [false; 256]);
        let mut image = BLANK;
        for sector in 0..self.part.sectors {
            self.cells.read(sector, &mut image)?;
            let [tag, fill, rest @ ..] = &image;
            // All of one byte is what an erase or a bad-sector mark leaves.
            if rest.iter().any(|byte| byte != fill) || (tag == fill && *tag != TAG) {
                continue;
            }
            match (
                fills.get_mut(usize::from(*fill)),
                is_other_tag.get_mut(usize::from(*tag)),
            ) {
                (Some(count), _) if *tag == TAG => *count = count.saturating_add(1),
                (_, Some(is_seen)) => *is_seen = true,
                _ => {}
            }
        }
        let commonest = (0..=u8::MAX).zip(fills).max_by_key(|&(_, count)| count);
        let Some((fill, count @ 1..)) = commonest else {
            surveyor.find(TOPIC, Standing::Open, &"no sector looks unused");
            return Ok(());
        };
        let standing = Standing::holds_if(fill == ERASED);
        find!(
            surveyor,
            TOPIC,
            standing,
            "{TAG:02X}h, then {fill:02X}h, in {count} sectors"
        );
        if is_other_tag.contains(&true) {
            let tags = (0..=u8::MAX).zip(is_other_tag).filter(|tag| tag.1);
            surveyor.find(
                "restricted-tag",
                Standing::Noted,
                &Codes(tags.map(|tag| tag.0)),
            );
        }
        Ok(())
    }
}

impl<B: Bus> Link<B> {
    /// Tries the edge in use, and if the register may be written, the other one.
    fn survey_edges(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        let found = self.read_configuration()?;
        self.load(&pattern())?;
        self.survey_edge(found, surveyor)?;
        if !surveyor.offers(Need::Registers) {
            let other = if found & RCE == 0 {
                RISING_EDGE
            } else {
                FALLING_EDGE
            };
            surveyor.lack(other, Need::Registers);
            return Ok(());
        }
        let mut try_it = || {
            self.store_blindly(found ^ RCE)?;
            self.survey_edge(found ^ RCE, surveyor)
        };
        let result = try_it();
        let mut restore = |link: &mut Self| {
            link.store_blindly(found)?;
            link.watch_power()?;
            ensure(link.read_configuration()? == found, Error::NoAnswer)
        };
        survey::insist(self, &mut restore, |link, us| link.bus.sleep_us(us))?;
        self.intended_configuration = None;
        result
    }

    /// Writes the register without a poll, whose reply may come a clock early.
    fn store_blindly(&mut self, value: u16) -> Result {
        // An earlier try may still be running.
        self.bus.sleep_us(WRITE_TIME.max_us);
        self.begin_configuration_write(value)?;
        self.bus.sleep_us(WRITE_TIME.max_us);
        Ok(())
    }

    /// Tries the edge that `configuration` selects.
    fn survey_edge(&mut self, configuration: u16, surveyor: &mut dyn Surveyor) -> Result {
        self.limit_clock(MHZ)?;
        let (word, _) = self.try_read(&self.sector_read(0, 0), 0)?;
        let topic = if configuration & RCE == 0 {
            FALLING_EDGE
        } else {
            RISING_EDGE
        };
        if topic == RISING_EDGE && word >> 1 == READY_WORD & 0x7fff {
            surveyor.find(topic, Standing::Wrong, &"data comes a clock early");
        } else if self.read_configuration()? != configuration {
            surveyor.find(
                topic,
                Standing::Open,
                &"the register does not take the write",
            );
        } else if topic == RISING_EDGE {
            ensure(self.echoes()?, Error::NoAnswer)?;
            surveyor.find(topic, Standing::Holds, &"data comes in the same clock");
        } else {
            self.survey_falling_edge(surveyor)?;
        }
        self.limit_clock(self.safe_hz)
    }

    fn survey_falling_edge(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        let mut failed_hz = None;
        for rate in RATES {
            let hz = self.bus.limit_clock(rate)?;
            if !self.echoes()? {
                failed_hz = Some(hz);
                continue;
            }
            let topic = FALLING_EDGE;
            match failed_hz {
                Some(failed) => find!(
                    surveyor,
                    topic,
                    Standing::Wrong,
                    "good at {hz} Hz, not at {failed} Hz"
                ),
                None if hz == rate => find!(surveyor, topic, Standing::Holds, "good at {hz} Hz"),
                None => find!(
                    surveyor,
                    topic,
                    Standing::Open,
                    "good at {hz} Hz, and the clock is limited to that"
                ),
            }
            return Ok(());
        }
        Err(Error::NoAnswer)
    }

    /// Whether the SRAM keeps reading as it was loaded.
    fn echoes(&mut self) -> Result<bool> {
        for _ in 0..ECHOES {
            let (word, count) = self.try_read(&self.read_op(READ_SRAM, 0, 0), SECTOR_SIZE)?;
            if word != READY_WORD || !self.sram.starts_with(self.received(count)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn survey_power_up(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        const TOPIC: &str = "power-up-time";
        self.confirm()?;
        if !surveyor.offers(Need::Switch) || !surveyor.cycle_power() {
            surveyor.lack(TOPIC, Need::Switch);
            return Ok(());
        }
        let started_us = self.bus.now_us();
        let mut silent_us = 0;
        while self.try_read(&self.sector_read(0, 0), 0)?.0 != READY_WORD {
            silent_us = elapsed_us(started_us, self.bus.now_us());
            ensure(silent_us < LONGEST_POWER_UP_US, Error::NoAnswer)?;
            self.bus.sleep_us(POWER_UP_POLL_US);
        }
        let (status, _) = survey::measure(&mut self.bus, &READ_STATUS, BUSY, WRITE_TIME)?;
        if status & self.power_bit != 0 {
            surveyor.find(TOPIC, Standing::Open, &"the chip has not lost its power");
            return Ok(());
        }
        // The chip ignores one command after it has started, which took a poll.
        let took_us = silent_us.saturating_sub(2 * POWER_UP_POLL_US);
        let standing = Standing::holds_if(took_us <= POWER_UP_US);
        find!(
            surveyor,
            TOPIC,
            standing,
            "at most {} ms",
            took_us.div_ceil(1000).max(1)
        );
        Ok(())
    }
}
