// SPDX-License-Identifier: GPL-2.0

//! What a chip is and what it offers.

use super::{bus::Op, otp::UserOtp, proofs::Proofs, protect::Protection, Span, Spans};
use core::fmt;

/// A family of chips with one protocol.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Family {
    /// Pages with spare bytes and on-die ECC; blocks can be bad.
    Nand,
    /// Writable byte by byte, with no spare bytes or bad blocks.
    Nor,
    /// Sectors of 264 bytes, each rewritten whole through an SRAM buffer.
    NexFlash,
}

/// The ID bytes of a chip.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Id {
    /// Manufacturer and device.
    Nand([u8; 2]),
    /// Manufacturer, memory type and capacity.
    Nor([u8; 3]),
}

impl Id {
    /// The bytes as the chip sends them.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Nand(id) => id,
            Self::Nor(id) => id,
        }
    }
}

/// The sizes that a chip can erase with one command, short of the whole chip.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct EraseSizes([u32; 4]);

impl EraseSizes {
    /// The sizes in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        self.0.iter().copied().filter(|&size| size != 0)
    }

    /// The smallest size in bytes, or 0 if the list is empty.
    pub fn smallest(&self) -> u32 {
        self.iter().next().unwrap_or(0)
    }
}

impl FromIterator<u32> for EraseSizes {
    fn from_iter<I: IntoIterator<Item = u32>>(sizes: I) -> Self {
        let mut all = Self::default();
        all.0
            .iter_mut()
            .zip(sizes)
            .for_each(|(slot, size)| *slot = size);
        all
    }
}

impl fmt::Display for EraseSizes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        for size in self.iter() {
            write!(f, "{separator}{size}")?;
            separator = " ";
        }
        Ok(())
    }
}

/// The spare bytes of a NAND page.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Oob {
    /// Spare bytes per page, the bad-block mark and the parity included.
    pub size: u32,
    /// The bytes that `MTD_OPS_AUTO_OOB` addresses, counted from the first spare byte.
    pub free: Spans,
    /// Where the on-die ECC stores its parity, counted from the first spare byte.
    pub parity: Spans,
}

/// The error correction of a chip or of its sector layout.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Ecc {
    /// Data bytes in one code word.
    pub step_size: u32,
    /// Bitflips that are corrected in one code word.
    pub strength: u32,
    /// Bitflips from which the data should be rewritten.
    pub threshold: u32,
}

/// Features that a board may ask for, and not every chip has.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Features {
    /// WP# can be made to guard the protection bits.
    pub wp_guard: bool,
    /// The non-volatile protection bits can be overridden until power is lost.
    pub volatile_locks: bool,
    /// There is a deep power-down mode.
    pub deep_power_down: bool,
    /// The strength of the outputs can be set.
    pub drive_strength: bool,
}

/// The geometry and features from which the MTD and the sysfs files are made. Sizes are in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Info {
    /// Decides the MTD type, and which device-tree properties are allowed.
    pub family: Family,
    /// The part's name, in lower case.
    pub name: &'static str,
    /// The vendor's name in lower case, as sysfs and the probe's log line show it.
    pub manufacturer: &'static str,
    /// Shown as `jedec_id` in sysfs. `None` for a NexFlash, which has no ID command.
    pub id: Option<Id>,
    /// The size of the MTD, which leaves out spare bytes and reserved sectors.
    pub size: u32,
    /// What erase requests are aligned to.
    pub erase_size: u32,
    /// The sizes of the chip's erase commands. `erase_size` is a multiple of the smallest.
    pub erase_sizes: EraseSizes,
    /// The most data bytes in one program: the MTD's `writebufsize`.
    pub page_size: u32,
    /// The layout of each page's spare bytes. Only a NAND has any.
    pub oob: Option<Oob>,
    /// `None` if reads are not corrected: a NOR, a plain NexFlash, or a NAND with ECC off.
    pub ecc: Option<Ecc>,
    /// Whether blocks carry bad-block marks: on a NAND, and in the NexFlash tagged layout.
    pub has_bad_blocks: bool,
    /// How many blocks may go bad in its life, if the datasheet says.
    pub max_bad_blocks: Option<u32>,
    /// The read command in use.
    pub read_mode: Op,
    /// The program command in use.
    pub program_mode: Op,
    /// The ranges that the chip can lock. `None` for a NOR that is only known by SFDP.
    pub protection: Option<Protection>,
    /// `None` if the chip has no user OTP, or the probe found that it cannot be read.
    pub user_otp: Option<UserOtp>,
    /// The sizes of its factory-programmed regions, which follow each other from offset 0.
    pub factory_otp: &'static [u32],
    /// How many bytes at the start of the factory regions are its unique ID.
    pub unique_id_len: u32,
    /// The length of its SFDP data; 0 without.
    pub sfdp_len: u32,
    /// Checked against the device tree: asking for a missing one fails the probe.
    pub features: Features,
    /// What the probe's self-tests showed.
    pub proofs: Proofs,
}

impl Info {
    /// All of the array.
    pub fn span(&self) -> Span {
        Span::new(0, self.size)
    }

    /// Whether blocks of `size` bytes are made of whole erases and fill the chip exactly.
    pub fn allows_erase_size(&self, size: u32) -> bool {
        size.checked_rem(self.erase_sizes.smallest()) == Some(0)
            && self.size.checked_rem(size) == Some(0)
    }
}
