// SPDX-License-Identifier: GPL-2.0

//! Fudan's SPI NANDs.
//!
//! Only the FM25LS02BI3 comes from a datasheet. The others come from drivers: Linux 7.3's, and
//! those of Rockchip, Ingenic, Allwinner and Dediprog. Where these disagree, the entry has the
//! reading of most of them, and a test can change that field. Where they are silent, a part
//! behaves as the FM25LS02BI3 does.

use super::page::Verdict;

/// How the ECCS field of the status register reports a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codes {
    /// The ECC corrects one bit in a step: 1 if it did, and 2 if it could not.
    OneBit,
    /// It corrects eight: 1, 3 and 5 for up to three, six and eight, and 2 for more.
    Ranges,
    /// It corrects eight: 1 for up to three, 2 to 6 for four to eight, and 7 for more.
    Counts,
}

impl Codes {
    /// The most bits that the ECC corrects in a step.
    pub const fn strength(self) -> u8 {
        match self {
            Self::OneBit => 1,
            Self::Ranges | Self::Counts => 8,
        }
    }

    pub(super) fn code(self, verdict: Verdict) -> u8 {
        match (self, verdict) {
            (_, Verdict::Corrected(0)) => 0,
            (_, Verdict::Corrected(1..=3)) => 1,
            (Self::Counts, Verdict::Corrected(bits)) => bits - 2,
            (Self::Counts, Verdict::Uncorrectable) => 7,
            (_, Verdict::Corrected(4..=6)) => 3,
            (_, Verdict::Corrected(7..)) => 5,
            (_, Verdict::Uncorrectable) => 2,
        }
    }
}

/// One product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    /// As in the parameter page.
    pub name: &'static str,
    /// The byte of the ID that follows the maker's.
    pub device_id: u8,
    /// Whether a datasheet describes it. Without one, it is a violation to program the OTP area,
    /// to use the drive register, or to protect only some blocks.
    pub has_datasheet: bool,
    /// 128, with the parity in the second half; or 64, with the parity out of the host's reach.
    pub spare_bytes: u16,
    /// 1024 or 2048.
    pub blocks: u16,
    /// Whether odd blocks have a cache of their own, which bit 12 of the column selects.
    pub two_planes: bool,
    /// What the ECC corrects, and how it says so.
    pub codes: Codes,
    /// Whether commands on four lanes need QE. If not, that bit is reserved.
    pub has_qe: bool,
    /// The dummy clocks of EBh. `None` if the part has neither that command nor BBh.
    pub quad_io_dummy_clocks: Option<u8>,
    /// The protection register when it protects every block.
    pub all_protected: u8,
    /// Whether the factory has programmed a unique ID and a parameter page.
    pub has_factory_pages: bool,
    /// tRD with ECC.
    pub read_us: u16,
}

impl Part {
    /// 2 Gbit, 1.8 V.
    pub const FM25LS02BI3: Self = Self {
        name: "FM25LS02BI3",
        device_id: 0xb6,
        has_datasheet: true,
        spare_bytes: 128,
        blocks: 2048,
        two_planes: false,
        codes: Codes::Ranges,
        has_qe: true,
        quad_io_dummy_clocks: None,
        all_protected: 0x38,
        has_factory_pages: true,
        read_us: 85,
    };

    /// Rockchip's driver once gave it 64 spare bytes.
    pub const FM25S01: Self = Self {
        name: "FM25S01",
        device_id: 0xa1,
        has_datasheet: false,
        blocks: 1024,
        codes: Codes::OneBit,
        has_qe: false,
        quad_io_dummy_clocks: Some(4),
        read_us: 100,
        ..Self::FM25LS02BI3
    };

    /// The FM25S01 for 1.8 V.
    pub const FM25LS01: Self = Self {
        name: "FM25LS01",
        device_id: 0xa5,
        ..Self::FM25S01
    };

    /// Ingenic's driver sets QE on it.
    pub const FM25S01A: Self = Self {
        name: "FM25S01A",
        device_id: 0xe4,
        spare_bytes: 64,
        ..Self::FM25S01
    };

    /// Dediprog gives it 128 spare bytes, and Ingenic's driver selects no plane.
    pub const FM25S02A: Self = Self {
        name: "FM25S02A",
        device_id: 0xe5,
        blocks: 2048,
        two_planes: true,
        has_qe: true,
        ..Self::FM25S01A
    };

    /// Rockchip's driver gives it 1024 blocks.
    pub const FM25S02BI3: Self = Self {
        name: "FM25S02BI3",
        device_id: 0xd6,
        has_datasheet: false,
        quad_io_dummy_clocks: Some(4),
        ..Self::FM25LS02BI3
    };

    /// Half of an FM25S02BI3.
    pub const FM25S01BI3: Self = Self {
        name: "FM25S01BI3",
        device_id: 0xd4,
        blocks: 1024,
        ..Self::FM25S02BI3
    };

    /// Rockchip's driver gives its EBh four dummy clocks.
    pub const FM25G02B: Self = Self {
        name: "FM25G02B",
        device_id: 0xd2,
        codes: Codes::Counts,
        quad_io_dummy_clocks: Some(2),
        ..Self::FM25S02BI3
    };

    /// Half of an FM25G02B.
    pub const FM25G01B: Self = Self {
        name: "FM25G01B",
        device_id: 0xd1,
        blocks: 1024,
        ..Self::FM25G02B
    };

    /// Every part.
    pub const ALL: [Self; 9] = [
        Self::FM25LS02BI3,
        Self::FM25S01,
        Self::FM25LS01,
        Self::FM25S01A,
        Self::FM25S02A,
        Self::FM25S01BI3,
        Self::FM25S02BI3,
        Self::FM25G01B,
        Self::FM25G02B,
    ];
}
