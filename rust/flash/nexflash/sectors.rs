// SPDX-License-Identifier: GPL-2.0

//! Reading, writing and erasing NexFlash sectors in either layout.

use super::{link::Change, tagged, Layout, NexFlash, Sector, SECTORS_PER_BLOCK, SECTOR_SIZE};
use crate::flash::{
    blocks::Block,
    bytes,
    error::ensure,
    request::{Integrity, Mode, Progress, Read, Write},
    span::locate,
    Bus, Error, Result, Span, ERASED,
};

const BLANK: Sector = [ERASED; SECTOR_SIZE as usize];
/// Neither the tag nor our signature.
const BAD_MARK: Sector = [0; SECTOR_SIZE as usize];

impl<B: Bus> NexFlash<B> {
    fn read_sector(&mut self, sector: u32, image: &mut Sector) -> Result {
        self.link.read(sector.saturating_mul(SECTOR_SIZE), image)
    }

    pub(super) fn read_array(&mut self, mut request: Read<'_>, progress: &mut Progress) -> Result {
        if self.layout == Layout::Plain {
            self.link.read(request.offset, request.data)?;
            progress.advance(request.data, &[]);
            return Ok(());
        }
        let mut image = BLANK;
        for piece in Span::of(request.offset, request.data).pieces(tagged::DATA_SIZE) {
            let (sector, column) = self.layout.locate(piece.start());
            self.read_sector(sector, &mut image)?;
            if request.mode != Mode::Raw {
                progress.count(tagged::correct(&mut image));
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
        for piece in Span::of(request.offset, request.data).pieces(self.layout.data_size()) {
            let data = bytes::take(&mut request.data, piece.len());
            self.write_in_sector(piece.start(), data)?;
            progress.advance(data, &[]);
        }
        Ok(())
    }

    /// The whole sector is put together here rather than in the SRAM, so that it can be checked
    /// against, and written again after a failed attempt has destroyed the bytes to keep.
    fn write_in_sector(&mut self, offset: u32, data: &[u8]) -> Result {
        ensure(!self.sector_is_bad(offset)?, Error::Worn { offset })?;
        let (sector, column) = self.layout.locate(offset);
        let mut image = BLANK;
        if bytes::len(data) < self.layout.data_size() {
            self.read_sector(sector, &mut image)?;
            // A new check word would pass the damage off as data.
            let is_damaged = self.layout != Layout::Plain
                && tagged::correct(&mut image) == Integrity::Uncorrectable;
            ensure(!is_damaged, Error::Uncorrectable)?;
        }
        bytes::copy(&mut image, column, data);
        if self.layout != Layout::Plain {
            tagged::seal(&mut image);
        }
        let change = if self.sectors.get(sector) == Block::Erased {
            self.sectors.set(sector, Block::Good);
            Change::WriteOnly(&image)
        } else {
            Change::EraseAndWrite(&image)
        };
        self.change_checked(sector, change)
    }

    /// Erases the sector or block at the start of `span`, and returns where that ends.
    pub(super) fn erase_first(&mut self, span: Span) -> Result<u32> {
        let data_size = self.layout.data_size();
        if self.layout != Layout::Plain {
            // A real erase would take the tag with it.
            self.write_in_sector(span.start(), bytes::take(&mut BLANK.as_slice(), data_size))?;
            return Ok(span.first_piece(data_size).end());
        }
        const BLOCK_SIZE: u32 = SECTORS_PER_BLOCK * SECTOR_SIZE;
        let (erased, change) = match span.first_piece(BLOCK_SIZE) {
            block if block.len() == BLOCK_SIZE => (block, Change::EraseBlock),
            _ => (span.first_piece(SECTOR_SIZE), Change::EraseSector),
        };
        let sector_at = |offset| locate(offset, SECTOR_SIZE).0;
        let sectors = sector_at(erased.start())..sector_at(erased.end());
        let result = self.change_checked(sectors.start, change);
        let state = if result.is_ok() {
            Block::Erased
        } else {
            Block::Good
        };
        sectors.for_each(|sector| self.sectors.set(sector, state));
        result.map(|()| erased.end())
    }

    /// Carries out `change`, and once more if it fails, as the datasheet asks.
    fn change_checked(&mut self, sector: u32, change: Change<'_>) -> Result {
        let (stale_errors, errors) = self.link.change(sector, change)?;
        if self
            .find_failure(sector, change, errors & !stale_errors)?
            .is_none()
        {
            return Ok(());
        }
        let change = match change {
            Change::WriteOnly(image) => Change::EraseAndWrite(image),
            other => other,
        };
        let (_, errors) = self.link.change(sector, change)?;
        match self.find_failure(sector, change, errors & !stale_errors)? {
            None => Ok(()),
            Some(sector) => Err(Error::Worn {
                offset: sector.saturating_mul(self.layout.data_size()),
            }),
        }
    }

    /// The first sector that `change` left wrong, or else `first` if the chip set an error bit.
    fn find_failure(
        &mut self,
        first: u32,
        change: Change<'_>,
        new_errors: u8,
    ) -> Result<Option<u32>> {
        let (expected, count) = match change {
            Change::EraseAndWrite(image) | Change::WriteOnly(image) => (image, 1),
            Change::EraseSector => (&BLANK, 1),
            Change::EraseBlock => (&BLANK, SECTORS_PER_BLOCK),
        };
        let mut found = BLANK;
        for sector in first..first.saturating_add(count) {
            self.read_sector(sector, &mut found)?;
            if found != *expected {
                return Ok(Some(sector));
            }
        }
        Ok((new_errors != 0).then_some(first))
    }

    /// Looks at a sector's tag the first time that it is asked about.
    pub(super) fn sector_is_bad(&mut self, offset: u32) -> Result<bool> {
        if self.layout != Layout::Tagged {
            return Ok(false);
        }
        let sector = self.layout.locate(offset).0;
        if let Some(bad) = self.sectors.is_bad(sector) {
            return Ok(bad);
        }
        let bad = self.reads_as_restricted(sector)?;
        self.sectors.set_bad(sector, bad);
        Ok(bad)
    }

    fn reads_as_restricted(&mut self, sector: u32) -> Result<bool> {
        let mut image = BLANK;
        self.read_sector(sector, &mut image)?;
        Ok(tagged::is_restricted(&image))
    }

    pub(super) fn mark_sector_bad(&mut self, offset: u32) -> Result {
        let sector = self.layout.locate(offset).0;
        self.sectors.set(sector, Block::Unknown);
        // A worn sector may well take the mark only in part, which is enough.
        let mut attempt = || {
            self.link.change(sector, Change::EraseAndWrite(&BAD_MARK))?;
            self.reads_as_restricted(sector)
        };
        let marked = attempt()? || attempt()?;
        self.sectors.set_bad(sector, true);
        ensure(marked, Error::Worn { offset })
    }
}
