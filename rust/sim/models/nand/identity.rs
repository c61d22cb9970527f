// SPDX-License-Identifier: GPL-2.0

//! Which part the model claims to be.

use super::page::Verdict;
use super::part::Part;
use crate::models::{Lanes, Wire};

/// Fudan's byte of the ID.
pub(super) const FUDAN: u8 = 0xa1;
/// From this many corrected bits on, Kioxia's part reports that its threshold is reached.
const KIOXIA_THRESHOLD: u8 = 4;

/// The reply to READ ID, and the status codes that go with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Identity {
    /// The part itself.
    #[default]
    Fudan,
    /// Kioxia's TC58CVG1S3HRAIJ, which has the FM25LS02BI3's geometry and commands and which
    /// Linux's spinand driver knows. Only the ID and the way to report bitflips are Kioxia's.
    Kioxia,
    /// The part in all but its ID.
    Foreign([u8; 3]),
}

impl Identity {
    /// Answers READ ID.
    pub(super) fn send(&self, part: &Part, wire: &mut Wire<'_, '_>) {
        let own = [FUDAN, part.device_id];
        let id: &[u8] = match self {
            Self::Fudan => &own,
            Self::Kioxia => &[0x98, 0xeb],
            Self::Foreign(id) => id,
        };
        wire.drive(Lanes::One, id);
    }

    /// The ECCS field of the status register (table 3).
    pub(super) fn ecc_code(self, part: &Part, verdict: Verdict) -> u8 {
        match (self, verdict) {
            (Self::Kioxia, Verdict::Corrected(KIOXIA_THRESHOLD..)) => 0b011,
            _ => part.codes.code(verdict),
        }
    }

    /// Kioxia's register with the largest bitflip count of the page, which Fudan's part lacks.
    pub(super) fn bitflip_register(self, verdict: Verdict) -> Option<u8> {
        let count = match verdict {
            Verdict::Corrected(bits) => bits,
            Verdict::Uncorrectable => 0b1111,
        };
        (self == Self::Kioxia).then_some(count << 4)
    }
}
