// SPDX-License-Identifier: GPL-2.0

//! Drawing up the table of a chip that has none, from the factory's tags. Nothing is written here.

use super::{
    table::{self, Table, COPY, FREE, UNUSABLE},
    zero_bits, RESERVED,
};
use crate::flash::{
    nexflash::{cells::Cells, tagged, Sector, BLANK},
    request::Integrity,
    Bus, Error, Result, ERASED,
};

/// Up to this many zero bits in a sector without a tag count as stuck cells, not as data.
const STRAY_BITS: u32 = 2;
/// The same limit for a half-written table, not counting the table's own zero bits.
const STRAY_BITS_IF_TORN: u32 = 8;

/// What the sectors seen so far say about the chip's past.
#[derive(Default)]
struct Survey {
    /// Some sector holds what can only be data.
    has_data: bool,
    /// Some sector without a tag holds something.
    has_untagged_content: bool,
    /// The byte that follows the tag throughout the sectors that are as the factory left them.
    factory_fill: Option<u8>,
    /// The same for the sectors without a tag, unless it is 00h or FFh.
    untagged_fill: Option<u8>,
    /// Some sector was erased in the tagged layout.
    has_erased: bool,
    /// A bit for each reserved sector without a tag that may hold a piece of a table.
    maybe_torn: u64,
}

impl Survey {
    /// Records a sector, which has a `slot` if it is reserved. Returns whether it has its tag.
    fn add(&mut self, image: &mut Sector, slot: Option<u32>) -> bool {
        let is_reserved = slot.is_some();
        if is_reserved && table::is_trace(image) {
            return true;
        }
        if tagged::is_restricted(image) {
            match (fill(image), slot.filter(|_| table::may_be_torn(image))) {
                (Some(0 | ERASED), _) => {}
                (Some(byte), _) => {
                    self.has_untagged_content |= *self.untagged_fill.get_or_insert(byte) != byte;
                }
                (None, Some(slot)) => self.maybe_torn |= 1u64.wrapping_shl(slot),
                (None, None) => {
                    self.has_untagged_content |= zero_bits(after_tag(image)) > STRAY_BITS;
                }
            }
            return false;
        }
        let is_valid = tagged::correct(image) != Integrity::Uncorrectable;
        match fill(image) {
            // A cut write of the table can leave this on a chip that is not fresh.
            Some(ERASED) if is_reserved => {}
            Some(byte) => self.has_data |= *self.factory_fill.get_or_insert(byte) != byte,
            None if tagged::is_blank(image) && is_valid => self.has_erased = true,
            None => self.has_data |= !(is_reserved && tagged::is_blank(image)),
        }
        true
    }

    /// A chip that was erased all over in the tagged layout has no data in its bad sectors.
    fn holds_data(&self, is_all_good: bool) -> bool {
        let is_erased = self.has_erased && self.factory_fill.is_none() && !is_all_good;
        let has_own_fill = self.untagged_fill.is_some() && self.untagged_fill != self.factory_fill;
        self.has_data || ((self.has_untagged_content || has_own_fill) && !is_erased)
    }
}

fn after_tag(image: &Sector) -> &[u8] {
    let [_, rest @ ..] = image;
    rest
}

/// The byte that fills `image` after its tag, if there is just one.
fn fill(image: &Sector) -> Option<u8> {
    let [_, first, rest @ ..] = image;
    rest.iter().all(|byte| byte == first).then_some(*first)
}

/// Whether `image` has more in it than a piece of `table`. Two cut writes can leave a piece from
/// the middle, without any filler to know it by.
fn has_more_than(table: &Table, image: &mut Sector) -> bool {
    for (byte, own) in image.iter_mut().zip(table.image()) {
        *byte |= !own;
    }
    zero_bits(tagged::data(image)) > STRAY_BITS_IF_TORN
}

/// Fills in a new `table`, or refuses a chip that holds data. With `is_all_good`, sectors without
/// a tag are used too.
pub(super) fn draw_up<B: Bus>(
    table: &mut Table,
    cells: &mut Cells<B>,
    is_all_good: bool,
) -> Result {
    let sectors = table.sectors();
    let first_reserved = sectors.saturating_sub(RESERVED);
    let mut survey = Survey::default();
    let mut has_room = true;
    let mut image = BLANK;
    // Downwards, so that it is known which reserved sectors are good before any is needed.
    for sector in (0..sectors).rev() {
        cells.read(sector, &mut image)?;
        let slot = sector.checked_sub(first_reserved);
        let is_blank = image == BLANK;
        if survey.add(&mut image, slot) {
            continue;
        }
        if is_all_good {
            // This part has no restricted sectors, so a uniform fill is data and not a mark.
            survey.has_data |= !is_blank && fill(&image).is_some_and(|byte| byte != ERASED);
        } else if let Some(slot) = slot {
            table.set_slot(slot, UNUSABLE);
        } else {
            let spare = table.slots_with(FREE).next();
            has_room &= spare
                .map(|slot| table.set_slot(slot, sector as u16))
                .is_some();
        }
    }
    for _ in 0..2 {
        let highest = table.slots_with(FREE).next_back();
        has_room &= highest.map(|slot| table.set_slot(slot, COPY)).is_some();
    }
    table.seal();
    for slot in 0..RESERVED {
        if survey.maybe_torn & 1u64.wrapping_shl(slot) != 0 {
            cells.read(first_reserved.saturating_add(slot), &mut image)?;
            survey.has_untagged_content |= has_more_than(table, &mut image);
        }
    }

    if survey.holds_data(is_all_good) {
        cells.link.bus.warn(format_args!(
            "the chip holds data of another layout: save it, then run flash_erase under \
             nexflash,tagged-layout"
        ));
    } else if !has_room {
        cells.link.bus.warn(format_args!(
            "too many sectors have no tag: if this is no -R part, add \
             nexflash,no-restricted-sectors"
        ));
    } else {
        return Ok(());
    }
    Err(Error::Invalid)
}
