// SPDX-License-Identifier: GPL-2.0

//! The unique ID page and the parameter page (section 10).
//!
//! The datasheet gives neither the form of the ID nor the CRC, so both usually follow ONFI. Nor
//! does it promise that these pages have parity: here they have none, and the ECC finds them
//! uncorrectable.

use super::cells::Cells;
use super::geometry::{Row, OTP_BLOCK};
use super::identity::FUDAN;
use super::options::Options;
use super::page::copy;
use crate::models::{Allocator, NoMemory, Refusal};

/// Bytes in the unique ID. Each copy has their complement after them.
pub const UNIQUE_ID_BYTES: usize = 16;

const PARAMETER_BYTES: usize = 256;
const CRC_OFFSET: usize = 254;
const CRC_SEED: u16 = 0x4f4e;
const CRC_POLYNOMIAL: u16 = 0x8005;

/// Past the parameter page's signature, so that only the CRC shows the damage.
const DAMAGED_BYTE: usize = 8;

/// The fields of table 11 that are not zero and that all parts share, by offset.
const PARAMETERS: &[(usize, &[u8])] = &[
    (0, b"ONFI"),
    (8, &[0x06, 0x00]), // optional commands
    (32, b"FUDANMICRO  "),
    (44, &[b' '; 20]),
    (64, &[FUDAN]),                 // manufacturer
    (80, &2048u32.to_le_bytes()),   // data bytes per page
    (92, &64u32.to_le_bytes()),     // pages per block
    (100, &[1]),                    // units
    (102, &[1]),                    // bits per cell
    (105, &[6, 4]),                 // endurance
    (107, &[1]),                    // guaranteed blocks
    (108, &[1, 3]),                 // their endurance
    (110, &[4]),                    // programs per page
    (128, &[8]),                    // pin capacitance
    (133, &1003u16.to_le_bytes()),  // longest program
    (135, &10000u16.to_le_bytes()), // longest erase
];

/// A page that the factory programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FactoryPage {
    /// 16 copies of 32 bytes.
    UniqueId = 0,
    /// 3 copies of 256 bytes.
    Parameters = 1,
}

impl FactoryPage {
    fn copies<A: Allocator>(
        self,
        cells: &mut Cells<A>,
    ) -> Result<impl Iterator<Item = &mut [u8]>, NoMemory> {
        let (count, len) = match self {
            Self::UniqueId => (16, 2 * UNIQUE_ID_BYTES),
            Self::Parameters => (3, PARAMETER_BYTES),
        };
        let page = cells.disturb(Row::new(OTP_BLOCK, self as usize))?;
        Ok(page.main.chunks_mut(len).take(count))
    }

    /// Flips one bit of copy number `index`.
    pub(super) fn damage<A: Allocator>(
        self,
        index: usize,
        cells: &mut Cells<A>,
    ) -> Result<(), Refusal> {
        let bytes = self.copies(cells)?.nth(index);
        let byte = bytes.and_then(|bytes| bytes.get_mut(DAMAGED_BYTE));
        *byte.ok_or(Refusal::OutOfRange)? ^= 1 << (index % 8);
        Ok(())
    }
}

/// Programs both pages, if the part has them.
pub(super) fn program<A: Allocator>(
    options: &Options,
    cells: &mut Cells<A>,
) -> Result<(), NoMemory> {
    let part = &options.part;
    if !part.has_factory_pages {
        return Ok(());
    }
    let (unique_id, checked) = (options.unique_id, !options.unchecked_factory_pages);
    let second_half = unique_id.map(|byte| if checked { !byte } else { byte.reverse_bits() });
    for bytes in FactoryPage::UniqueId.copies(cells)? {
        put(bytes, 0, &unique_id);
        put(bytes, UNIQUE_ID_BYTES, &second_half);
    }
    for bytes in FactoryPage::Parameters.copies(cells)? {
        bytes.fill(0);
        for (offset, field) in PARAMETERS {
            put(bytes, *offset, field);
        }
        put(bytes, 44, part.name.as_bytes());
        put(bytes, 84, &part.spare_bytes.to_le_bytes());
        put(bytes, 96, &part.blocks.to_le_bytes());
        put(bytes, 103, &(part.blocks / 1024 * 20).to_le_bytes()); // most bad blocks
        put(bytes, 137, &part.read_us.to_le_bytes());
        let seed = if checked { CRC_SEED } else { 0 };
        let crc = bytes.iter().take(CRC_OFFSET).fold(seed, add_to_crc);
        put(bytes, CRC_OFFSET, &crc.to_le_bytes());
    }
    Ok(())
}

fn put(bytes: &mut [u8], offset: usize, field: &[u8]) {
    copy(bytes.get_mut(offset..).unwrap_or_default(), field);
}

fn add_to_crc(crc: u16, byte: &u8) -> u16 {
    (0..8).fold(crc ^ (u16::from(*byte) << 8), |crc, _| {
        (crc << 1) ^ ((crc >> 15) * CRC_POLYNOMIAL)
    })
}
