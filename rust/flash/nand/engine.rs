// SPDX-License-Identifier: GPL-2.0

//! What computes and checks the parity of a page.

use super::{
    host_engine::{Kind, Layout},
    registers::status,
    Part,
};
use crate::flash::{
    bytes,
    info::{Ecc, Oob},
    request::Integrity,
    span::locate,
    Span, Spans,
};

/// The data and the spare bytes in each code word of the on-die ECC.
const STEP_DATA: u32 = 512;
const STEP_SPARE: u32 = 16;

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Engine {
    OnDie,
    None,
    Host(Layout),
}

impl Engine {
    pub(super) fn host_kind(self) -> Option<Kind> {
        match self {
            Self::Host(layout) => Some(layout.kind),
            _ => None,
        }
    }

    /// Whether the code words take in free spare bytes.
    pub(super) fn covers_spare(self) -> bool {
        self != Self::None && self.host_kind() != Some(Kind::Software)
    }

    pub(super) fn oob(self, part: &Part) -> Oob {
        match self {
            Self::Host(layout) => layout.oob,
            _ => part.oob,
        }
    }

    pub(super) fn ecc(self, part: &Part) -> Option<Ecc> {
        match self {
            Self::OnDie => Some(part.ecc),
            Self::None => None,
            Self::Host(layout) => Some(layout.ecc),
        }
    }

    /// The spare bytes that the engine fills itself.
    pub(super) fn parity(self, part: &Part) -> Spans {
        match self {
            Self::None => Spans::NONE,
            _ => self.oob(part).parity,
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
        let step_size = match self {
            Self::OnDie => STEP_DATA,
            Self::None => return 0,
            Self::Host(layout) if layout.kind == Kind::Software => layout.ecc.step_size,
            // Hardware may give parity to blank steps too, so a page counts as one.
            Self::Host(_) => return (!bytes::is_blank(data) || places.next().is_some()).into(),
        };
        let places = places.filter(|_| self.covers_spare());
        let pieces = Span::of(column, data).pieces(step_size);
        let used = pieces.filter(|piece| !bytes::is_blank(bytes::take(&mut data, piece.len())));
        used.map(|piece| locate(piece.start(), step_size).0)
            .chain(places.map(|place| place / STEP_SPARE))
            .fold(0, |all, step| all | 1u32.wrapping_shl(step))
    }

    /// The chip's verdict on a page whose read ended with `status`.
    pub(super) fn finish(self, part: &Part, status: u8) -> Integrity {
        match self {
            Self::OnDie => part.ecc_status.get(status::ecc_code(status)).copied(),
            _ => Some(Integrity::CLEAN),
        }
        .unwrap_or(Integrity::Uncorrectable)
    }
}
