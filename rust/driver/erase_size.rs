// SPDX-License-Identifier: GPL-2.0

//! The erase size of a NOR whose node gives none, and that `spi-nor` may have driven before.
//!
//! UBI and JFFS2 destroy data that was laid out for another erase size. Without
//! `MTD_SPI_NOR_USE_4K_SECTORS`, `spi-nor` uses a chip's largest blocks, while a chip that this
//! driver has written may have small ones. So the contents decide.

use super::chip::Flash;
use crate::flash::{
    self,
    info::Family,
    request::{Progress, Request},
};
use crate::linux::{memory, module, prelude::*};

/// The magic number and the version with which each of UBI's blocks starts.
const UBI_HEADER: &[u8] = b"UBI#\x01";
const JFFS2_MAGIC: u16 = 0x1985;
/// JFFS2 clears this bit in the first word of an obsolete node, and leaves the CRC as it was.
const JFFS2_ACCURATE: u16 = 0x2000;
const JFFS2_HEADER_LEN: usize = 12;
/// Small blocks are never larger on a chip that has a choice.
const LARGEST_SECTOR: u32 = 4096;

/// What a survey has decided.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Blocks {
    Small,
    Large,
    /// There is data for each size, so whichever is chosen, a write could destroy some.
    Mixed,
}

/// Gives `flash` the erase size that its contents need.
pub(super) fn settle(device: &Device, flash: &mut Flash) -> flash::Result<Blocks> {
    let info = flash.info();
    let (small, large) = (info.erase_size, info.erase_sizes.iter().max().unwrap_or(0));
    let has_choice = info.family == Family::Nor && small <= LARGEST_SECTOR && large > small;
    if !has_choice || !info.allows_erase_size(large) || module::nor_has_4k_sectors() {
        return Ok(Blocks::Small);
    }
    // It knows none of our own parts by their IDs, and only those have locks here.
    let spi_nor_takes_it =
        cfg!(CONFIG_MTD_SPI_NOR) && (info.sfdp_len > 0 || info.protection.is_none());

    let signs = Signs::read(flash, small, large)?;
    let (blocks, reason) = match signs {
        Signs {
            small_ubi: true,
            large: true,
            ..
        } => {
            dev_err!(
                device,
                "the chip holds data for erase blocks of both {small} and {large} bytes, and is \
                 read-only until spiflash,erase-size chooses\n"
            );
            return Ok(Blocks::Mixed);
        }
        // JFFS2 also opens in larger blocks than it was made for.
        Signs { large: true, .. } => (Blocks::Large, "as its contents need"),
        _ if signs.small_ubi || signs.small_jffs2 => (Blocks::Small, "as its contents need"),
        _ if spi_nor_takes_it => (Blocks::Large, "as under this kernel's spi-nor"),
        _ => return Ok(Blocks::Small),
    };
    let size = if blocks == Blocks::Large {
        large
    } else {
        small
    };
    flash.use_erase_size(size)?;
    dev_info!(device, "erase blocks of {size} bytes, {reason}\n");
    Ok(blocks)
}

/// What the contents show of the erase size that they were written for.
#[derive(Clone, Copy, Default)]
struct Signs {
    /// Two sectors in a row start with a header of UBI's.
    small_ubi: bool,
    /// Two sectors in a row start with a node of JFFS2's.
    small_jffs2: bool,
    /// Three of UBI's headers are a large block apart, or a node runs over the end of a sector.
    large: bool,
}

impl Signs {
    fn read(flash: &mut Flash, sector: u32, block: u32) -> flash::Result<Self> {
        let mut nodes =
            memory::zeroed_bytes(sector as usize).map_err(|_| flash::Error::NoMemory)?;
        let mut signs = Self::default();
        let (mut last_ubi, mut last_stride, mut last_jffs2) = (None, None, None);
        for offset in (0..flash.info().size).step_by(sector as usize) {
            let mut start = [0; JFFS2_HEADER_LEN];
            read(flash, offset, &mut start)?;
            if start.starts_with(UBI_HEADER) {
                let stride = last_ubi.map(|last| offset.saturating_sub(last));
                signs.small_ubi |= stride == Some(sector);
                signs.large |= stride == Some(block) && stride == last_stride;
                (last_ubi, last_stride) = (Some(offset), stride);
            }
            let starts_node = jffs2_node_len(&start).is_some();
            match last_jffs2 {
                Some(_) if starts_node => signs.small_jffs2 = true,
                Some(previous) if !signs.large => {
                    read(flash, previous, &mut nodes)?;
                    signs.large = last_node_runs_over(&nodes);
                }
                _ => {}
            }
            last_jffs2 = starts_node.then_some(offset);
        }
        Ok(signs)
    }
}

fn read(flash: &mut Flash, offset: u32, data: &mut [u8]) -> flash::Result {
    let request = Request {
        offset,
        data,
        ..Default::default()
    };
    flash.read(request, &mut Progress::default())
}

/// Follows the nodes from the start of `sector`, which has one.
fn last_node_runs_over(mut sector: &[u8]) -> bool {
    while let Some(len) = jffs2_node_len(sector) {
        match sector.get(len..) {
            Some(rest) => sector = rest,
            None => return true,
        }
    }
    // A small block is never filled with the start of a header, so this one is cut in two.
    sector.len() < JFFS2_HEADER_LEN && sector.starts_with(&JFFS2_MAGIC.to_ne_bytes())
}

/// The padded length of the node that `bytes` start with, if they do.
fn jffs2_node_len(bytes: &[u8]) -> Option<usize> {
    let &[m0, m1, k0, k1, l0, l1, l2, l3, c0, c1, c2, c3] = bytes.first_chunk()?;
    let [k0, k1] = (u16::from_ne_bytes([k0, k1]) | JFFS2_ACCURATE).to_ne_bytes();
    let len = u32::from_ne_bytes([l0, l1, l2, l3]) as usize;
    let is_node = u16::from_ne_bytes([m0, m1]) == JFFS2_MAGIC
        && len >= JFFS2_HEADER_LEN
        && crc32(&[m0, m1, k0, k1, l0, l1, l2, l3]) == u32::from_ne_bytes([c0, c1, c2, c3]);
    len.checked_next_multiple_of(4).filter(|_| is_node)
}

/// As JFFS2 computes it. The kernel's own would make the module depend on `CONFIG_CRC32`.
fn crc32(bytes: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0xedb8_8320;
    bytes.iter().fold(0, |crc, &byte| {
        (0..8).fold(crc ^ u32::from(byte), |crc, _| {
            (crc >> 1) ^ if crc & 1 == 1 { POLYNOMIAL } else { 0 }
        })
    })
}
