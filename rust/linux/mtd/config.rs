// SPDX-License-Identifier: GPL-2.0

//! What a driver says about its MTD.

use super::board::BoardData;
use crate::linux::{bindings, prelude::*};
use core::ops::Range;

/// The kind of flash, by which file systems decide how to use it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Single bits can be cleared at any time.
    Nor,
    /// Whole pages are written, once per erase.
    Nand,
    /// Small sectors whose size need not be a power of two.
    DataFlash,
}

/// The spare bytes of each page.
#[derive(Clone, Copy)]
pub struct Oob<'a> {
    /// Spare bytes in each page, whether free or not; `mtd_info::oobsize`.
    pub size: u32,
    /// The ranges that users may fill, in the order in which [`super::Mode::Auto`] does. With none,
    /// that mode takes no spare bytes and JFFS2 refuses to mount a NAND.
    pub free: &'a [Range<u32>],
    /// The ranges that hold ECC parity, as offsets within the spare bytes.
    pub ecc: &'a [Range<u32>],
}

/// The error correction of a device.
#[derive(Clone, Copy, Default)]
pub struct Ecc {
    /// The bits that it can correct in a step.
    pub strength: u32,
    /// The data bytes that one ECC code word covers, which is called a step.
    pub step_size: u32,
    /// From this many flips in one step, a read reports `EUCLEAN`.
    pub bitflip_threshold: u32,
}

/// The optional groups of [`super::Operations`] that a device has.
#[derive(Clone, Copy, Default)]
pub struct Features {
    /// `is_bad` and `mark_bad`.
    pub bad_blocks: bool,
    /// `lock`, `unlock` and `is_locked`.
    pub locks: bool,
    /// `otp_regions` and `read_otp` for the user area, `write_otp` and `lock_otp`.
    pub user_otp: bool,
    /// `erase_otp`.
    pub otp_erase: bool,
    /// `otp_regions` and `read_otp` for the factory area.
    pub factory_otp: bool,
}

/// The geometry and abilities of an MTD. Sizes are in bytes.
#[derive(Clone, Copy)]
pub struct Config<'a> {
    /// Decides `mtd_info::type` and the capability flags.
    pub kind: Kind,
    /// The capacity without spare bytes; a multiple of `erase_size`.
    pub size: u64,
    /// The size of an erase block, at least `write_size`. Erases must be aligned to it.
    pub erase_size: u32,
    /// The smallest unit of writing.
    pub write_size: u32,
    /// The most that the chip programs at once.
    pub write_buffer_size: u32,
    /// The core refuses to write, erase or mark blocks, here and in every partition.
    pub read_only: bool,
    /// Without this, requests have no spare bytes and their mode is always `Place`.
    pub oob: Option<Oob<'a>>,
    /// The ECC figures that sysfs shows; `None` leaves them all zero.
    pub ecc: Option<Ecc>,
    /// Lists one erase region of this many blocks. UBI and flashrom refuse a device that does.
    pub erase_region_blocks: Option<u32>,
    /// The most blocks that may go bad in the chip's life, if its maker says.
    pub max_bad_blocks: Option<u32>,
    /// How many blocks are bad now. The core counts them itself only in partitions.
    pub bad_blocks: u32,
    /// A second name by which the kernel's command line may mean the device, unless it has a label.
    pub other_name: Option<&'a CStr>,
    /// The name that board code gives it, and its partitions if no parser finds any.
    pub board: Option<BoardData<'a>>,
    /// Which optional callbacks the MTD gets.
    pub features: Features,
}

impl Config<'_> {
    /// Refuses what would crash the MTD core or send it out of bounds.
    pub(super) fn check(&self) -> Result {
        let sizes_valid = self.size > 0
            && i64::try_from(self.size).is_ok()
            && self.write_size > 0
            && self.erase_size >= self.write_size;
        let oob_valid = self.oob.iter().all(|oob| {
            let mut ranges = oob.free.iter().chain(oob.ecc);
            ranges.all(|range| !range.is_empty() && range.end <= oob.size)
                && total_len(oob.free) <= oob.size
        });
        let region_valid = self
            .erase_region_blocks
            .iter()
            .all(|&blocks| u64::from(blocks) * u64::from(self.erase_size) == self.size);
        if sizes_valid && oob_valid && region_valid {
            Ok(())
        } else {
            Err(EINVAL)
        }
    }

    /// Sets the fields of `mtd` that are not pointers: type, flags, sizes and ECC figures.
    pub(super) fn describe(&self, mtd: &mut bindings::mtd_info) {
        let (kind, flags) = match self.kind {
            Kind::Nor => (bindings::MTD_NORFLASH, bindings::MTD_CAP_NORFLASH),
            Kind::Nand => (bindings::MTD_NANDFLASH, bindings::MTD_CAP_NANDFLASH),
            Kind::DataFlash => (bindings::MTD_DATAFLASH, bindings::MTD_WRITEABLE),
        };
        mtd.type_ = kind as u8;
        mtd.flags = flags;
        if self.read_only {
            mtd.flags &= !bindings::MTD_WRITEABLE;
        }
        mtd.size = self.size;
        mtd.erasesize = self.erase_size;
        mtd.writesize = self.write_size;
        mtd.writebufsize = self.write_buffer_size;
        if let Some(oob) = self.oob {
            mtd.oobsize = oob.size;
            mtd.oobavail = total_len(oob.free);
        }
        let ecc = self.ecc.unwrap_or_default();
        mtd.ecc_strength = ecc.strength;
        mtd.ecc_step_size = ecc.step_size;
        mtd.bitflip_threshold = ecc.bitflip_threshold;
        mtd.ecc_stats.badblocks = self.bad_blocks;
    }
}

fn total_len(ranges: &[Range<u32>]) -> u32 {
    let lengths = ranges.iter().map(|range| range.len() as u32);
    lengths.fold(0, u32::saturating_add)
}
