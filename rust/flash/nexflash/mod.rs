// SPDX-License-Identifier: GPL-2.0

//! The NexFlash protocol: 264-byte sectors that are rewritten through an SRAM buffer.

mod cells;
mod configuration;
mod damage;
mod erase;
mod link;
pub mod parts;
mod remapped;
mod sectors;
mod size;
pub mod tagged;

pub use configuration::{ClockEdge, Configuration, HoldPin, Oscillator};
pub use parts::Part;

use super::{
    blocks::BlockMap,
    bus::Transfers,
    error::ensure,
    info::{Ecc, Family, Features},
    protect::Protection,
    protocol::Protocol,
    request::{Progress, Read, Write},
    span, Bus, Error, Info, Result, Settings, Span, ERASED,
};
use cells::{Cells, Verify};
use link::Link;
use remapped::Remap;
use size::Size;

const SECTOR_SIZE: u32 = 264;
const SECTORS_PER_BLOCK: u32 = 32;

/// The bytes of one sector.
pub type Sector = [u8; SECTOR_SIZE as usize];

const BLANK: Sector = [ERASED; SECTOR_SIZE as usize];

/// The datasheet gives no delay. This is the longest that the other chips need.
pub(super) const POWER_UP_US: u32 = 10_000;

/// How the bytes of a sector are used.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Layout {
    /// All 264 are data, the factory's tag too.
    #[default]
    Plain,
    /// 256 data bytes with ECC: see [`tagged`]. A sector without the factory's tag is bad.
    Tagged,
    /// The same, on a part without restricted sectors: a lost tag is simply written again.
    TaggedAllGood,
    /// Sectors with ECC, and spares in place of those that are restricted or worn.
    Remapped,
    /// The same, on a part without restricted sectors: the first use takes no notice of tags.
    RemappedAllGood,
}

impl Layout {
    fn has_ecc(self) -> bool {
        self != Self::Plain
    }

    fn is_remapped(self) -> bool {
        matches!(self, Self::Remapped | Self::RemappedAllGood)
    }

    fn data_size(self) -> u32 {
        match self {
            Self::Plain => SECTOR_SIZE,
            _ => tagged::DATA_SIZE,
        }
    }

    /// The sector that holds `offset`, and the place among its 264 bytes.
    fn locate(self, offset: u32) -> (u32, u32) {
        let (sector, within) = span::locate(offset, self.data_size());
        let skipped = match self {
            Self::Plain => 0,
            _ => tagged::DATA_OFFSET,
        };
        (sector, within.saturating_add(skipped))
    }
}

pub(super) struct NexFlash<B: Bus> {
    cells: Cells<B>,
    part: &'static Part,
    layout: Layout,
    configuration: Configuration,
    verify: Verify,
    size: Size,
    /// Only in the remapped layout.
    remap: Option<B::Box<Remap<B>>>,
    /// A sector that is being written in part, and what it held, for a second try.
    kept: Option<(u32, Sector)>,
}

impl<B: Bus> NexFlash<B> {
    #[inline(never)] // Its frame is large, and is gone again before the rest of the probe.
    pub(super) fn identify(
        bus: B,
        part: &'static Part,
        settings: &Settings,
    ) -> Result<B::Box<Self>> {
        bus.require_spi_mode(&[0], "mode 0")?;
        let staging = bus.allocate(Link::<B>::STAGING_LEN)?;
        let states = BlockMap::new(&bus, part.sectors)?;
        let mut nexflash = B::boxed(|| Self {
            cells: Cells {
                link: Link::new(bus, staging),
                states,
            },
            part,
            layout: settings.layout,
            configuration: settings.configuration,
            verify: match settings.no_verify {
                true => Verify::OnDoubt,
                false => Verify::Always,
            },
            size: Size::UNKNOWN,
            remap: None,
            kept: None,
        })?;
        let link = &mut nexflash.cells.link;
        match link.find_chip(part.sectors.saturating_sub(1)) {
            Err(Error::NoAnswer) => {
                link.bus.warn(format_args!(
                    "no ready word (9999h): no {} answers",
                    part.name
                ));
                Err(Error::NotOurs)
            }
            result => result.map(|()| nexflash),
        }
    }

