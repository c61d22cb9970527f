// SPDX-License-Identifier: GPL-2.0

//! The chip's commands. Nothing else in the family uses the bus.

mod busy;
mod change;
mod features;
mod load;
mod pipeline;
mod trail;

pub(super) use busy::{Meanwhile, Running};
pub(super) use change::{Next, Outcome};
pub(super) use load::Then;
pub(super) use trail::{Ending, Trail};

use super::{
    registers::{self, config, protection, status, READ_ID},
    Part, PARTS, POWER_UP_US,
};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    bytes,
    span::locate,
    Bus, Error, Hex, Result, MHZ,
};
use pipeline::Sequencing;

/// How often the ID is asked for again before the socket counts as empty. It outlasts two dips.
const SILENT_IDS: u32 = 24;

pub(super) struct Link<B: Bus> {
    bus: B,
    part: &'static Part,
    read_op: Op,
    load_op: Op,
    /// Whether the controller has the ECC engine.
    is_pipelined: bool,
    sequencing: Sequencing,
    /// What the volatile registers are meant to hold.
    protection: u8,
    config: u8,
    /// The other bits of the configuration register, which stay as they were found.
    kept_config: u8,
    /// `None` leaves it alone.
    drive: Option<u8>,
    /// When the chip last showed that it had kept its power.
    confirmed_us: u64,
    /// The chip answers, but has stayed busy past a deadline.
    hangs: bool,
    paces: busy::Paces,
    /// A load of the page that is expected to be read next.
    ahead: Option<Running>,
    /// Whether the last program was still running at the status read that followed its command.
    sees_programs: bool,
    /// WRITE ENABLE has been sent, and WEL not been looked at.
    owes_wel_check: bool,
    /// How long the clocks of a status read take.
    poll_clocks_us: u32,
    epoch: u32,
    /// The address of column 0 in the cache of the plane in use.
    cache_start: u32,
    pub(super) trail: Trail,
}

impl<B: Bus> Link<B> {
    /// Finds the part by READ ID, which works in every state. An unknown chip sees nothing else.
    pub(super) fn identify(bus: &mut B) -> Result<&'static Part> {
        bus.require_spi_mode(&[0, 3], "mode 0 or 3")?;
        let limits = PARTS.iter().map(|part| part.max_hz);
        bus.limit_clock(limits.fold(u32::MAX, u32::min))?;
        let mut id = bus.reply(&READ_ID)?;
        // The supply may have dipped before the reply, or in the midst of it.
        for _ in 0..SILENT_IDS {
            if !bytes::ends_idle(&id) {
                break;
            }
            bus.sleep_us(POWER_UP_US);
            id = bus.reply(&READ_ID)?;
        }
        if let Some(part) = PARTS.iter().find(|part| part.id == id) {
            return Ok(part);
        }
        bus.warn(format_args!("unknown SPI NAND ID {}", Hex(&id)));
        Err(Error::NotOurs)
    }

    pub(super) fn new(bus: B, part: &'static Part) -> Self {
        Self {
            bus,
            part,
            read_op: registers::READ_X1,
            load_op: registers::LOAD_X1,
            is_pipelined: false,
            sequencing: Sequencing::None,
            protection: part.protection.map_or(0, |_| protection::OPEN),
            kept_config: 0,
            config: config::ECC_E,
            drive: None,
            confirmed_us: 0,
            hangs: false,
            paces: busy::Paces::new(part),
            ahead: None,
            sees_programs: false,
            owes_wel_check: false,
            poll_clocks_us: 0,
            epoch: 0,
            cache_start: 0,
            trail: Trail::default(),
        }
    }

    /// For the clock, the log and what the board offers: no transfer can be made through it.
    pub(super) fn bus(&self) -> &B {
        &self.bus
    }

    /// For `Flash` alone.
    pub(super) fn bus_mut(&mut self) -> &mut B {
        &mut self.bus
    }

    pub(super) fn set_clock(&mut self) -> Result {
        let clock_hz = self.bus.limit_clock(self.part.max_hz)?;
        self.poll_clocks_us = (status::READ_CLOCKS * MHZ).div_ceil(clock_hz.max(1));
        Ok(())
    }

    /// The commands that read and load the cache.
    pub(super) fn modes(&self) -> (Op, Op) {
        (self.read_op, self.load_op)
    }

    /// Takes effect on the chip at the next recovery.
    pub(super) fn use_modes(&mut self, read_op: Op, load_op: Op) -> Result {
        (self.read_op, self.load_op) = (read_op, load_op);
        let last_cache = self.cache_of(self.part.planes.saturating_sub(1));
        let size = last_cache.saturating_add(self.part.raw_page_size());
        self.bus
            .map(&self.through_engine(read_op, false), Direction::In, size)?;
        self.bus
            .map(&self.through_engine(load_op, false), Direction::Out, size)
    }

    /// The bits above the column select the plane.
    fn cache_of(&self, block: u32) -> u32 {
        let plane = locate(block, self.part.planes).1;
        plane.saturating_mul(self.part.page_size).saturating_mul(2)
    }

    /// Has reads and loads go to the cache that serves `page`.
    pub(super) fn aim_at(&mut self, page: u32) {
        self.cache_start = self.cache_of(self.part.locate_page(page).0);
    }

    /// Changes with everything that could change the cache or the cells.
    pub(super) fn epoch(&self) -> u32 {
        self.epoch
    }

    /// The bus, for a transfer that changes something in the chip.
    fn changing(&mut self) -> Result<&mut B> {
        self.epoch = self.epoch.wrapping_add(1);
        self.settle().map(|()| &mut self.bus)
    }

    pub(super) fn read_cache(&mut self, column: u32, data: &mut [u8]) -> Result {
        self.read_cache_with(self.read_op, column, data)
    }

    pub(super) fn read_cache_with(
        &mut self,
        op: Op,
        mut column: u32,
        mut data: &mut [u8],
    ) -> Result {
        column = column.saturating_add(self.cache_start);
        while !data.is_empty() {
            let piece = self.bus.read_some(&op.at(column), &mut data)?;
            column = column.saturating_add(bytes::len(piece));
        }
        Ok(())
    }

    /// Loads `data` into the cache with `op`, from its start.
    pub(super) fn load_cache(&mut self, op: Op, mut data: &[u8]) -> Result {
        let mut column = self.cache_start;
        while !data.is_empty() {
            let sent = self.changing()?.write_some(&op.at(column), &mut data)?;
            column = column.saturating_add(sent);
        }
        Ok(())
    }
}
