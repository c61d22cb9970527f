// SPDX-License-Identifier: GPL-2.0

//! Reading and writing sectors in each layout, and the tagged layout's bad ones.

use super::{cells::Verify, tagged, Layout, NexFlash, Sector, BLANK, SECTOR_SIZE};
use crate::flash::{
    blocks::Block,
    bytes,
    error::ensure,
    request::{Integrity, Mode, Progress, Read, Write},
    Bus, Error, Result, Span,
};

/// Written to mark a sector bad. It has neither tag nor signature, so it reads as restricted.
const BAD_MARK: Sector = [0; SECTOR_SIZE as usize];

impl<B: Bus> NexFlash<B> {
    /// Reads all 264 bytes of the sector that holds the MTD's `sector`.
    fn read_raw(&mut self, sector: u32, image: &mut Sector) -> Result {
        let place = match &self.remap {
            Some(remap) => remap.place(sector),
            None => sector,
        };
        self.cells.read(place, image)
    }

    pub(super) fn read_array(&mut self, mut request: Read<'_>, progress: &mut Progress) -> Result {
        if !self.layout.has_ecc() {
            self.cells.link.read(request.offset, request.data)?;
            progress.advance(request.data, &[]);
            return Ok(());
        }
        let mut image = BLANK;
        for piece in Span::of(request.offset, request.data).pieces(tagged::DATA_SIZE) {
            let (sector, column) = self.layout.locate(piece.start());
            if request.mode == Mode::Raw {
                self.read_raw(sector, &mut image)?;
            } else {
                let integrity = self.read_checked(sector, &mut image)?;
                let offset = sector.saturating_mul(tagged::DATA_SIZE);
                progress.count(&self.cells.link.bus, integrity, offset);
            }
            let data = bytes::take_mut(&mut request.data, piece.len());
            bytes::copy(data, 0, image.get(column as usize..).unwrap_or_default());
            progress.advance(data, &[]);
        }
        Ok(())
    }

    pub(super) fn write_array(
        &mut self,
        mut request: Write<'_>,
        progress: &mut Progress,
    ) -> Result {
        let span = Span::of(request.offset, request.data);
        self.notice_other_master()?;
        self.prepare_change(span)?;
        for piece in span.pieces(self.layout.data_size()) {
            let data = bytes::take(&mut request.data, piece.len());
            self.write_in_sector(piece.start(), data)?;
            progress.advance(data, &[]);
        }
        self.cells.link.write_disable()
    }

    /// Forgets what is known of the sectors, if someone else may have written one. The tagged
    /// layout only remembers tags, and needs those to write a torn sector again.
    fn notice_other_master(&mut self) -> Result {
        if self.layout != Layout::Tagged && !self.cells.link.is_sram_untouched()? {
            self.cells.forget_erases(self.part.sectors);
            if let Some(remap) = &mut self.remap {
                remap.forget_blocks();
            }
        }
        Ok(())
    }

    /// Before a change of `span`, stores a pending remap table, or checks that the sectors exist.
    pub(super) fn prepare_change(&mut self, span: Span) -> Result {
        ensure(self.layout != Layout::Unknown, Error::Protected)?;
        match &mut self.remap {
            Some(remap) => {
                let offset = span.start();
                ensure(remap.store(&mut self.cells)?, Error::Worn { offset })
            }
            None => {
                let ends = [span.start(), span.end().saturating_sub(1)];
                let [first, last] = ends.map(|offset| self.layout.locate(offset).0);
                self.require_existing(first, last)
            }
        }
    }

    /// The whole sector is put together here rather than in the SRAM, so that it can be checked
    /// against, and written again after a failed attempt has destroyed the bytes to keep.
    fn write_in_sector(&mut self, offset: u32, data: &[u8]) -> Result {
        let (sector, column) = self.layout.locate(offset);
        self.require_good(sector)?;
        let mut image = BLANK;
        if bytes::len(data) < self.layout.data_size() {
            match &self.kept {
                Some((kept_sector, kept)) if *kept_sector == sector => image = *kept,
                _ => {
                    // A new check word would pass the damage off as data.
                    let integrity = self.read_checked(sector, &mut image)?;
                    ensure(integrity != Integrity::Uncorrectable, Error::Uncorrectable)?;
                    self.kept = Some((sector, image));
                }
            }
        }
        bytes::copy(&mut image, column, data);
        self.write_sector(sector, &mut image)?;
        self.kept = None;
        Ok(())
    }

    /// Seals `image` as the layout asks, and stores it as the MTD's `sector`.
    pub(super) fn write_sector(&mut self, sector: u32, image: &mut Sector) -> Result {
        match self.layout {
            Layout::Unknown | Layout::Raw => {}
            Layout::Tagged => tagged::seal(image, tagged::VERSION_1),
            Layout::Remapped => tagged::seal(image, tagged::VERSION_2),
        }
        let is_written = match &mut self.remap {
            Some(remap) => remap.write(&mut self.cells, sector, image, self.verify)?,
            None => self.cells.write(sector, image, self.verify)?,
        };
        ensure(is_written, self.worn(sector))
    }

    pub(super) fn worn(&self, sector: u32) -> Error {
        Error::Worn {
            offset: sector.saturating_mul(self.layout.data_size()),
        }
    }

    pub(super) fn require_good(&mut self, sector: u32) -> Result {
        let offset = sector.saturating_mul(self.layout.data_size());
        ensure(!self.sector_is_bad(sector)?, Error::Bad { offset })
    }

    /// Without restricted sectors, a lost tag is simply written again.
    pub(super) fn has_bad_sectors(&self) -> bool {
        self.layout == Layout::Tagged && !self.is_all_good
    }

    /// Looks at a sector's tag the first time that it is asked about.
    pub(super) fn sector_is_bad(&mut self, sector: u32) -> Result<bool> {
        if !self.has_bad_sectors() || self.cells.link.bus.ignores_marks() {
            return Ok(false);
        }
        if let Some(bad) = self.cells.states.is_bad(sector) {
            return Ok(bad);
        }
        let bad = self.reads_as_restricted(sector)?;
        self.cells.states.set_bad(sector, bad);
        Ok(bad)
    }

    fn reads_as_restricted(&mut self, sector: u32) -> Result<bool> {
        let mut image = BLANK;
        self.cells.read(sector, &mut image)?;
        Ok(tagged::is_restricted(&image))
    }

    pub(super) fn mark_sector_bad(&mut self, sector: u32) -> Result {
        self.require_existing(sector, sector)?;
        let written = self.cells.write(sector, &BAD_MARK, Verify::Always);
        self.cells.states.set(sector, Block::Unknown);
        written?;
        self.cells.link.write_disable()?;
        // A worn sector may well take the mark only in part, which is enough.
        let is_marked = self.reads_as_restricted(sector)?;
        self.cells.states.set_bad(sector, true);
        if !is_marked {
            self.cells.link.bus.warn(format_args!(
                "sector {sector} does not take a mark: it is bad until the next probe"
            ));
        }
        Ok(())
    }
}
