// SPDX-License-Identifier: GPL-2.0

//! Drawing up the table of a chip that has none, from the factory's tags. Nothing is written here.
//!
//! The first write of all puts the table into the highest good slot. If that is cut, the slot holds
//! a part of the table, and the next probe draws up the same one. Or it holds only a part of its
//! tag, and has to count as restricted. Neither is data.

use super::{
    table::{self, COPY, FREE, UNUSABLE},
    Remap, RESERVED,
};
use crate::flash::{
    nexflash::{
        cells::Cells,
        contents::{fill, zero_bits, Contents},
        tagged, Sector, BLANK,
    },
    Bus, Result, ERASED,
};

/// Whether a cut write or erase of `whole` could have left `image`, with one worn bit at most.
fn is_part_of(image: &Sector, whole: &Sector) -> bool {
    let [tag, ..] = *image;
    let pairs = image.iter().zip(whole);
    let other_zeros = pairs.map(|(found, own)| (own & !found).count_ones());
    tag & tagged::TAG == tagged::TAG && other_zeros.fold(0, u32::saturating_add) <= 1
}

impl<B: Bus> Remap<B> {
    /// Fills in a new table, and returns what the chip holds. With `is_all_good`, sectors without
    /// a tag are used too.
    #[inline(never)] // Its frame is large.
    pub(in super::super) fn draw_up(
        &mut self,
        cells: &mut Cells<B>,
        is_all_good: bool,
    ) -> Result<Contents> {
        let (first_reserved, table) = (self.sector_of(0), &mut self.table);
        let is_restricted = |image: &Sector| !is_all_good && tagged::is_restricted(image);

        // The slots first, so that it is known which are good before any is needed.
        let mut factory_fill = None;
        let link = &mut cells.link;
        link.scan(first_reserved, RESERVED, &mut |sector, image| {
            let ([tag, rest @ ..], fill) = (&*image, fill(image));
            factory_fill = factory_fill.or(fill.filter(|_| *tag == tagged::TAG));
            let is_torn = || fill.is_none() && zero_bits(rest) > 1 && table::may_be_torn(image);
            if is_restricted(image) && !is_torn() {
                table.set_slot(sector % RESERVED, UNUSABLE);
            }
            true
        })?;
        let factory_fill = factory_fill.unwrap_or(ERASED);

        let mut contents = Contents::new(factory_fill);
        link.scan(0, first_reserved, &mut |sector, image| {
            if is_restricted(image) {
                let spare = table.slots_with(FREE).next();
                let taken = spare.map(|slot| table.set_slot(slot, sector as u16));
                contents.lacks_spares |= taken.is_none();
            }
            contents.add(image);
            true
        })?;
        for _ in 0..2 {
            let highest = table.slots_with(FREE).next_back();
            contents.lacks_spares |= highest.map(|slot| table.set_slot(slot, COPY)).is_none();
        }
        table.seal();
        self.add_slots(cells, factory_fill, &mut contents)?;
        Ok(contents)
    }

    /// Adds the reserved sectors to `contents`, but for what cuts in the first write have left.
    #[inline(never)] // Likewise.
    fn add_slots(&self, cells: &mut Cells<B>, factory_fill: u8, contents: &mut Contents) -> Result {
        let first_copy = self.table.slots_with(COPY).next_back();
        let mut fresh = [factory_fill; BLANK.len()];
        let [tag, ..] = &mut fresh;
        *tag = tagged::TAG;
        let mut erased = BLANK;
        tagged::seal(&mut erased, tagged::VERSION_1);

        let link = &mut cells.link;
        link.scan(self.sector_of(0), RESERVED, &mut |sector, image| {
            let may_be_cut = first_copy.is_some_and(|slot| sector % RESERVED >= slot);
            if *image == fresh || (may_be_cut && self.is_torn(image, [&fresh, &erased])) {
                return true;
            }
            // A first use under a wrong compatible leaves another table.
            match table::is_trace(image) && !tagged::is_signed(image, tagged::VERSION_1) {
                true => contents.add_doubtful(),
                false => contents.add(image),
            }
            true
        })
    }

    /// Whether a cut write of this table could have left `image`, in place of one of `empty`.
    fn is_torn(&self, image: &Sector, empty: [&Sector; 2]) -> bool {
        let [tag, ..] = *image;
        // The tag is not written without some of the filler, but it is there before a raw record.
        let may_be_table = tag != tagged::TAG || table::is_trace(image);
        let is_part_of_empty = empty.iter().any(|whole| is_part_of(image, whole));
        (may_be_table && is_part_of(image, self.table.image()))
            || (is_part_of_empty && !empty.contains(&image))
    }
}
