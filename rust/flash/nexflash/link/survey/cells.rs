// SPDX-License-Identifier: GPL-2.0

//! The experiments that erase and write a NexFlash's scratch sectors.
//!
//! Those are put back here, all 264 bytes of each. A write through the layout would cost them their
//! tags, and give a fresh chip a table.

use super::pattern;
use crate::flash::{
    bus::{Op, Transfers},
    bytes,
    error::ensure,
    nexflash::{
        cells::Verify,
        link::{
            change::{ERASE_AND_WRITE, ERASE_BLOCK, ERASE_SECTOR, WRITE_ONLY},
            fields,
            read::READY_WORD,
            Link, BUSY, ERASE_TIME, READ_STATUS, UNPLACED_BITS, WE, WRITE_ONLY_TIME, WRITE_TIME,
        },
        NexFlash, Sector, BLANK, SECTORS_PER_BLOCK, SECTOR_SIZE,
    },
    protocol::Protocol,
    survey::{self, find, Bits, Need, Standing, Surveyor},
    wait::Timing,
    Bus, Error, Result, Span,
};

const WRITE_ENABLE: &str = "write-enable-after-write";
const ERASE_FLAG: &str = "erase-error-flag";
const WRITE_FLAG: &str = "write-error-flag";
const FALSE_ALARMS: &str = "flags-after-success";
const CONTROL_CLOCKS: &str = "control-clocks";
const TOPICS: [&str; 5] = [
    WRITE_ENABLE,
    ERASE_FLAG,
    WRITE_FLAG,
    FALSE_ALARMS,
    CONTROL_CLOCKS,
];

