// SPDX-License-Identifier: GPL-2.0

//! The layout of the array (tables 2 and 13). Smaller parts use the start of it.

use super::part::Part;

/// Bytes in the main area of a page.
pub(super) const MAIN_BYTES: usize = 2048;
/// Bytes in the spare area of a page.
pub(super) const SPARE_BYTES: usize = 128;
/// Bytes in a whole page, and in the cache.
pub(super) const PAGE_BYTES: usize = MAIN_BYTES + SPARE_BYTES;
/// Bytes of the main area in one ECC step.
pub(super) const STEP_BYTES: usize = 512;
/// Bytes at the start of the spare area that the ECC protects. Their parity follows.
pub(super) const METADATA_BYTES: usize = 64;
/// Pages in an erase block.
pub(super) const PAGES_PER_BLOCK: usize = 64;
/// Blocks in the largest array.
pub(super) const BLOCKS: usize = 2048;

/// The pages behind OTP_EN are kept as one more block, after the array.
pub(super) const OTP_BLOCK: usize = BLOCKS;
/// The pages of that block that the user can program (section 10).
pub(super) const USER_OTP_PAGES: core::ops::Range<usize> = 0x02..0x1b;

impl Part {
    /// Pages in the array.
    pub(super) fn rows(&self) -> usize {
        usize::from(self.blocks).clamp(1, BLOCKS) * PAGES_PER_BLOCK
    }

    /// The bytes of a page that the host can reach.
    pub(super) fn columns(&self) -> usize {
        MAIN_BYTES + usize::from(self.spare_bytes).min(SPARE_BYTES)
    }

    /// The page that holds byte `offset` of the main array, if there is one.
    pub(super) fn row_at(&self, offset: usize) -> Option<Row> {
        Some(Row(offset / MAIN_BYTES)).filter(|row| row.0 < self.rows())
    }

    /// Whether `row` goes through the second plane's cache.
    pub(super) fn in_second_plane(&self, row: Row) -> bool {
        self.two_planes && row.block() % 2 == 1
    }
}

/// A page, counted from the start of the array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Row(pub usize);

impl Row {
    /// Page `page` of block `block`.
    pub(super) const fn new(block: usize, page: usize) -> Self {
        Self(block * PAGES_PER_BLOCK + page)
    }

    /// The erase block that holds this page, counted from 0.
    pub(super) const fn block(self) -> usize {
        self.0 / PAGES_PER_BLOCK
    }

    /// The page's number within its block, from 0 to 63.
    pub(super) const fn page(self) -> usize {
        self.0 % PAGES_PER_BLOCK
    }
}
