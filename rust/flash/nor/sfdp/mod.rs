// SPDX-License-Identifier: GPL-2.0

//! Parts that are described only by their SFDP data (JESD216): finding the tables in it.

mod addresses;
mod basic;
mod fetch;
mod vendors;

use super::{part::Part, witness::Witness};
use crate::flash::{Bus, Error, Hex, Result, Span, MHZ};

/// The clock up to which JESD216 promises that SFDP data can be read.
pub(super) const MAX_HZ: u32 = 50 * MHZ;
/// The chip erase of a large part, which has to end before its table can be read.
pub(super) const LONGEST_BUSY_US: u32 = 1_000_000_000;

const SIGNATURE: [u8; 4] = *b"SFDP";
const NO_SIGNATURE: &str = "no SFDP signature";
const MAJOR_REVISION: u8 = 1;
const HEADER_LEN: u32 = 8;
/// No part has this much. A table further out is a damaged pointer.
const MAX_LEN: u32 = 0x1_0000;

const BASIC_TABLE: u16 = 0xff00;
const SECTOR_MAP: u16 = 0xff81;
const FOUR_BYTE_TABLE: u16 = 0xff84;
const MULTI_DIE_TABLE: u16 = 0xff88;

/// Why SFDP data does not give a part.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Refusal {
    /// The data could not be read.
    Failed(Error),
    /// The data is damaged or describes what cannot be driven, in these words.
    Table(&'static str),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

type Parsed<T> = core::result::Result<T, Refusal>;

/// `width` bits of `dword`, from bit `low` up.
fn field(dword: u32, low: u32, width: u32) -> u32 {
    dword.wrapping_shr(low) & !u32::MAX.wrapping_shl(width)
}

fn flag(dword: u32, bit: u32) -> bool {
    field(dword, bit, 1) != 0
}

fn byte(dword: u32, low: u32) -> u8 {
    field(dword, low, 8) as u8
}

fn require(condition: bool, fault: &'static str) -> Parsed<()> {
    if condition {
        Ok(())
    } else {
        Err(Refusal::Table(fault))
    }
}

/// Fills a buffer with the SFDP data from an address on.
pub type Reader<'a> = &'a mut dyn FnMut(u32, &mut [u8]) -> Result;

/// The first DWORDs of a parameter table.
#[derive(Default)]
struct Dwords {
    values: [u32; 16],
    count: usize,
}

impl Dwords {
    fn read(read: Reader<'_>, table: Span) -> Result<Self> {
        let mut dwords = Self::default();
        for (value, piece) in dwords.values.iter_mut().zip(table.pieces(4)) {
            let mut bytes = [0; 4];
            read(piece.start(), &mut bytes)?;
            *value = u32::from_le_bytes(bytes);
            dwords.count = dwords.count.saturating_add(1);
        }
        Ok(dwords)
    }

    /// DWORD `number`, counted from 1 as in the standard.
    fn get(&self, number: usize) -> Option<u32> {
        self.values
            .get(number.checked_sub(1)?)
            .copied()
            .filter(|_| number <= self.count)
    }
}

/// Where the tables are.
#[derive(Default)]
struct Directory {
    basic: Span,
    four_byte: Span,
    sector_map: Span,
    len: u32,
}

impl Directory {
    fn read(read: Reader<'_>) -> Parsed<Self> {
        let mut header = [0; HEADER_LEN as usize];
        read(0, &mut header)?;
        let [signature @ .., _, major, last_header, _] = header;
        require(signature == SIGNATURE, NO_SIGNATURE)?;
        require(major == MAJOR_REVISION, "unknown major revision")?;

        let mut directory = Self::default();
        let mut address = 0u32;
        for _ in 0..=last_header {
            address = address.saturating_add(HEADER_LEN);
            read(address, &mut header)?;
            let [id_low, _, major, dwords, low, middle, high, id_high] = header;
            let pointer = u32::from_le_bytes([low, middle, high, 0]);
            let table = Span::at(pointer, u32::from(dwords).saturating_mul(4));
            let slot = match u16::from_le_bytes([id_low, id_high]) {
                BASIC_TABLE if major == MAJOR_REVISION => Some(&mut directory.basic),
                FOUR_BYTE_TABLE => Some(&mut directory.four_byte),
                SECTOR_MAP => Some(&mut directory.sector_map),
                MULTI_DIE_TABLE => return Err(Refusal::Table("several dies")),
                _ => None,
            };
            let is_plausible = table.is_aligned(4) && table.end() <= MAX_LEN;
            if let Some(slot) = slot {
                require(is_plausible, "absurd table pointer")?;
                require(!table.is_empty(), "truncated table")?;
                // Later revisions of a table come later, and only add to it.
                if table.len() >= slot.len() {
                    *slot = table;
                }
            }
            if is_plausible {
                directory.len = directory.len.max(table.end());
            }
        }
        Ok(directory)
    }
}

/// The erase types that work on the whole chip, one bit each, by its sector map.
fn uniform_erase_types(map: &Dwords) -> Parsed<u32> {
    const ALL_TYPES: u32 = 0b1111;
    // The last descriptor, and a map rather than a detection command, with one region.
    const SINGLE_REGION_MASK: u32 = 0x00ff_0003;
    const SINGLE_REGION: u32 = 0b11;
    match (map.get(1), map.get(2)) {
        (None, _) => Ok(ALL_TYPES),
        (Some(descriptor), Some(region)) if descriptor & SINGLE_REGION_MASK == SINGLE_REGION => {
            Ok(region & ALL_TYPES)
        }
        _ => Err(Refusal::Table("non-uniform sector map")),
    }
}

/// The part with JEDEC ID `id` that the SFDP data describes.
pub fn parse(id: [u8; 3], read: Reader<'_>) -> core::result::Result<Part, Refusal> {
    let directory = Directory::read(read)?;
    require(!directory.basic.is_empty(), "no basic parameter table")?;
    let tables = basic::Tables {
        erase_types: uniform_erase_types(&Dwords::read(read, directory.sector_map)?)?,
        basic: Dwords::read(read, directory.basic)?,
        four_byte: Dwords::read(read, directory.four_byte)?,
    };
    tables.describe(id, directory.len)
}

/// Reads the SFDP data on `bus`, and names its fault if it has one.
pub(super) fn read_part<B: Bus>(bus: &mut B, id: [u8; 3]) -> Result<B::Box<Part>> {
    let mut witness = Witness::new(id);
    witness.summon(bus)?;
    let part = fetch::part(bus, id);
    witness.doubt();
    witness.dismiss(bus)?;
    let part = part.map_err(|refusal| match refusal {
        Refusal::Failed(error) => error,
        Refusal::Table(fault) => {
            bus.warn(format_args!(
                "cannot drive JEDEC ID {} by SFDP: {fault}",
                Hex(&id)
            ));
            Error::NotOurs
        }
    })?;
    let size_by_id = vendors::size_by_id(id);
    if size_by_id > part.size {
        // A program beyond the true end would wrap, so the smaller is the safe one to believe.
        bus.warn(format_args!(
            "JEDEC ID {} suggests {size_by_id} bytes, but SFDP gives {}: using that",
            Hex(&id),
            part.size
        ));
    }
    Ok(part)
}
