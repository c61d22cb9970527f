// SPDX-License-Identifier: GPL-2.0

//! What computes and checks the parity of a page.

use super::{registers::status, Part};
use crate::flash::{
    bytes,
    info::{Ecc, Oob},
    request::Integrity,
    Span, Spans,
};

/// The data and the spare bytes in each code word of the on-die ECC.
const STEP_DATA: u32 = 512;
const STEP_SPARE: u32 = 16;

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Engine {
    OnDie,
    None,
}

impl Engine {
    pub(super) fn oob(self, part: &Part) -> Oob {
        part.oob
    }

    pub(super) fn ecc(self, part: &Part) -> Option<Ecc> {
        (self == Self::OnDie).then_some(part.ecc)
    }

    /// The spare bytes that the engine fills itself.
    pub(super) fn parity(self, part: &Part) -> Spans {
        match self {
            Self::OnDie => part.oob.parity,
            Self::None => Spans::NONE,
        }
    }

    /// A bit for each code word that has a programmed byte of `data`, which lies at `column`, or
    /// one of the spare bytes at `places`.
    pub(super) fn steps(
        self,
        column: u32,
        mut data: &[u8],
        places: &mut dyn Iterator<Item = u32>,
    ) -> u32 {
        if self == Self::None {
            return 0;
        }
        let pieces = Span::of(column, data).pieces(STEP_DATA);
        let used = pieces.filter(|piece| !bytes::is_blank(bytes::take(&mut data, piece.len())));
        used.map(|piece| piece.start() / STEP_DATA)
            .chain(places.map(|place| place / STEP_SPARE))
            .fold(0, |all, step| all | 1u32.wrapping_shl(step))
    }

    /// The verdict on a page whose read ended with `status`.
    pub(super) fn finish(self, part: &Part, status: u8) -> Integrity {
        match self {
            Self::OnDie => part.ecc_status.get(status::ecc_code(status)).copied(),
            Self::None => Some(Integrity::CLEAN),
        }
        .unwrap_or(Integrity::Uncorrectable)
    }
}
