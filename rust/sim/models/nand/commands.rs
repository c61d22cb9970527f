// SPDX-License-Identifier: GPL-2.0

//! The commands as they appear on the wire (section 9).

use super::geometry::MAIN_BYTES;
use super::registers::address;
use super::timing::{self, Activity};
use super::Model;
use crate::models::counters::increment;
use crate::models::{Allocator, Environment, Lanes, NoMemory, Wire, ERASED};

const WRITE_ENABLE: u8 = 0x06;
const WRITE_DISABLE: u8 = 0x04;
const GET_FEATURE: u8 = 0x0f;
const SET_FEATURE: u8 = 0x1f;
const PAGE_READ: u8 = 0x13;
const READ_CACHE: u8 = 0x03;
const READ_CACHE_FAST: u8 = 0x0b;
const READ_CACHE_X2: u8 = 0x3b;
const READ_CACHE_X4: u8 = 0x6b;
const READ_CACHE_DUAL_IO: u8 = 0xbb;
const READ_CACHE_QUAD_IO: u8 = 0xeb;
const READ_ID: u8 = 0x9f;
const LOAD: u8 = 0x02;
const LOAD_X4: u8 = 0x32;
const LOAD_RANDOM: u8 = 0x84;
const LOAD_RANDOM_X4: u8 = 0x34;
const PROGRAM_EXECUTE: u8 = 0x10;
const BLOCK_ERASE: u8 = 0xd8;
const RESET: u8 = 0xff;

const DUMMY_CLOCKS: u32 = 8;
const DUAL_IO_DUMMY_CLOCKS: u32 = 4;
const COLUMN_BYTES: u32 = 2;
const COLUMN_MASK: usize = 0xfff;
const SECOND_PLANE: usize = 0x1000;
const ROW_BYTES: u32 = 3;

const CUT_SHORT: Stop = Stop::Violation("command cut short");
const UNKNOWN: Stop = Stop::Violation("unknown command");

