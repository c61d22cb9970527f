// SPDX-License-Identifier: GPL-2.0

//! The NexFlash protocol: 264-byte sectors that are rewritten through an SRAM buffer.

mod cells;
mod choice;
mod configuration;
mod contents;
mod damage;
mod erase;
mod layout;
mod link;
pub mod parts;
mod remapped;
mod sectors;
mod size;
pub mod tagged;

pub use configuration::{ClockEdge, Configuration, HoldPin, Oscillator};
pub use layout::Layout;
pub use parts::Part;

use super::{
    blocks::BlockMap,
    bus::Transfers,
    error::ensure,
    info::{Ecc, Family, Features},
    protect::Protection,
    protocol::Protocol,
    request::{Progress, Read, Write},
    Bus, Error, Info, Result, Settings, Span, ERASED,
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

pub(super) struct NexFlash<B: Bus> {
    cells: Cells<B>,
    part: &'static Part,
    layout: Layout,
    /// The board says that the part has no restricted sectors.
    is_all_good: bool,
    configuration: Configuration,
    verify: Verify,
    size: Size,
    /// Only in the remapped layout.
    remap: Option<B::Box<Remap<B>>>,
    /// A sector that is being written in part, and what it held, for a second try.
    kept: Option<(u32, Sector)>,
}

impl<B: Bus> NexFlash<B> {
    pub(super) fn identify(
        bus: B,
        part: &'static Part,
        settings: &Settings,
    ) -> Result<B::Box<Self>> {
        bus.require_spi_mode(&[0], "mode 0")?;
        let mut nexflash = Self::new(bus, part, settings)?;
        let link = &mut nexflash.cells.link;
        let found = link.find_chip(part.sectors.saturating_sub(1));
        if found == Err(Error::NotOurs) {
            link.bus.warn(format_args!(
                "no ready word (9999h): no {} answers",
                part.name
            ));
        }
        found?;
        nexflash.choose_layout(settings.erase_size)?;
        Ok(nexflash)
    }

    #[inline(never)] // Its frame is large, and is gone again before the rest of the probe.
    fn new(bus: B, part: &'static Part, settings: &Settings) -> Result<B::Box<Self>> {
        let states = BlockMap::new(&bus, part.sectors)?;
        let link = Link::new(bus)?;
        B::boxed(|| Self {
            cells: Cells { link, states },
            part,
            layout: settings.layout,
            is_all_good: settings.no_restricted_sectors,
            configuration: settings.configuration,
            verify: match settings.no_verify {
                true => Verify::OnDoubt,
                false => Verify::Always,
            },
            size: Size::UNKNOWN,
            remap: None,
            kept: None,
        })
    }

    /// Returns whether the chip has the board's configuration.
    fn set_up(&mut self) -> Result<bool> {
        let (mask, bits) = self.configuration.mask_and_bits();
        self.cells.link.watch_power()?;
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
        let (reserved, table) = match self.layout == Layout::Remapped {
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
            has_bad_blocks: self.has_bad_sectors(),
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
        self.size.abandon();
        self.cells.link.abandon();
        if let Some(remap) = &mut self.remap {
            remap.abandon();
        }
    }

    fn layout(&self) -> Option<Layout> {
        Some(self.layout)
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
