// SPDX-License-Identifier: GPL-2.0

//! Finding out whether the chip is as large as its compatible says.
//!
//! A smaller chip ignores the top address bits, so that its two apparent halves are the same
//! sectors. Any difference between the halves therefore proves the size. If there is none, only a
//! write can tell. The witness is a sector that the request is about to change anyway: one of its
//! bits is changed, and then changed back.

use super::{
    cells::{Cells, Verify},
    parts::SMALLEST,
    tagged, NexFlash, Sector, BLANK, SECTORS_PER_BLOCK,
};
use crate::flash::{error::ensure, Bus, Error, Result};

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

    /// Leaves the witness as the request that has failed for good left it.
    pub(super) fn abandon(&mut self) {
        self.witness = None;
    }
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
        self.link.bus.warn_limited(format_args!(
            "the chip has only {sectors} sectors: correct its compatible"
        ));
    }
}

impl<B: Bus> NexFlash<B> {
    /// Call before each change of the sectors from `first` to `last`. Refuses one beyond the chip's
    /// real end, which would wrap around.
    pub(super) fn require_existing(&mut self, first: u32, last: u32) -> Result {
        self.restore_witness()?;
        if !self.size.is_settled {
            for sector in (first.max(self.size.proved)..=last).rev() {
                if !self.sector_is_bad(sector)? {
                    self.size.proved = match self.halves_differ(sector)? {
                        true => self.part.sectors,
                        false => self.ask_witness(sector)?,
                    };
                    self.size.is_settled = true;
                    self.restore_witness()?;
                    break;
                }
            }
        }
        // Bad sectors prove nothing, but nor are they changed.
        let exists = last < self.size.proved || !self.size.is_settled;
        ensure(exists, Error::Invalid)
    }

    /// Compares `target` with its twin in the other half, and then other sectors with theirs.
    #[inline(never)] // Keeps its buffer off the stack of an ordinary request.
    fn halves_differ(&mut self, target: u32) -> Result<bool> {
        let half = self.part.sectors / 2;
        let mut image = BLANK;
        self.cells.read(target, &mut image)?;
        // A witness without data risks nothing, and is quicker than a long search.
        let compared = match tagged::is_blank(&image) {
            true => SECTORS_PER_BLOCK,
            false => half,
        };
        for sector in [target].into_iter().chain(0..compared) {
            self.cells.read(sector, &mut image)?;
            // A weak cell may read differently each time, so a difference has to show twice.
            let twin = sector ^ half;
            if !self.cells.holds(twin, &image)?
                && self.cells.holds(sector, &image)?
                && !self.cells.holds(twin, &image)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Returns how many sectors the chip has, and leaves `witness` changed.
    #[inline(never)] // Likewise.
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