/// A command that changes the array, with its name and its time.
type Cycle = (Op, &'static str, Timing);
const ERASE: Cycle = (ERASE_SECTOR, "sector erase", ERASE_TIME);
const ERASE_ALL: Cycle = (ERASE_BLOCK, "block erase", ERASE_TIME);
const WRITE: Cycle = (WRITE_ONLY, "write", WRITE_ONLY_TIME);
const REWRITE: Cycle = (ERASE_AND_WRITE, "erase and write", WRITE_TIME);

impl<B: Bus> NexFlash<B> {
    pub(super) fn survey_scratch(&mut self, scratch: Span, surveyor: &mut dyn Surveyor) -> Result {
        let sector_at = |offset| self.layout.locate(offset).0;
        let all = Span::new(sector_at(scratch.start()), sector_at(scratch.end()));
        // A sector with a stand-in is restricted or worn.
        let is_usable = |sectors: &Span| {
            let is_own = |sector| self.remap.iter().all(|remap| remap.place(sector) == sector);
            (sectors.start()..sectors.end()).all(is_own)
        };
        let mut blocks = all.pieces(SECTORS_PER_BLOCK);
        let block = blocks.find(|block| block.len() == SECTORS_PER_BLOCK && is_usable(block));
        let Some(sectors) = block.or_else(|| all.pieces(1).find(is_usable)) else {
            TOPICS
                .into_iter()
                .for_each(|topic| surveyor.lack(topic, Need::Scratch));
            return Ok(());
        };

        let len = sectors.len().saturating_mul(SECTOR_SIZE);
        let mut saved = self.cells.link.bus.allocate(len as usize)?;
        for (sector, copy) in (sectors.start()..).zip(saved.chunks_mut(SECTOR_SIZE as usize)) {
            let mut image = BLANK;
            self.cells.read(sector, &mut image)?;
            ensure(self.cells.holds(sector, &image)?, Error::NoAnswer)?;
            bytes::copy(copy, 0, &image);
        }
        let mut result = self.cells.link.survey_sectors(sectors, surveyor);
        for (sector, copy) in (sectors.start()..).zip(saved.chunks(SECTOR_SIZE as usize)) {
            let mut image = BLANK;
            bytes::copy(&mut image, 0, copy);
            let mut restore = |nexflash: &mut Self| {
                nexflash.recover()?;
                let is_back = nexflash.cells.write(sector, &image, Verify::Always)?;
                ensure(is_back, nexflash.worn(sector))
            };
            let pause = |nexflash: &mut Self, us| nexflash.bus_mut().sleep_us(us);
            result = result.and(survey::insist(self, &mut restore, pause));
        }
        result
    }
}

impl<B: Bus> Link<B> {
    /// Runs `cycle` so that `sector` should hold `image`. Returns the status after it, and whether
    /// the sector does.
    fn cycle(
        &mut self,
        (op, name, time): Cycle,
        sector: u32,
        image: &Sector,
        surveyor: Option<&mut dyn Surveyor>,
    ) -> Result<(u8, bool)> {
        self.write_enable()?;
        self.load(image)?;
        match (op == WRITE_ONLY, image) {
            (true, &[.., last]) => {
                let op = op.at(fields(sector, SECTOR_SIZE - 1));
                self.bus.write_whole(&op, &[last, 0])?;
            }
            (false, _) => self.bus.command(&op.at(fields(sector, 0)))?,
        }
        let (status, took) = survey::measure(&mut self.bus, &READ_STATUS, BUSY, time)?;
        self.believe(status)?;
        if let Some(surveyor) = surveyor {
            surveyor.time(&name, time, took);
        }
        Ok((status, self.find_other_than(image, sector, 1)?.is_none()))
    }

    fn survey_sectors(&mut self, sectors: Span, surveyor: &mut dyn Surveyor) -> Result {
        let (sector, image) = (sectors.start(), pattern());
        let before = self.confirm()?;
        let (erased, is_erased) = self.cycle(ERASE, sector, &BLANK, Some(surveyor))?;
        let (written, is_written) = self.cycle(WRITE, sector, &image, Some(surveyor))?;
        // Without an erase no zero becomes a one, so this write has to fail.
        let (failed, _) = self.cycle(WRITE, sector, &image.map(|byte| !byte), None)?;
        let (after, is_rewritten) = self.cycle(REWRITE, sector, &image, Some(surveyor))?;
        if sectors.len() == SECTORS_PER_BLOCK {
            self.cycle(ERASE_ALL, sector, &BLANK, Some(surveyor))?;
        }

        let is_kept = written & WE != 0;
        let answer = if is_kept { "stays set" } else { "is cleared" };
        surveyor.find(WRITE_ENABLE, Standing::holds_if(is_kept), &answer);

        let flags = |status: u8| Bits((status & UNPLACED_BITS & !self.power_bit).into());
        match flags(erased & !before) {
            Bits(0) if is_erased => {
                surveyor.find(ERASE_FLAG, Standing::Open, &"only a worn sector shows it")
            }
            bits => surveyor.find(ERASE_FLAG, Standing::holds_if(bits.0 != 0), &bits),
        }
        match flags((written & !erased) | (failed & !after)) {
            Bits(0) if flags(before & after).0.count_ones() > 1 => {
                surveyor.find(
                    WRITE_FLAG,
                    Standing::Open,
                    &"it was set already: switch the chip off and on",
                );
            }
            bits => surveyor.find(WRITE_FLAG, Standing::holds_if(bits.0 != 0), &bits),
        }
        let (new, old) = (flags(after & !before), flags(after & before));
        match (is_erased && is_written && is_rewritten, new.0, old.0) {
            (false, ..) => surveyor.find(FALSE_ALARMS, Standing::Open, &"the sector is worn"),
            (_, 0, 0) => surveyor.find(FALSE_ALARMS, Standing::Holds, &"no bit"),
            (_, 0, _) => find!(
                surveyor,
                FALSE_ALARMS,
                Standing::Noted,
                "{old}, set beforehand too"
            ),
            _ => surveyor.find(FALSE_ALARMS, Standing::Wrong, &new),
        }
        self.survey_control_clocks(sector, surveyor)
    }

    fn survey_control_clocks(&mut self, sector: u32, surveyor: &mut dyn Surveyor) -> Result {
        // On plain SPI they are the last two bytes of the address.
        let mut op = self.sector_read(sector, 0);
        op.address |= u64::from(u16::MAX);
        let takes_ones = self.try_read(&op, 1)?.0 == READY_WORD;
        self.require_ready()?;
        self.confirm()?;
        let answer = if takes_ones {
            "may carry ones"
        } else {
            "have to carry zeros"
        };
        surveyor.find(CONTROL_CLOCKS, Standing::holds_if(!takes_ones), &answer);
        Ok(())
    }
}
