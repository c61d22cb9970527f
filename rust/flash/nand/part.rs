// SPDX-License-Identifier: GPL-2.0

//! The description of a SPI NAND part.

use crate::flash::{
    info::{Ecc, Oob},
    protect::{Protection, Table},
    request::Integrity,
    span::locate,
    wait::Timing,
};
use core::ops::Range;

/// One SPI NAND part. Sizes are in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    /// The part number in lower case, shown as `partname` in sysfs.
    pub name: &'static str,
    /// The vendor's name in lower case, shown in sysfs.
    pub manufacturer: &'static str,
    /// The reply to READ ID.
    pub id: [u8; 2],
    /// Whether the kernel's own driver has it. Then it is ours only where a board says so.
    pub is_in_mainline: bool,
    /// Data bytes per page, without the spare bytes: the MTD's `writesize`.
    pub page_size: u32,
    /// Times `page_size`, this is what one BLOCK ERASE clears.
    pub pages_per_block: u32,
    /// The number of erase blocks on the chip, bad ones included.
    pub blocks: u32,
    /// What it is driven as, unless its parameter page confirms `blocks`.
    pub if_unconfirmed: Option<&'static Part>,
    /// Blocks take turns among this many planes, each of which has a cache of its own.
    pub planes: u32,
    /// How many blocks may go bad in its life.
    pub max_bad_blocks: u32,
    /// The size of a page's spare area, and where its free and parity bytes lie.
    pub oob: Oob,
    /// The step size, strength and bitflip threshold of the on-die ECC.
    pub ecc: Ecc,
    /// The meaning of each value of the ECC status bits.
    pub ecc_status: [Integrity; 8],
    /// The clock limit of every command.
    pub max_hz: u32,
    /// How long PAGE READ takes to bring a page into the cache, with ECC on.
    pub read_time: Timing,
    /// How long PAGE READ takes with ECC off.
    pub raw_read_time: Timing,
    /// How long PROGRAM EXECUTE keeps the chip busy for one page.
    pub program_time: Timing,
    /// How long BLOCK ERASE keeps the chip busy. Also the limit for an unknown operation.
    pub erase_time: Timing,
    /// Whether commands on four lanes need the QE bit.
    pub has_quad_enable: bool,
    /// Whether it has the register that sets the strength of its outputs.
    pub has_drive_strength: bool,
    /// The protection table, in erase blocks. Without one, the register is only ever cleared.
    pub protection: Option<&'static Table>,
    /// How many OTP pages the user can write, not counting the two factory pages. With 0,
    /// neither kind is offered.
    pub otp_pages: u32,
}

impl Part {
    pub(super) fn block_size(&self) -> u32 {
        self.page_size.saturating_mul(self.pages_per_block)
    }

    pub(super) fn size(&self) -> u32 {
        self.block_size().saturating_mul(self.blocks)
    }

    pub(super) fn locks(&self) -> Option<Protection> {
        self.protection.map(|table| Protection {
            table,
            unit: self.block_size(),
            size: self.size(),
        })
    }

    /// The bytes of a page with its spare bytes.
    pub(super) fn raw_page_size(&self) -> u32 {
        self.page_size.saturating_add(self.oob.size)
    }

    /// The page that holds `offset`, and the column in it.
    pub(super) fn locate(&self, offset: u32) -> (u32, u32) {
        locate(offset, self.page_size)
    }

    /// Where `page` starts.
    pub(super) fn offset_of(&self, page: u32) -> u32 {
        page.saturating_mul(self.page_size)
    }

    /// The block that holds `page`, and the page's place in it.
    pub(super) fn locate_page(&self, page: u32) -> (u32, u32) {
        locate(page, self.pages_per_block)
    }

    /// The numbers of the pages in the same block as `page`.
    pub(super) fn block_around(&self, page: u32) -> Range<u32> {
        let first = page.saturating_sub(self.locate_page(page).1);
        first..first.saturating_add(self.pages_per_block)
    }
}
