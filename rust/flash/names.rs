// SPDX-License-Identifier: GPL-2.0

//! The names by which a board or a user says what chip there is.

use super::{
    nand::fudan,
    nexflash::parts::{NX25F011B, NX25F021B, NX25F041B},
    nor::{
        fidelix::FM25Q16,
        fremont::{FT25H02, FT25H04},
        tsingteng::TH25D_40LA,
    },
    Claim,
};

/// A function, because a constant may not point to a part's static before Rust 1.83.
pub type Claimed = fn() -> Claim;

/// Each compatible string, and what it says.
pub const COMPATIBLES: &[(&str, Claimed)] = &[
    #[cfg(not(without_nand))]
    ("spi-nand", || Claim::Nand),
    #[cfg(not(without_nand))]
    ("fudan,fm25ls02bi3", || Claim::NandPart(&fudan::FM25LS02BI3)),
    #[cfg(not(without_nand))]
    ("fudan,fm25s01", || Claim::NandPart(&fudan::FM25S01)),
    #[cfg(not(without_nand))]
    ("fudan,fm25ls01", || Claim::NandPart(&fudan::FM25LS01)),
    #[cfg(not(without_nand))]
    ("fudan,fm25s01a", || Claim::NandPart(&fudan::FM25S01A)),
    #[cfg(not(without_nand))]
    ("fudan,fm25s02a", || Claim::NandPart(&fudan::FM25S02A)),
    #[cfg(not(without_nand))]
    ("fudan,fm25s01bi3", || Claim::NandPart(&fudan::FM25S01BI3)),
    #[cfg(not(without_nand))]
    ("fudan,fm25s02bi3", || Claim::NandPart(&fudan::FM25S02BI3)),
    #[cfg(not(without_nand))]
    ("fudan,fm25g01b", || Claim::NandPart(&fudan::FM25G01B)),
    #[cfg(not(without_nand))]
    ("fudan,fm25g02b", || Claim::NandPart(&fudan::FM25G02B)),
    #[cfg(not(without_nor))]
    ("jedec,spi-nor", || Claim::Nor(None)),
    #[cfg(not(without_nor))]
    ("fidelix,fm25q16", || Claim::Nor(Some(&FM25Q16))),
    #[cfg(not(without_nor))]
    ("fremont,ft25h04", || Claim::Nor(Some(&FT25H04))),
    #[cfg(not(without_nor))]
    ("fremont,ft25h02", || Claim::Nor(Some(&FT25H02))),
    #[cfg(not(without_nor))]
    ("tsingteng,th25d-40la", || Claim::Nor(Some(&TH25D_40LA))),
    #[cfg(not(without_sfdp))]
    ("spiflash,sfdp-nor", || Claim::SfdpNor),
    #[cfg(not(without_nexflash))]
    ("nexflash,nx25f011b", || Claim::NexFlash(&NX25F011B)),
    #[cfg(not(without_nexflash))]
    ("nexflash,nx25f021b", || Claim::NexFlash(&NX25F021B)),
    #[cfg(not(without_nexflash))]
    ("nexflash,nx25f041b", || Claim::NexFlash(&NX25F041B)),
];

/// The compatibles without their vendors, as the SPI core matches them too.
#[cfg(with_tool)]
pub fn parts() -> impl Iterator<Item = &'static str> {
    COMPATIBLES
        .iter()
        .map(|(compatible, _)| part_of(compatible))
}

/// What `name` says, which is a compatible with or without its vendor.
#[cfg(with_tool)]
pub fn claim(name: &str) -> Option<Claim> {
    let mut all = COMPATIBLES.iter();
    let found = all.find(|(compatible, _)| name == *compatible || name == part_of(compatible));
    found.map(|(_, claim)| claim())
}

#[cfg(with_tool)]
fn part_of(compatible: &str) -> &str {
    compatible.rsplit(',').next().unwrap_or(compatible)
}
