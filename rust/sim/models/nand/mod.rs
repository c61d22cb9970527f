// SPDX-License-Identifier: GPL-2.0

//! Fudan's SPI NANDs. Sections and tables are those of the FM25LS02BI3's datasheet, 1.1.

mod block;
mod cache;
mod cells;
mod commands;
mod early_ready;
mod factory;
mod geometry;
mod identity;
mod operations;
mod options;
mod page;
mod part;
mod registers;
mod timing;

pub use early_ready::TooEarly;
pub use factory::{FactoryPage, UNIQUE_ID_BYTES};
pub use identity::Identity;
pub use options::{AtPowerUp, Options, ReservedCode};
pub use part::{Codes, Part};

use super::{Allocator, Checkpoint, Chip, Environment, Nanos, NoMemory, Refusal, Wire, ERASED};
use block::Block;
use cache::Cache;
use cells::Cells;
use commands::Stop;
use early_ready::EarlyReady;
use geometry::{Row, MAIN_BYTES, OTP_BLOCK, STEP_BYTES};
use operations::Change;
use registers::{Settings, Status};
use timing::{Activity, Busy};

/// The pages of a block in which a mark means that it is bad (table 12).
const MARKED_PAGES: usize = 2;
/// The factory's mark. On an erased page the ECC takes it for eight bitflips and hides it.
const BAD_BLOCK_MARK: u8 = 0x00;
/// How long a dead block takes to fail an erase.
const DEAD_ERASE_US: u32 = 50_000;

/// A checkpoint's copies of the fields of [`Model`] that have the same names.
#[derive(Default)]
struct Saved {
    otp_locked: Option<bool>,
    settings: Option<Settings>,
    busy: Option<Busy>,
    pending: Option<Option<Change>>,
}

/// The whole state of one simulated NAND: cells, cache, registers and the operation under way.
pub struct Model<A: Allocator> {
    options: Options,

    cells: Cells<A>,
    blocks: A::Slice<Block>,
    otp_locked: bool,

    cache: Cache<A>,
    /// Whether it stands for the second plane's cache. What the other one holds is not kept.
    in_second_plane: bool,
    /// Whether the cache was last filled as the OTP lock sequence demands (section 10).
    lock_key_loaded: bool,
    settings: Settings,
    /// The status once the busy period is over.
    status: Status,
    status_while_busy: Status,
    busy: Busy,
    early_ready: EarlyReady,
    pending: Option<Change>,
    /// The end of tVSL after power-up, before which the chip ignores commands.
    deaf_until: Nanos,

    saved: Saved,
    saved_blocks: Option<A::Slice<Block>>,
}

impl<A: Allocator> Model<A> {
    /// A chip fresh from the factory, with no bad blocks.
    pub fn new(options: Options) -> Result<Self, NoMemory> {
        let mut cells = Cells::new()?;
        factory::program(&options, &mut cells)?;
        Ok(Self {
            options,
            cells,
            blocks: A::slice(OTP_BLOCK + 1, Block::default)?,
            otp_locked: false,
            cache: Cache::new(&options.part)?,
            in_second_plane: false,
            lock_key_loaded: false,
            settings: Settings::new(&options),
            status: Status::CLEAR,
            status_while_busy: Status::CLEAR,
            busy: Busy::new(Activity::Starting, 0, 0),
            early_ready: EarlyReady::default(),
            pending: None,
            deaf_until: 0,
            saved: Saved::default(),
            saved_blocks: None,
        })
    }

    /// Makes the chip claim to be another part. Its contents and state stay.
    pub fn set_identity(&mut self, identity: Identity) {
        self.options.identity = identity;
    }

    /// Makes operations show ready for an instant before they are over.
    pub fn ready_too_early(&mut self, when: TooEarly) {
        self.early_ready.plan(when);
    }

    /// Flips a bit in one copy, counted from 0, of the unique ID or the parameters. A second call
    /// flips it back.
    pub fn damage_copy(&mut self, page: FactoryPage, copy: usize) -> Result<(), Refusal> {
        self.prepare_to_disturb(OTP_BLOCK)?;
        page.damage(copy, &mut self.cells)
    }

    /// Makes the block at `offset` fail every erase (after 50 ms) and program, and change no cell.
    pub fn kill_block(&mut self, offset: u32) -> Result<(), Refusal> {
        let block = self.block_at(offset)?;
        (block.fails_program, block.fails_erase, block.dead) = (true, true, true);
        block.erase_us = Some(DEAD_ERASE_US);
        Ok(())
    }

    /// Makes every program in the block at `offset` take `us` microseconds.
    pub fn slow_programs(&mut self, offset: u32, us: u32) -> Result<(), Refusal> {
        self.block_at(offset)?.program_us = Some(us);
        Ok(())
    }

