// SPDX-License-Identifier: GPL-2.0

//! What a chip without a remapped table holds, and which layout that calls for.
//!
//! Raw data can look like anything. Where it may also be the factory's marks, or lies among data
//! with ECC, no layout is chosen, and so nothing can be overwritten.

use super::{
    remapped::RESERVED,
    tagged::{self, TAG, VERSION_1, VERSION_2},
    Layout, Sector, BLANK, SECTORS_PER_BLOCK,
};
use crate::flash::{request::Integrity, ERASED};

/// Up to this many wrong bits in a sector may be stuck cells.
const STRAY_BITS: u32 = 2;
/// From this many on, foreign sectors among those with ECC are raw data and not damage.
pub(super) const FOREIGN_SECTORS: u32 = 4;

pub(super) fn zero_bits(bytes: &[u8]) -> u32 {
    bits_unlike(bytes, ERASED)
}

fn bits_unlike(bytes: &[u8], fill: u8) -> u32 {
    let wrong_bits = bytes.iter().map(|byte| (byte ^ fill).count_ones());
    wrong_bits.fold(0, u32::saturating_add)
}

/// The byte that fills `image` after its tag, if there is just one.
pub(super) fn fill(image: &Sector) -> Option<u8> {
    let [_, rest @ ..] = image;
    let [first, tail @ ..] = rest;
    rest.starts_with(tail).then_some(*first)
}

/// Whether a sector with this tag and start of the signature is more than a torn one with ECC. A cut
/// leaves bits set that should be clear, and never the reverse.
pub(super) fn is_foreign(tag: u8, [first, second]: [u8; 2]) -> bool {
    let [own_first, own_second, _] = VERSION_1;
    zero_bits(&[tag | !TAG, first | !own_first, second | !own_second]) > 1
}

/// A tally of the sectors.
#[derive(Default)]
pub(super) struct Contents {
    /// The byte that follows the tag in a sector from the factory.
    factory_fill: u8,
    has_fresh: bool,
    /// Some sector is like a fresh one, but for a tag that data would hardly have.
    has_marks: bool,
    /// Sectors that may be restricted or have stuck cells, and may as well be raw data.
    doubtful: u32,
    /// One of those is all zeros.
    has_zeros: bool,
    /// How many sectors up to this one are all ones.
    blank_run: u32,
    has_blank_block: bool,
    has_tagged_data: bool,
    has_tagged_erase: bool,
    has_remapped_data: bool,
    /// Some sector has our tag and signature, and fails its check.
    has_damage: bool,
    /// Some sector holds something else after a good tag.
    has_raw_after_tag: bool,
    /// Some sector without a tag does.
    has_raw_without_tag: bool,
    /// How many of those two kinds cannot be torn sectors with ECC.
    foreign: u32,
    /// So many sectors have no tag that the spares would not do.
    pub(super) lacks_spares: bool,
}

impl Contents {
    pub(super) fn new(factory_fill: u8) -> Self {
        Self {
            factory_fill,
            ..Self::default()
        }
    }

    /// Counts the next sector.
    pub(super) fn add(&mut self, image: &mut Sector) {
        self.blank_run = match *image == BLANK {
            true => self.blank_run.saturating_add(1),
            false => 0,
        };
        self.has_blank_block |= self.blank_run >= SECTORS_PER_BLOCK;
        let [tag, ..] = *image;
        match fill(image) == Some(self.factory_fill) {
            true if tag == TAG => self.has_fresh = true,
            true if tag == 0 || (tag ^ TAG).is_power_of_two() => self.has_marks = true,
            true => self.add_doubtful(),
            false if self.add_sealed(image) => {}
            false => self.add_other(image),
        }
    }

    /// Counts a sector that may or may not be data.
    pub(super) fn add_doubtful(&mut self) {
        self.doubtful = self.doubtful.saturating_add(1);
    }

    /// Counts `image` if a layout with ECC has written it.
    fn add_sealed(&mut self, image: &mut Sector) -> bool {
        if !tagged::is_signed(image, VERSION_1) && !tagged::is_signed(image, VERSION_2) {
            return false;
        }
        let is_valid = tagged::correct(image) != Integrity::Uncorrectable;
        let [tag, ..] = *image;
        match tagged::signature(image) {
            VERSION_1 if is_valid && tagged::is_blank(image) => self.has_tagged_erase = true,
            VERSION_1 if is_valid => self.has_tagged_data = true,
            VERSION_2 if is_valid => self.has_remapped_data = true,
            VERSION_1 | VERSION_2 if tag == TAG => self.has_damage = true,
            _ => return false,
        }
        true
    }

    fn add_other(&mut self, image: &Sector) {
        let [tag, rest @ ..] = image;
        let is_nearly = |fill| bits_unlike(rest, fill) <= STRAY_BITS;
        // Zeros are also the tagged layout's mark for a bad sector.
        let is_zeros = *tag != TAG && is_nearly(0);
        if is_zeros || is_nearly(self.factory_fill) || (*tag != TAG && is_nearly(ERASED)) {
            self.has_zeros |= is_zeros;
            return self.add_doubtful();
        }
        match *tag {
            TAG => self.has_raw_after_tag = true,
            _ => self.has_raw_without_tag = true,
        }
        let [first, second, _] = tagged::signature(image);
        let is_foreign = is_foreign(*tag, [first, second]);
        self.foreign = self.foreign.saturating_add(is_foreign.into());
    }

    /// Whether there is data that the remapped layout would hide or overwrite.
    pub(super) fn has_data(&self, is_all_good: bool) -> bool {
        // A chip that was erased all over in the tagged layout has no data in its bad sectors.
        let is_erased = self.has_tagged_erase && !self.has_fresh && !is_all_good;
        self.has_tagged_data
            || self.has_remapped_data
            || self.has_damage
            || self.has_raw_after_tag
            || (self.has_raw_without_tag && !is_erased)
            || (self.has_zeros && is_all_good)
    }

    /// Whether the factory may have marked a sector.
    pub(super) fn has_marks(&self) -> bool {
        self.has_marks
    }

    /// The layout that shows what the chip holds. That is the remapped one also for data whose table
    /// is lost, which it refuses to show wrongly.
    pub(super) fn layout(&self, is_all_good: bool) -> Layout {
        let has_lost_tags = self.has_blank_block || self.doubtful > RESERVED;
        let has_raw = self.has_raw_after_tag || self.has_raw_without_tag;
        let unless = |is_mixed, layout| if is_mixed { Layout::Unknown } else { layout };
        if self.has_tagged_data {
            unless(self.foreign >= FOREIGN_SECTORS, Layout::Tagged)
        } else if self.has_remapped_data {
            unless(self.foreign > 0, Layout::Remapped)
        } else if self.has_tagged_erase && self.foreign < FOREIGN_SECTORS {
            unless(self.foreign > 0, Layout::Tagged)
        } else if has_raw || has_lost_tags {
            Layout::Raw
        } else if self.has_damage {
            Layout::Unknown
        } else if is_all_good && (self.has_marks || self.doubtful > 0) {
            Layout::Raw
        } else {
            unless(self.doubtful > 0 || self.lacks_spares, Layout::Remapped)
        }
    }
}
