// SPDX-License-Identifier: GPL-2.0

//! The files in a chip's `spiflash` folder.

use super::{chip::Chip, mtd::erase_blocks, SpiFlash};
use crate::flash::{otp::OtpArea, Hex};
use crate::linux::{
    memory,
    prelude::*,
    sysfs::{BinaryFile, Subfolder, TextFile},
};
use core::fmt::{Display, Write};

type UniqueId = [u8; 16];

/// The most SFDP data that is copied: enough for any part, and a bound on a damaged table pointer.
const MAX_SFDP_LEN: u32 = 6 * 1024;

/// The files that come from the chip. They are read once, at probe: anyone may open them, and
/// could otherwise keep the bus busy, or put a NAND in OTP mode at will.
pub(super) struct Copies {
    unique_id: UniqueId,
    sfdp: KVec<u8>,
}

impl Copies {
    pub(super) fn read(chip: &Chip) -> Result<Self> {
        let mut unique_id = UniqueId::default();
        if chip.info.unique_id_len > 0 {
            chip.exclusive("unique ID read", |flash| {
                flash.read_otp(OtpArea::Factory, 0, &mut unique_id)
            })?;
        }
        let mut sfdp = memory::zeroed_bytes(chip.info.sfdp_len.min(MAX_SFDP_LEN) as usize)?;
        let mut read_sfdp = || chip.exclusive("SFDP read", |flash| flash.read_sfdp(0, &mut sfdp));
        // A failed read only costs the `sfdp` file, so the probe goes on.
        if chip.info.sfdp_len > 0 && read_sfdp().is_err() {
            sfdp = KVec::new();
        }
        Ok(Self { unique_id, sfdp })
    }
}

type Show = fn(&SpiFlash, &mut dyn Write) -> Result;

const fn always(name: &'static CStr, show: Show) -> TextFile<SpiFlash> {
    TextFile {
        name,
        present: |_| true,
        show,
    }
}

fn line(out: &mut dyn Write, value: &dyn Display) -> Result {
    Ok(writeln!(out, "{value}")?)
}

fn show_jedec_id(flash: &SpiFlash, out: &mut dyn Write) -> Result {
    line(out, &Hex(flash.info().id.ok_or(ENODATA)?.bytes()))
}

/// The offset, erase size and number of blocks of each region. Every chip has just one.
fn show_erase_regions(flash: &SpiFlash, out: &mut dyn Write) -> Result {
    let info = flash.info();
    line(
        out,
        &format_args!("0 {} {}", info.erase_size, erase_blocks(info)),
    )
}

fn show_unique_id(flash: &SpiFlash, out: &mut dyn Write) -> Result {
    let len = flash.info().unique_id_len as usize;
    let id = flash.copies.unique_id.get(..len);
    line(out, &Hex(id.ok_or(EOVERFLOW)?))
}

pub(super) const TEXT_FILES: &[TextFile<SpiFlash>] = &[
    always(c"partname", |flash, out| line(out, &flash.info().name)),
    always(c"manufacturer", |flash, out| {
        line(out, &flash.info().manufacturer)
    }),
    always(c"read_mode", |flash, out| {
        line(out, &flash.info().read_mode)
    }),
    always(c"program_mode", |flash, out| {
        line(out, &flash.info().program_mode)
    }),
    always(c"erase_sizes", |flash, out| {
        line(out, &flash.info().erase_sizes)
    }),
    always(c"erase_regions", show_erase_regions),
    always(c"retries", |flash, out| {
        line(out, &flash.chip().health.retries)
    }),
    always(c"proofs", |flash, out| {
        Ok(write!(out, "{}", flash.info().proofs)?)
    }),
    TextFile {
        name: c"layout",
        present: |flash| flash.chip().layout().is_some(),
        show: |flash, out| line(out, &flash.chip().layout().ok_or(ENODATA)?.name()),
    },
    TextFile {
        name: c"spare_sectors",
        present: |flash| flash.chip().spare_sectors().is_some(),
        show: |flash, out| line(out, &flash.chip().spare_sectors().ok_or(ENODATA)?),
    },
    TextFile {
        name: c"jedec_id",
        present: |flash| flash.info().id.is_some(),
        show: show_jedec_id,
    },
    TextFile {
        name: c"unique_id",
        present: |flash| flash.info().unique_id_len > 0,
        show: show_unique_id,
    },
];

/// A file for each of these fields of the chip's health, by its name.
macro_rules! counters {
    ($($field:ident: $name:literal,)*) => {
        &[$(always($name, |flash, out| line(out, &flash.chip().health.$field))),*]
    };
}

pub(super) const HEALTH: Subfolder<SpiFlash> = Subfolder {
    name: c"health",
    files: counters! {
        bus_errors: c"bus_errors",
        power_losses: c"power_losses",
        timeouts: c"timeouts",
        failed_verifies: c"failed_verifies",
        worn_blocks: c"worn_blocks",
        longest_program_us: c"longest_program_us",
        longest_erase_us: c"longest_erase_us",
    },
};

pub(super) const SFDP: BinaryFile<SpiFlash> = BinaryFile {
    name: c"sfdp",
    len: |flash| flash.copies.sfdp.len(),
    read: |flash, offset, data| {
        let rest = flash.copies.sfdp.iter().skip(offset);
        data.iter_mut().zip(rest).for_each(|(to, from)| *to = *from);
        Ok(())
    },
};
