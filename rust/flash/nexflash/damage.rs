// SPDX-License-Identifier: GPL-2.0

//! Checking what is read, and what a damaged sector is shown to hold.
//!
//! JFFS2 uses the bytes of a read that failed its check, and goes by its own checksums. But it
//! packs several nodes into a sector, and counts on a cut to spare them in order: a name that
//! outlives its inode cannot be opened or deleted. So the remapped layout shows a sector whole or
//! not at all. The tagged one hands the bytes over, unless they would make a block look erased.

use super::{cells::Cells, remapped, tagged, NexFlash, Sector, BLANK, SECTORS_PER_BLOCK};
use crate::flash::{request::Integrity, Bus, Result, ERASED};

impl<B: Bus> NexFlash<B> {
    /// Reads the MTD's `sector`, corrected if the layout has an ECC.
    pub(super) fn read_checked(&mut self, sector: u32, image: &mut Sector) -> Result<Integrity> {
        let is_first = sector % SECTORS_PER_BLOCK == 0;
        let Some(remap) = &mut self.remap else {
            self.cells.read(sector, image)?;
            if !self.layout.has_ecc() {
                return Ok(Integrity::CLEAN);
            }
            let integrity = tagged::correct(image);
            // A blank first sector would make the block pass for erased.
            if is_first
                && integrity == Integrity::Uncorrectable
                && tagged::is_blank(image)
                && (self.cells).has_other_data(sector, &|sector| sector, tagged::correct)?
            {
                image.fill(0);
            }
            return Ok(integrity);
        };

        if !is_first && remap.is_closed(&mut self.cells, sector)? {
            *image = BLANK;
            return Ok(Integrity::CLEAN);
        }
        self.cells.read(remap.place(sector), image)?;
        let integrity = remapped::correct(image);
        if integrity != Integrity::Uncorrectable
            || (tagged::guess_two_flips(image) && !tagged::is_blank(image))
        {
            return Ok(integrity);
        }
        if is_first && remap.is_closed(&mut self.cells, sector)? {
            *image = BLANK;
            return Ok(Integrity::CLEAN);
        }
        // Show the sector as erased, or as zeros if the whole block would then pass for erased.
        // Zeros would not do elsewhere: after a node's header, they satisfy all of JFFS2's
        // checksums.
        let leads_data = is_first && remap.has_other_data(&mut self.cells, sector)?;
        image.fill(if leads_data { 0 } else { ERASED });
        Ok(integrity)
    }
}

impl<B: Bus> Cells<B> {
    /// Whether any other sector in the block of `sector` holds data.
    #[inline(never)] // Keeps its buffer off the stack of an ordinary request.
    pub(super) fn has_other_data(
        &mut self,
        sector: u32,
        place: &dyn Fn(u32) -> u32,
        correct: fn(&mut Sector) -> Integrity,
    ) -> Result<bool> {
        let mut image = BLANK;
        for index in 1..SECTORS_PER_BLOCK {
            self.read(place(sector ^ index), &mut image)?;
            correct(&mut image);
            if !tagged::is_blank(&image) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