    /// Makes every erase of the block at `offset` take `us` microseconds.
    pub fn slow_erases(&mut self, offset: u32, us: u32) -> Result<(), Refusal> {
        self.block_at(offset)?.erase_us = Some(us);
        Ok(())
    }

    /// Readies a block for a change that no command makes, and that the cache must not see.
    fn prepare_to_disturb(&mut self, block: usize) -> Result<(), NoMemory> {
        self.settle()?;
        self.cache.detach_from(block, &mut self.cells);
        Ok(())
    }

    /// A byte of the main array, as it is once the pending change has reached it.
    fn settled_byte(&self, offset: usize) -> Option<u8> {
        let row = self.options.part.row_at(offset)?;
        let column = offset % MAIN_BYTES;
        let cell = *self.cells.page(row).main.get(column)?;
        match self.pending {
            Some(Change::Erase { block }) if block == row.block() => Some(ERASED),
            Some(Change::Program { row: target, .. }) if target == row => {
                Some(cell & self.cache.contents(&self.cells).main.get(column)?)
            }
            _ => Some(cell),
        }
    }

    fn row_at(&self, offset: u32) -> Result<Row, Refusal> {
        let row = self.options.part.row_at(offset as usize);
        row.ok_or(Refusal::OutOfRange)
    }

    fn block_at(&mut self, offset: u32) -> Result<&mut Block, Refusal> {
        Ok(self.block_mut(self.row_at(offset)?.block())?)
    }
}

impl<A: Allocator> Chip for Model<A> {
    fn transact(&mut self, wire: &mut Wire<'_, '_>, env: &mut Environment) -> Result<(), NoMemory> {
        if wire.clocks_left() == 0 {
            return Ok(());
        }
        match self.command(wire, env) {
            Ok(()) if wire.garbled() => env.violation("host and chip differ on lanes or clocks"),
            Ok(()) => {}
            Err(Stop::Violation(reason)) => env.violation(reason),
            Err(Stop::NoMemory) => return Err(NoMemory),
        }
        Ok(())
    }

    fn power_off(&mut self, now: Nanos, env: &mut Environment) {
        if self.interrupt(now, env).is_err() {
            // No transfer is under way to return the error, so report it as a violation.
            env.violation("the model had no memory for the last program");
            self.pending = None;
        }
    }

    fn power_on(&mut self, now: Nanos, _env: &mut Environment) {
        self.power_up(now);
    }

    fn checkpoint(&mut self, step: Checkpoint) -> Result<(), NoMemory> {
        step.value(&mut self.otp_locked, &mut self.saved.otp_locked);
        step.value(&mut self.settings, &mut self.saved.settings);
        step.value(&mut self.busy, &mut self.saved.busy);
        step.value(&mut self.pending, &mut self.saved.pending);
        step.slice::<A, _>(&mut self.blocks, &mut self.saved_blocks)?;
        self.cache.checkpoint(step)?;
        self.cells.checkpoint(step)
    }

    fn power_up_time(&self) -> Nanos {
        timing::POWER_UP
    }

    fn flip(&mut self, offset: u32, count: u32, env: &mut Environment) -> Result<(), Refusal> {
        let row = self.row_at(offset)?;
        let step = offset as usize % MAIN_BYTES / STEP_BYTES;
        self.prepare_to_disturb(row.block())?;
        self.cells.flip(row, step, count, &mut env.random)
    }

    fn fail_program(&mut self, offset: u32) -> Result<(), Refusal> {
        self.block_at(offset)?.fails_program = true;
        Ok(())
    }

    fn fail_erase(&mut self, offset: u32) -> Result<(), Refusal> {
        self.block_at(offset)?.fails_erase = true;
        Ok(())
    }

    fn factory_bad(&mut self, offset: u32) -> Result<(), Refusal> {
        let row = self.row_at(offset)?;
        self.prepare_to_disturb(row.block())?;
        page::copy(self.cells.disturb(row)?.spare, &[BAD_BLOCK_MARK]);
        self.block_mut(row.block())?.factory_bad |= row.page() < MARKED_PAGES;
        Ok(())
    }

    fn size(&self) -> u32 {
        (self.options.part.rows() * MAIN_BYTES) as u32
    }

    fn peek(&self, offset: u32, bytes: &mut [u8]) -> Result<(), Refusal> {
        for (index, byte) in bytes.iter_mut().enumerate() {
            let offset = index.saturating_add(offset as usize);
            *byte = self.settled_byte(offset).ok_or(Refusal::OutOfRange)?;
        }
        Ok(())
    }

    fn permanent_bit_set(&self) -> bool {
        self.otp_locked
    }

    fn ready_for_boot_rom(&self, now: Nanos) -> bool {
        !self.busy.at(now) && self.settings.ecc_enabled() && !self.settings.otp_enabled()
    }
}
