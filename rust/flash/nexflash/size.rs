// SPDX-License-Identifier: GPL-2.0

//! Finding out whether the chip is as large as its compatible says.
//!
//! A smaller chip ignores the top address bits, so that its two apparent halves are the same
//! sectors. Any difference between the halves therefore proves the size. If there is none, a
//! witness decides: a sector without data is changed by one bit, and then changed back.

use super::{
    cells::{Cells, Verify},
    parts::{self, SMALLEST},
    tagged, NexFlash, Sector, BLANK, SECTORS_PER_BLOCK,
};
use crate::flash::{error::ensure, protect::Protection, Bus, Error, Result, Span};

/// What is known about the chip's size.
pub(super) struct Size {
    /// The sectors that are known to exist.
    proved: u32,
    /// The size has been tested, so `proved` is final.
    is_settled: bool,
    /// The witness sector and its original contents, until those have been written back.
    witness: Option<(u32, Sector)>,
}

impl Size {
    pub(super) const UNKNOWN: Self = Self {
        proved: SMALLEST,
        is_settled: false,
        witness: None,
    };
}

impl<B: Bus> Cells<B> {
    /// How many of the `claimed` sectors exist, given that only `sector` was given `image`.
    pub(super) fn count_sectors(
        &mut self,
        claimed: u32,
        sector: u32,
        image: &Sector,
    ) -> Result<u32> {
        let mut count = claimed;
        while count > SMALLEST && self.holds(sector ^ (count / 2), image)? {
            count /= 2;
        }
        if count < claimed {
            self.report_size(count);
        }
        Ok(count)
    }

    pub(super) fn report_size(&self, sectors: u32) {
        self.link.bus.warn(format_args!(
            "the chip has only {sectors} sectors: correct its compatible"
        ));
    }
}

impl<B: Bus> NexFlash<B> {
    /// Call before each change of `sector`. Refuses one beyond the chip's real end, which would
    /// wrap around.
    pub(super) fn require_existing(&mut self, sector: u32) -> Result {
        self.restore_witness()?;
        if sector >= self.size.proved && !self.size.is_settled {
            self.size.proved = match self.find_witness(sector)? {
                None => self.part.sectors,
                Some(witness) => self.ask_witness(witness)?,
            };
            self.size.is_settled = true;
            self.restore_witness()?;
        }
        ensure(sector < self.size.proved, Error::Invalid)
    }

    /// Picks the witness, or returns `None` if the halves differ. The best is `target` if it holds
    /// no data, since it is about to change anyway. A sector with data is never picked: a power cut
    /// would tear it.
    fn find_witness(&mut self, target: u32) -> Result<Option<u32>> {
        let half = self.part.sectors / 2;
        // A lock is at one end of the real chip, so these are free whatever its size.
        let locked = Protection {
            table: &parts::PROTECTION,
            unit: SECTORS_PER_BLOCK,
            size: SMALLEST,
        }
        .decode(self.cells.link.read_configuration()?);

        let mut image = BLANK;
        self.cells.read(target, &mut image)?;
        let is_target_unused = self.is_unused(&image);
        // A chip that has been wiped with one pattern holds no data either.
        let (pattern, mut is_wiped) = (image, true);
        let mut witness = is_target_unused.then_some(target);
        let compared = if is_target_unused {
            SECTORS_PER_BLOCK
        } else {
            half
        };
        for sector in 0..compared {
            self.cells.read(sector, &mut image)?;
            // A weak cell may read differently each time, so a difference has to show twice.
            let twin = sector | half;
            if !self.cells.holds(twin, &image)?
                && self.cells.holds(sector, &image)?
                && !self.cells.holds(twin, &image)?
            {
                return Ok(None);
            }
            is_wiped &= image == pattern;
            let is_free = sector < SMALLEST && !locked.overlaps(Span::at(sector, 1));
            if is_free && self.is_unused(&image) {
                witness = witness.or(Some(sector));
            }
        }
        if witness.is_none() && !is_wiped {
            self.cells.link.bus.warn(format_args!(
                "the chip's halves are alike and full: check its compatible, or erase sector 0"
            ));
            return Err(Error::Invalid);
        }
        Ok(witness.or(Some(target)))
    }

    /// Whether `image` is a good sector without data.
    pub(super) fn is_unused(&self, image: &Sector) -> bool {
        match self.layout.has_ecc() {
            true => tagged::is_blank(image) && !tagged::is_restricted(image),
            false => *image == BLANK || *image == tagged::FRESH,
        }
    }

    /// Returns how many sectors the chip has, and leaves `witness` changed.
    fn ask_witness(&mut self, witness: u32) -> Result<u32> {
        let mut image = BLANK;
        self.cells.read(witness, &mut image)?;
        let original = image;
        self.size.witness = Some((witness, original));
        // In the tagged layout this bit is part of the check word, and is corrected.
        let [.., last] = &mut image;
        *last ^= 1;
        self.cells.write(witness, &image, Verify::Always)?;
        // A worn witness serves as well, as long as it has changed.
        self.cells.read(witness, &mut image)?;
        if image == original {
            self.size.witness = None;
            return Err(Error::Protected);
        }
        self.cells.count_sectors(self.part.sectors, witness, &image)
    }

    fn restore_witness(&mut self) -> Result {
        if let Some((witness, original)) = &self.size.witness {
            self.cells.write(*witness, original, Verify::Always)?;
            self.size.witness = None;
        }
        Ok(())
    }
}
