// SPDX-License-Identifier: GPL-2.0

//! What computes and checks the parity of a page.

use super::{registers::status, Part};
use crate::flash::{
    info::{Ecc, Oob},
    request::Integrity,
    Spans,
};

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

    /// The verdict on a page whose read ended with `status`.
    pub(super) fn finish(self, part: &Part, status: u8) -> Integrity {
        match self {
            Self::OnDie => part.ecc_status.get(status::ecc_code(status)).copied(),
            Self::None => Some(Integrity::CLEAN),
        }
        .unwrap_or(Integrity::Uncorrectable)
    }
}