    /// Returns whether the chip has the board's configuration.
    fn set_up(&mut self) -> Result<bool> {
        let (mask, bits) = self.configuration.mask_and_bits();
        self.cells.link.configure(mask, bits)
    }
}

impl<B: Bus> Protocol<B> for NexFlash<B> {
    fn bus(&self) -> &B {
        &self.cells.link.bus
    }

    fn bus_mut(&mut self) -> &mut B {
        &mut self.cells.link.bus
    }

    fn info(&self) -> Info {
        let page_size = self.layout.data_size();
        let (reserved, table) = match self.layout.is_remapped() {
            true => (remapped::RESERVED, &parts::PROTECTION_FROM_BOTTOM),
            false => (0, &parts::PROTECTION),
        };
        let size = (self.part.sectors.saturating_sub(reserved)).saturating_mul(page_size);
        let block_size = page_size.saturating_mul(SECTORS_PER_BLOCK);
        let ecc = Ecc {
            step_size: page_size,
            strength: 1,
            threshold: 1,
        };
        Info {
            family: Family::NexFlash,
            name: self.part.name,
            manufacturer: "nexflash",
            id: None,
            size,
            erase_size: page_size,
            erase_sizes: [page_size, block_size].into_iter().collect(),
            page_size,
            oob: None,
            ecc: self.layout.has_ecc().then_some(ecc),
            has_bad_blocks: self.layout == Layout::Tagged,
            max_bad_blocks: None,
            read_mode: self.cells.link.sector_read(0, 0),
            program_mode: link::ERASE_AND_WRITE,
            protection: Some(Protection {
                table,
                unit: block_size,
                size,
            }),
            user_otp: None,
            factory_otp: &[SECTOR_SIZE],
            unique_id_len: 0,
            sfdp_len: 0,
            proofs: self.cells.link.proofs,
            features: Features::default(),
        }
    }

    fn start(&mut self) -> Result {
        if !self.set_up()? {
            self.cells.link.bus.warn(format_args!(
                "the configuration register does not take the write"
            ));
        }
        if self.layout.is_remapped() {
            let is_all_good = self.layout == Layout::RemappedAllGood;
            self.remap = Some(Remap::load(
                &mut self.cells,
                self.part.sectors,
                is_all_good,
            )?);
        }
        Ok(())
    }

    fn recover(&mut self) -> Result {
        self.set_up().map(drop)
    }

    fn read(&mut self, request: Read<'_>, progress: &mut Progress) -> Result {
        self.read_array(request, progress)
    }

    fn write(&mut self, request: Write<'_>, progress: &mut Progress) -> Result {
        self.write_array(request, progress)
    }

    fn erase_some(&mut self, remaining: &mut Span) -> Result<u32> {
        *remaining = self.erase_last(*remaining)?;
        Ok(0)
    }

    fn abandon(&mut self) {
        self.kept = None;
        self.cells.link.abandon();
    }

    fn spare_sectors(&self) -> Option<u32> {
        self.remap.as_deref().map(Remap::spares)
    }

    fn protection(&mut self) -> Result<u16> {
        self.cells.link.read_configuration()
    }

    fn set_protection(&mut self, bits: u16) -> Result {
        let is_taken = self.cells.link.configure(parts::PROTECTION.mask(), bits)?;
        ensure(is_taken, Error::Frozen)
    }

    fn is_bad(&mut self, offset: u32) -> Result<bool> {
        self.sector_is_bad(self.layout.locate(offset).0)
    }

    fn mark_bad(&mut self, offset: u32) -> Result {
        self.mark_sector_bad(self.layout.locate(offset).0)
    }

    fn read_factory_otp(&mut self, offset: u32, data: &mut [u8]) -> Result {
        self.cells.link.read_information(offset, data)
    }
}
