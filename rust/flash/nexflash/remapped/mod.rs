// SPDX-License-Identifier: GPL-2.0

//! The remapped layout, format version 2: sectors with ECC, and no bad ones.
//!
//! The last 64 sectors are reserved, and are called slots here. Two of them hold a table, which
//! says what each slot is for. The others are spares, which stand in for sectors that are
//! restricted or worn. Every other sector of the MTD is the chip's sector of the same number.
//!
//! Power may fail at any moment, so:
//!
//! - Both copies of the table are up to date before anything else is written.
//! - The copy that is written first is never the one that is known to be good.
//! - A spare has its data before the table says so.

mod blocks;
mod first_use;
mod table;

use super::{
    cells::{Cells, Verify},
    contents::{self, zero_bits},
    tagged, Sector, BLANK, SECTORS_PER_BLOCK, SECTOR_SIZE,
};
use crate::flash::{
    blocks::BlockMap, error::ensure, event::Event, request::Integrity, Bus, Error, Result,
};
use table::{Table, COPY, FREE, UNUSABLE};

/// The sectors at the end of the chip that the MTD does not show.
pub(super) const RESERVED: u32 = 2 * SECTORS_PER_BLOCK;

/// Like [`tagged::correct`], but a sector that is really erased is valid too.
pub(super) fn correct(image: &mut Sector) -> Integrity {
    if *image == BLANK {
        return Integrity::CLEAN;
    }
    let integrity = tagged::correct(image);
    if integrity != Integrity::Uncorrectable || zero_bits(image) > 1 {
        return integrity;
    }
    *image = BLANK;
    Integrity::Corrected(1)
}

/// The table in memory, and the state of its two copies on the chip.
pub(super) struct Remap<B: Bus> {
    table: Table,
    /// `Good` for a block that is known to be open, `Erased` for one that is known to be all ones.
    blocks: BlockMap<B>,
    /// The sector whose erase has begun, until it has ended or is given up.
    erasing: Option<u32>,
    /// The slot with the newest good copy. There is none before the first write.
    good_copy: Option<u32>,
    /// How many copies are still to be written.
    stale_copies: u8,
    /// The chip has turned out smaller than its compatible says.
    is_too_small: bool,
}

impl<B: Bus> Remap<B> {
    /// A table that has yet to be loaded or drawn up.
    #[inline(never)] // Its frame is large.
    pub(super) fn new(bus: &B, sectors: u32) -> Result<B::Box<Self>> {
        let blocks = BlockMap::new(bus, sectors / SECTORS_PER_BLOCK)?;
        B::boxed(|| Self {
            table: Table::new(sectors),
            blocks,
            erasing: None,
            good_copy: None,
            stale_copies: 2,
            is_too_small: false,
        })
    }

    /// Reads the table. Returns whether the chip has one.
    #[inline(never)] // Likewise.
    pub(super) fn load(&mut self, cells: &mut Cells<B>) -> Result<bool> {
        let (sectors, first_reserved) = (self.table.sectors(), self.sector_of(0));
        let link = &mut cells.link;
        link.scan(first_reserved, RESERVED, &mut |sector, image| {
            let slot = sector % RESERVED;
            // Ignore a table for a larger chip, left from a first use with a wrong compatible.
            let found = Table::found_in(image, slot).filter(|table| table.sectors() <= sectors);
            if let Some(table) = found.filter(|table| table.sequence() > self.table.sequence()) {
                (self.table, self.good_copy) = (table, Some(slot));
            }
            true
        })?;
        let Some(good_copy) = self.good_copy else {
            return Ok(false);
        };

        if self.table.sectors() < sectors {
            cells.report_size(self.table.sectors());
            return Err(Error::Invalid);
        }
        let mut image = BLANK;
        let place = first_reserved | good_copy;
        cells.read(place, &mut image)?;
        ensure(
            cells.count_sectors(sectors, place, &image)? == sectors,
            Error::Invalid,
        )?;
        // A copy with a flipped bit is written anew as well.
        if image == *self.table.image() {
            self.stale_copies = match self.other_copy() {
                Some(slot) if cells.holds(first_reserved | slot, &image)? => 0,
                _ => 1,
            };
        }
        Ok(true)
    }

