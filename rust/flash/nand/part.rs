// SPDX-License-Identifier: GPL-2.0

//! The description of a SPI NAND part.

use crate::flash::{
    info::{Ecc, Oob},
    protect::Table,
    request::Integrity,
    wait::Timing,
};

/// One SPI NAND part. Sizes are in bytes.
#[derive(Debug)]
pub struct Part {
    /// Its name.
    pub name: &'static str,
    /// Its maker.
    pub manufacturer: &'static str,
    /// The reply to READ ID.
    pub id: [u8; 2],
    /// The data in a page.
    pub page_size: u32,
    /// The pages in an erase block.
    pub pages_per_block: u32,
    /// The erase blocks.
    pub blocks: u32,
    /// How many of them may go bad in its life.
    pub max_bad_blocks: u32,
    /// The spare bytes of a page.
    pub oob: Oob,
    /// The on-die ECC.
    pub ecc: Ecc,
    /// The meaning of each value of the ECC status bits.
    pub ecc_status: [Integrity; 8],
    /// The clock limit of every command.
    pub max_hz: u32,
    /// PAGE READ with ECC.
    pub read_time: Timing,
    /// PAGE READ without ECC.
    pub raw_read_time: Timing,
    /// PROGRAM EXECUTE.
    pub program_time: Timing,
    /// BLOCK ERASE.
    pub erase_time: Timing,
    /// The protection table, in erase blocks.
    pub protection: Table,
    /// The pages of user OTP.
    pub otp_pages: u32,
}

impl Part {
    pub(super) fn block_size(&self) -> u32 {
        self.page_size.saturating_mul(self.pages_per_block)
    }

    pub(super) fn size(&self) -> u32 {
        self.block_size().saturating_mul(self.blocks)
    }
}
