// SPDX-License-Identifier: GPL-2.0

//! The experiments that program and erase a NAND's scratch block.

use super::{Bench, RUNS};
use crate::flash::{
    nand::registers::{config, status, BLOCK_ERASE, PROGRAM_EXECUTE},
    request::Integrity,
    survey::{find, Need, Standing, Surveyor},
    Bus, Error, Result, Span,
};
use core::fmt;

const ECC_CODES: &str = "ecc-codes";
const WEL: &str = "wel-in-program";
const BLOCKS: &str = "blocks";
const PLANES: &str = "planes";
const SPARE_BYTES: &str = "spare-bytes";

/// The smaller of the two sizes that the sources give a part.
const FEWER_BLOCKS: u32 = 1024;
const FEWER_SPARE_BYTES: u32 = 64;

/// More than any part corrects.
const MOST_FLIPS: usize = 24;

/// The ECC status for no flipped bit, for one, and so on.
struct CodeList<'a>(&'a [usize]);

impl fmt::Display for CodeList<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|code| write!(f, "{code} "))
    }
}

impl<B: Bus> Bench<'_, B> {
    pub(super) fn survey_scratch(&mut self, scratch: Span, surveyor: &mut dyn Surveyor) -> Result {
        // Only the parts without a datasheet lack a table of their locks.
        let is_disputed = self.part.protection.is_none();
        if scratch.is_empty() {
            let disputed = [BLOCKS, PLANES, SPARE_BYTES]
                .into_iter()
                .filter(|_| is_disputed);
            for topic in disputed.chain([ECC_CODES, WEL]) {
                surveyor.lack(topic, Need::Scratch);
            }
            return Ok(());
        }
        let first_page = self.part.locate(scratch.start()).0;
        for mode in [0, config::ECC_E] {
            match self.select(mode) {
                Err(Error::Frozen) => {
                    let reason = "WP# holds the configuration register";
                    for topic in [ECC_CODES, WEL] {
                        surveyor.find(topic, Standing::Open, &reason);
                    }
                    return Ok(());
                }
                result => result?,
            }
        }
        let erase_time = self.part.erase_time;
        for _ in 0..RUNS {
            let took = self.change(BLOCK_ERASE, first_page, erase_time)?;
            surveyor.time(&"block erase", erase_time, took);
            self.program_pattern(first_page, surveyor)?;
        }
        if is_disputed {
            self.survey_geometry(first_page, surveyor)?;
        }

        let page = first_page.saturating_add(1);
        self.load_pattern(page)?;
        self.load_first_byte(page)?;
        let took = self.change(PROGRAM_EXECUTE, page, self.part.program_time)?;
        let (standing, answer) = match took.while_busy.map(|bits| bits & status::WEL) {
            None => (Standing::Open, "the program ended before the first poll"),
            Some(0) => (Standing::Wrong, "falls before the end"),
            Some(_) => (Standing::Holds, "stays set until the end"),
        };
        surveyor.find(WEL, standing, &answer);
        self.read_page(page)?;
        self.fetch(page)?;
        self.judge_load(surveyor);
        self.survey_ecc_codes(page.saturating_add(1), surveyor)
    }

    /// `page` holds the pattern.
    fn survey_geometry(&mut self, page: u32, surveyor: &mut dyn Surveyor) -> Result {
        let part = self.part;
        // A smaller chip ignores the top bit of the address.
        let twin = page ^ FEWER_BLOCKS.saturating_mul(part.pages_per_block);
        self.read_page(twin)?;
        self.fetch(twin)?;
        let has_fewer = self.has_pattern();
        let standing = Standing::holds_if(!has_fewer || part.blocks <= FEWER_BLOCKS);
        let more = if has_fewer { "" } else { "more than " };
        find!(surveyor, BLOCKS, standing, "{more}{FEWER_BLOCKS}");

        self.read_page(0)?;
        if !self.echoes(0, 0)? {
            for topic in [PLANES, SPARE_BYTES] {
                surveyor.find(topic, Standing::Open, &"the cache does not show its loads");
            }
            return Ok(());
        }
        let has_one_plane = self.echoes(0, part.page_size.saturating_mul(2))?;
        let standing = Standing::holds_if(has_one_plane || part.planes > 1);
        surveyor.find(PLANES, standing, &if has_one_plane { 1 } else { 2 });

        // With ECC on, a chip may keep the place of its parity to itself.
        self.select(0)?;
        let column = part.page_size.saturating_add(FEWER_SPARE_BYTES);
        let has_more = self.echoes(column, column)?;
        let standing = Standing::holds_if(has_more || part.oob.size <= FEWER_SPARE_BYTES);
        let more = if has_more { "more than " } else { "" };
        find!(surveyor, SPARE_BYTES, standing, "{more}{FEWER_SPARE_BYTES}");
        self.select(config::ECC_E)
    }

    fn program_pattern(&mut self, page: u32, surveyor: &mut dyn Surveyor) -> Result {
        let time = self.part.program_time;
        self.load_pattern(page)?;
        let took = self.change(PROGRAM_EXECUTE, page, time)?;
        surveyor.time(&"page program", time, took);
        Ok(())
    }

    /// Flips one more bit in each page, by a second program without ECC, until ECC gives up.
    fn survey_ecc_codes(&mut self, first_page: u32, surveyor: &mut dyn Surveyor) -> Result {
        let mut codes = [0; MOST_FLIPS];
        let mut is_understood = true;
        for (flips, page) in (0..MOST_FLIPS).zip(first_page..) {
            self.program_pattern(page, surveyor)?;
            if flips > 0 {
                self.select(0)?;
                self.load_flips(page, flips)?;
                self.change(PROGRAM_EXECUTE, page, self.part.program_time)?;
                self.select(config::ECC_E)?;
            }
            let code = status::ecc_code(self.read_page(page)?.0);
            self.fetch(page)?;
            let is_corrected = self.has_pattern();
            is_understood &= match self.part.ecc_status.get(code) {
                Some(&Integrity::Corrected(most)) => is_corrected && flips <= most.into(),
                _ => !is_corrected,
            };
            if !is_corrected {
                let list = CodeList(codes.get(..flips).unwrap_or_default());
                let standing = Standing::holds_if(is_understood);
                find!(
                    surveyor,
                    ECC_CODES,
                    standing,
                    "{list}for the flips that it corrects, {code} for {flips}"
                );
                return Ok(());
            }
            codes.iter_mut().skip(flips).for_each(|slot| *slot = code);
        }
        surveyor.find(ECC_CODES, Standing::Open, &"a second program flips no bits");
        Ok(())
    }
}
