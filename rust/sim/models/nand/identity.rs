// SPDX-License-Identifier: GPL-2.0

//! Which part the model claims to be.

use super::page::Verdict;

/// From this many corrected bits on, Kioxia's part reports that its threshold is reached.
const KIOXIA_THRESHOLD: u8 = 4;

/// The reply to READ ID, and the status codes that go with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Identity {
    /// The FM25LS02BI3 itself.
    #[default]
    Fudan,
    /// Kioxia's TC58CVG1S3HRAIJ, which has the same geometry and commands and which Linux's
    /// spinand driver knows. Only the ID and the way to report bitflips are Kioxia's.
    Kioxia,
    /// An FM25LS02BI3 in all but its ID.
    Foreign([u8; 3]),
}

impl Identity {
    pub(super) fn id(&self) -> &[u8] {
        match self {
            Self::Fudan => &[0xa1, 0xb6],
            Self::Kioxia => &[0x98, 0xeb],
            Self::Foreign(id) => id,
        }
    }

    /// The ECCS field of the status register (table 3).
    pub(super) fn ecc_code(self, verdict: Verdict) -> u8 {
        match (self, verdict) {
            (_, Verdict::Corrected(0)) => 0b000,
            (_, Verdict::Uncorrectable) => 0b010,
            (Self::Kioxia, Verdict::Corrected(KIOXIA_THRESHOLD..)) => 0b011,
            (_, Verdict::Corrected(1..=3)) => 0b001,
            (_, Verdict::Corrected(4..=6)) => 0b011,
            (_, Verdict::Corrected(7..)) => 0b101,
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
