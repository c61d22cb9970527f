// SPDX-License-Identifier: GPL-2.0

//! An example driver: it reads a chip's JEDEC ID, and shows it in sysfs.
//!
//! A module of its own would end with
//! `spi_mem_module! { driver: IdReader, name: "id_reader", description: "Shows a JEDEC ID" }`.

use crate::linux::spi::{self, Id, Op, SpiMem};
use crate::linux::{prelude::*, sysfs::TextFile};

/// The driver's data for one chip.
pub struct IdReader {
    id: u32,
}

impl spi::Driver for IdReader {
    /// The fastest clock of the chip.
    type Info = u32;

    const NAME: &'static CStr = c"id-reader";
    const IDS: &'static [Id<u32>] = &[Id {
        compatible: "example,id-reader",
        info: 25_000_000,
    }];
    const TEXT_FILES: &'static [TextFile<Self>] = &[TextFile {
        name: c"id",
        present: |_| true,
        show: |chip, out| Ok(writeln!(out, "{:06x}", chip.id)?),
    }];

    fn probe(mut spi: SpiMem, offer: &spi::Offer<'_, u32>) -> Result<Self> {
        spi.limit_clock(offer.id.ok_or(ENODEV)?.info)?;
        let read_id = Op {
            opcode: 0x9f,
            data_lanes: 1,
            ..Op::default()
        };
        // A buffer on the stack is fine: `SpiMem` copies through memory that is fit for DMA.
        let mut bytes = [0; 3];
        if spi.read(&read_id, &mut bytes)? < bytes.len() {
            return Err(ECOMM);
        }
        let [maker, kind, size] = bytes;
        Ok(Self {
            id: u32::from_be_bytes([0, maker, kind, size]),
        })
    }
}