/// Why a command goes no further.
pub(super) enum Stop {
    /// It breaks this rule.
    Violation(&'static str),
    /// The model has no memory for it.
    NoMemory,
}

impl From<NoMemory> for Stop {
    fn from(_: NoMemory) -> Self {
        Self::NoMemory
    }
}

impl<A: Allocator> Model<A> {
    /// Decodes one transaction and acts on it.
    pub(super) fn command(
        &mut self,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Result<(), Stop> {
        let opcode = wire.take_byte(Lanes::One).ok_or(CUT_SHORT)?;
        env.command(opcode);
        if wire.hz() > timing::MAX_HZ && self.options.part.has_datasheet {
            env.violation("clock above 80 MHz");
        }
        if wire.start() < self.deaf_until {
            return Err(Stop::Violation("selected within tVSL of power-on"));
        }

        match opcode {
            GET_FEATURE => self.get_feature(wire, env),
            READ_ID => {
                wire.skip(DUMMY_CLOCKS);
                self.options.identity.send(&self.options.part, wire);
                Ok(())
            }
            RESET => {
                expect_end(wire)?;
                Ok(self.reset(wire.end(), env)?)
            }
            _ if !self.busy.at(wire.start()) => self.idle_command(opcode, wire, env),
            _ if !self.early_ready.misled => Err(Stop::Violation("command while busy")),
            READ_CACHE | READ_CACHE_FAST | READ_CACHE_X2 | READ_CACHE_X4 | READ_CACHE_DUAL_IO
            | READ_CACHE_QUAD_IO => self.idle_command(opcode, wire, env),
            _ => Ok(()),
        }
    }

    // Kept out of line so that a status poll does not pay for this function's stack frame.
    #[inline(never)]
    fn idle_command(
        &mut self,
        opcode: u8,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Result<(), Stop> {
        let part = &self.options.part;
        let quad_allowed = !part.has_qe || self.settings.quad_enabled();
        let (rows, quad_io) = (part.rows(), part.quad_io_dummy_clocks);
        let narrow = (Lanes::One, DUMMY_CLOCKS);
        match opcode {
            READ_CACHE_DUAL_IO | READ_CACHE_QUAD_IO if quad_io.is_none() => Err(UNKNOWN),
            WRITE_ENABLE | WRITE_DISABLE => {
                expect_end(wire)?;
                self.status.write_enabled = opcode == WRITE_ENABLE;
                Ok(())
            }
            SET_FEATURE => self.set_feature(wire, env),
            READ_CACHE_X4 | READ_CACHE_QUAD_IO | LOAD_X4 | LOAD_RANDOM_X4 if !quad_allowed => {
                Err(Stop::Violation("quad command without QE"))
            }
            READ_CACHE | READ_CACHE_FAST => self.read_cache(narrow, Lanes::One, wire, env),
            READ_CACHE_X2 => self.read_cache(narrow, Lanes::Two, wire, env),
            READ_CACHE_X4 => self.read_cache(narrow, Lanes::Four, wire, env),
            READ_CACHE_DUAL_IO => {
                self.read_cache((Lanes::Two, DUAL_IO_DUMMY_CLOCKS), Lanes::Two, wire, env)
            }
            READ_CACHE_QUAD_IO => {
                let header = (Lanes::Four, quad_io.map_or(0, u32::from));
                self.read_cache(header, Lanes::Four, wire, env)
            }
            LOAD | LOAD_RANDOM => self.load_cache(opcode, Lanes::One, wire),
            LOAD_X4 | LOAD_RANDOM_X4 => self.load_cache(opcode, Lanes::Four, wire),
            PAGE_READ => self.page_read(take_row(wire, rows)?, wire.end(), env),
            PROGRAM_EXECUTE => self.program_execute(take_row(wire, rows)?, wire.end(), env),
            BLOCK_ERASE => self.block_erase(take_row(wire, rows)?, wire.end(), env),
            _ => Err(UNKNOWN),
        }
    }

    fn get_feature(&mut self, wire: &mut Wire<'_, '_>, env: &mut Environment) -> Result<(), Stop> {
        let address = wire.take_byte(Lanes::One).ok_or(CUT_SHORT)?;
        let busy = self.busy.at(wire.start());
        let status = if busy {
            self.status_while_busy
        } else {
            self.status
        };
        let value = match address {
            address::STATUS => {
                env.status_poll();
                let too_early = busy && self.early_ready.strikes(self.busy.activity);
                if too_early {
                    increment(&mut env.counters.faults);
                }
                Some(status.byte(busy && !too_early, &self.options))
            }
            address::BITFLIPS => self.options.identity.bitflip_register(status.verdict),
            _ => self
                .settings
                .get(&self.options.part, address, self.otp_locked),
        };
        let value = value.ok_or(Stop::Violation("no feature at this address"))?;
        check_data_start(wire, env);
        wire.drive_byte(Lanes::One, value);
        Ok(())
    }

    fn set_feature(&mut self, wire: &mut Wire<'_, '_>, env: &Environment) -> Result<(), Stop> {
        let address = wire.take_byte(Lanes::One).ok_or(CUT_SHORT)?;
        let value = wire.take_byte(Lanes::One).ok_or(CUT_SHORT)?;
        expect_end(wire)?;
        let guarded = address == address::PROTECTION || self.options.wp_holds_all_registers;
        if guarded && env.wp_low && self.settings.heeds_wp() {
            return Ok(());
        }
        self.settings
            .set(&self.options.part, address, value)
            .map_err(Stop::Violation)
    }

    fn read_cache(
        &mut self,
        (address_lanes, dummy_clocks): (Lanes, u32),
        lanes: Lanes,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Result<(), Stop> {
        let address = take_address(wire, address_lanes, COLUMN_BYTES)?;
        // Drivers that disagree about a part's planes all work, so one plane ignores that bit.
        let plane_bit = usize::from(!self.options.part.has_datasheet) * SECOND_PLANE;
        if address > COLUMN_MASK | plane_bit {
            env.violation("upper column bits not zero");
        }
        let (column, second_plane) = self.place_of(address)?;
        if second_plane != self.in_second_plane {
            return Err(Stop::Violation("read from the other plane's cache"));
        }
        if !wire.skip(dummy_clocks) {
            return Err(CUT_SHORT);
        }
        check_data_start(wire, env);

        match self.busy.at(wire.start()) && self.busy.activity == Activity::Reading {
            true => self.cache.send_older(column, lanes, wire),
            false => self.cache.send(column, lanes, wire, &mut self.cells),
        }
        if wire.clocks_left() > 0 {
            env.violation("read past the end of the cache");
        }
        while wire.clocks_left() > 0 {
            self.cache.send(0, lanes, wire, &mut self.cells);
        }
        Ok(())
    }

    fn load_cache(
        &mut self,
        opcode: u8,
        lanes: Lanes,
        wire: &mut Wire<'_, '_>,
    ) -> Result<(), Stop> {
        let address = take_address(wire, Lanes::One, COLUMN_BYTES)?;
        let (column, second_plane) = self.place_of(address)?;
        let whole_bytes = lanes.is_whole_bytes(wire.clocks_left());
        self.settle()?;
        if second_plane != core::mem::replace(&mut self.in_second_plane, second_plane) {
            self.cache.spoil();
        }
        if self.options.cache_hides_loads {
            self.cache.hide_loads(&mut self.cells);
        }
        if self.options.load_clears_cache && matches!(opcode, LOAD | LOAD_X4) {
            self.cache.fill(ERASED);
        }
        let loaded = self.cache.load(column, lanes, wire, &mut self.cells);

        let starts_with_zero = self.cache.contents(&self.cells).main.first() == Some(&0);
        self.lock_key_loaded = opcode == LOAD && column == 0 && loaded > 0 && starts_with_zero;
        // Done now, within the wire time of this long load, so that it does not slow a later read.
        if loaded >= MAIN_BYTES {
            self.cells.catch_up();
        }
        whole_bytes.then_some(()).ok_or(CUT_SHORT)
    }

    /// The column in a cache address, and whether it is in the second plane.
    fn place_of(&self, address: usize) -> Result<(usize, bool), Stop> {
        let part = &self.options.part;
        let column = address & COLUMN_MASK;
        match column < part.columns() {
            true => Ok((column, part.two_planes && address & SECOND_PLANE != 0)),
            false => Err(Stop::Violation("column beyond the page")),
        }
    }
}

fn take_address(wire: &mut Wire<'_, '_>, lanes: Lanes, bytes: u32) -> Result<usize, Stop> {
    let address = wire.take_number(lanes, bytes).ok_or(CUT_SHORT)?;
    Ok(address as usize)
}

/// Takes the row address that ends a command, less its dummy bits.
fn take_row(wire: &mut Wire<'_, '_>, rows: usize) -> Result<usize, Stop> {
    let address = take_address(wire, Lanes::One, ROW_BYTES)?;
    expect_end(wire)?;
    Ok(address % rows)
}

/// A command without data counts only if chip select rises right after its last bit.
fn expect_end(wire: &Wire<'_, '_>) -> Result<(), Stop> {
    match wire.clocks_left() {
        0 => Ok(()),
        _ => Err(Stop::Violation("clocks after the end of the command")),
    }
}

fn check_data_start(wire: &Wire<'_, '_>, env: &mut Environment) {
    if wire.clocks_left() > 0 && !wire.host_starts_reading() {
        env.violation("wrong number of dummy clocks");
    }
}