    /// Counts the sectors in use that were written in no layout with ECC. Reads only their ends.
    pub(super) fn count_foreign(&mut self, cells: &mut Cells<B>) -> Result<u32> {
        let mut count = 0u32;
        for first in (0..self.sector_of(0)).step_by(SECTORS_PER_BLOCK as usize) {
            if self.is_closed(cells, first)? {
                continue;
            }
            for sector in (0..SECTORS_PER_BLOCK).map(|index| first | index) {
                let mut trailer = [0; (SECTOR_SIZE - tagged::SIGNATURE_OFFSET) as usize];
                let start = self.place(sector).saturating_mul(SECTOR_SIZE);
                let position = start.saturating_add(tagged::SIGNATURE_OFFSET);
                cells.link.read(position, &mut trailer)?;
                // A fresh sector may be filled with any byte.
                let [first, second, rest @ ..] = trailer;
                let is_foreign = rest.iter().any(|&byte| byte != first)
                    && contents::is_foreign(tagged::TAG, [first, second]);
                count = count.saturating_add(is_foreign.into());
            }
        }
        Ok(count)
    }

    fn sector_of(&self, slot: u32) -> u32 {
        self.table.sectors().saturating_sub(RESERVED) | slot
    }

    fn stand_in(&self, sector: u32) -> Option<u32> {
        self.table.slots_with(sector as u16).next()
    }

    /// The sector of the chip that holds the MTD's `sector`.
    pub(super) fn place(&self, sector: u32) -> u32 {
        self.stand_in(sector)
            .map_or(sector, |slot| self.sector_of(slot))
    }

    pub(super) fn spares(&self) -> u32 {
        self.table.slots_with(FREE).count() as u32
    }

    fn has_stand_in(&self, block: u32) -> bool {
        (0..RESERVED).any(|slot| u32::from(self.table.slot(slot)) / SECTORS_PER_BLOCK == block)
    }

    /// Puts `image` into a spare, which stands in for `sector` from then on. Returns false if no
    /// spare is left.
    fn replace(&mut self, cells: &mut Cells<B>, sector: u32, image: &Sector) -> Result<bool> {
        loop {
            let Some(spare) = self.table.slots_with(FREE).next() else {
                self.store(cells)?;
                return Ok(false);
            };
            if cells.write(self.sector_of(spare), image, Verify::Always)? {
                if let Some(worn_spare) = self.stand_in(sector) {
                    self.set_slot(worn_spare, UNUSABLE);
                }
                self.set_slot(spare, sector as u16);
                cells.link.bus.note(Event::Worn);
                cells.link.bus.warn(format_args!(
                    "sector {sector} is worn and has moved: {} spares are left",
                    self.spares()
                ));
                return self.store(cells);
            }
            self.set_slot(spare, UNUSABLE);
        }
    }

    fn set_slot(&mut self, slot: u32, content: u16) {
        self.table.set_slot(slot, content);
        self.note_change();
    }

    fn note_change(&mut self) {
        self.table.seal();
        self.stale_copies = 2;
    }

    /// The slot for the copy that can be written without risk.
    fn other_copy(&self) -> Option<u32> {
        let mut copies = self.table.slots_with(COPY);
        copies.rfind(|&slot| Some(slot) != self.good_copy)
    }

    /// Brings both copies up to date. Returns false if one is worn and no spare is left for it.
    pub(super) fn store(&mut self, cells: &mut Cells<B>) -> Result<bool> {
        ensure(!self.is_too_small, Error::Invalid)?;
        while self.stale_copies > 0 {
            let Some(slot) = self.other_copy() else {
                let Some(spare) = self.table.slots_with(FREE).next_back() else {
                    return Ok(false);
                };
                self.set_slot(spare, COPY);
                continue;
            };
            if !cells.write(self.sector_of(slot), self.table.image(), Verify::Always)? {
                self.set_slot(slot, UNUSABLE);
                continue;
            }
            if self.good_copy.is_none() {
                self.require_full_size(cells, self.sector_of(slot))?;
            }
            self.good_copy = Some(slot);
            self.stale_copies = self.stale_copies.saturating_sub(1);
        }
        Ok(true)
    }

    /// The first copy ever written shows whether addresses wrap around. The chip holds no data yet,
    /// so that has done no harm, and is undone.
    fn require_full_size(&mut self, cells: &mut Cells<B>, place: u32) -> Result {
        let claimed = self.table.sectors();
        if cells.count_sectors(claimed, place, self.table.image())? < claimed {
            cells.write(place, &tagged::FRESH, Verify::Always)?;
            self.is_too_small = true;
        }
        ensure(!self.is_too_small, Error::Invalid)
    }
}
