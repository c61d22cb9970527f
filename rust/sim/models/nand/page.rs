// SPDX-License-Identifier: GPL-2.0

//! One page, and the four ECC steps in it (section 12).

use super::geometry::{MAIN_BYTES, METADATA_BYTES, SPARE_BYTES, STEP_BYTES};
use crate::models::{bch::ON_DIE, ERASED};

const STEP_METADATA_BYTES: usize = 16;

/// What the ECC found in the worst step of a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    /// It corrected this many bits.
    Corrected(u8),
    /// There were too many errors.
    Uncorrectable,
}

impl Verdict {
    /// No errors.
    pub(super) const CLEAN: Self = Self::Corrected(0);
}

/// The bytes of a page.
#[derive(Clone, Copy)]
pub(super) struct Page<'a> {
    /// The 2048 data bytes.
    pub main: &'a [u8],
    /// The 128 spare bytes: 64 of metadata, then the parity.
    pub spare: &'a [u8],
}

impl Page<'_> {
    /// An erased page.
    pub(super) const BLANK: Page<'static> = Page {
        main: &[ERASED; MAIN_BYTES],
        spare: &[ERASED; SPARE_BYTES],
    };

    /// The spare area as the chip programs it with ECC on: the parity replaces its second half.
    pub(super) fn spare_with_parity(self) -> [u8; SPARE_BYTES] {
        let mut spare = [ERASED; SPARE_BYTES];
        copy(&mut spare, self.spare);
        let steps = self.main.chunks(STEP_BYTES).zip(spare_steps(&mut spare));
        for (main, (metadata, parity)) in steps {
            ON_DIE.encode(main, metadata, parity);
        }
        spare
    }
}

/// The bytes of a page, for writing.
pub(super) struct PageMut<'a> {
    /// The 2048 data bytes.
    pub main: &'a mut [u8],
    /// The 128 spare bytes: 64 of metadata, then the parity.
    pub spare: &'a mut [u8],
}

impl PageMut<'_> {
    /// Takes all the bytes of `source`.
    pub(super) fn copy_from(&mut self, source: Page<'_>) {
        copy(self.main, source.main);
        copy(self.spare, source.spare);
    }

    /// Makes the parity match the other bytes.
    pub(super) fn write_parity(&mut self) {
        let page = Page {
            main: self.main,
            spare: self.spare,
        };
        let spare = page.spare_with_parity();
        copy(self.spare, &spare);
    }

    /// Corrects every step that has no more errors than `strength`.
    pub(super) fn correct(&mut self, strength: u8) -> Verdict {
        let steps = self
            .main
            .chunks_mut(STEP_BYTES)
            .zip(spare_steps(self.spare));
        let verdicts = steps.map(|(main, (metadata, parity))| {
            let errors = ON_DIE.correct(main, metadata, parity, strength);
            errors.map_or(Verdict::Uncorrectable, |errors| {
                Verdict::Corrected(errors.bits)
            })
        });
        verdicts.fold(Verdict::CLEAN, Verdict::max)
    }
}

/// The metadata and the parity of each step.
fn spare_steps(spare: &mut [u8]) -> impl Iterator<Item = (&mut [u8], &mut [u8])> {
    let (metadata, parity) = spare.split_at_mut(METADATA_BYTES.min(spare.len()));
    metadata
        .chunks_mut(STEP_METADATA_BYTES)
        .zip(parity.chunks_mut(ON_DIE.parity_bytes))
}

/// Copies `from` to the start of `to`, if it fits.
pub(super) fn copy(to: &mut [u8], from: &[u8]) {
    if let Some(to) = to.get_mut(..from.len()) {
        to.copy_from_slice(from);
    }
}
