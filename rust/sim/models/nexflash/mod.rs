// SPDX-License-Identifier: GPL-2.0

//! The NexFlash NX25F011B, NX25F021B and NX25F041B.
//!
//! Where the datasheet of June 2000 is silent, the model takes these readings:
//!
//! - The first transaction after power-on only supplies the required rise of chip select.
//! - A command of the wrong length, or with ones in its control clocks, is ignored.
//! - An auto-increment read must come straight after a 52h that named the same sector and got the
//!   ready word. That goes for 5Bh as well.
//! - F2h needs at least one byte of data, and an F1h or F4h since the sector was last written.
//! - WE stays set until Write Disable, also when WP# falls. See [`Options`] for other readings.
//! - WP# low blocks a write to the configuration register. Such a write works without Write
//!   Enable, but is a violation, as nothing promises that.
//! - 8Dh compares from its byte address to the end of the sector.
//! - The chip is busy or ready for a whole transaction, as it was when chip select fell.

mod array;
mod command;
mod configuration;
mod cycle;
mod faults;
mod information;
mod jobs;
mod output;
mod part;
mod queries;
mod status;

use core::ops::Range;

pub use faults::Symptom;
pub use part::{
    Options, Part, Sector, StatusBit, StatusLayout, GOOD_TAG, SECTORS_PER_BLOCK, SECTOR_LEN,
};

use super::{micros, Wire, ERASED};
use super::{Allocator, Checkpoint, Chip, Environment, Lanes, Nanos, NoMemory, Random, Refusal};
use array::Array;
use command::{expect_end, Action, Command, Switch};
use configuration::Configuration;
use faults::Countdown;
use jobs::Order;
use output::Output;
use status::{Operation, Status};

const MAX_HZ: u32 = 16_000_000;
/// tCS, which is also tRB: the least time from one command to the next.
const DESELECT_TIME: Nanos = 160;

/// A rule that was broken so badly that the chip ignores the rest of the command.
type Broken = &'static str;

/// The whole state of one simulated NexFlash: array, SRAM, registers and the operation under way.
pub struct NexFlash<A: Allocator> {
    part: Part,
    options: Options,
    array: Array<A>,
    sram: Sector,
    information: A::Slice<u8>,
    configuration: Configuration,
    status: Status,
    /// Whether chip select has risen since power-on.
    listening: bool,
    /// When the chip has started up.
    awake_at: Nanos,
    /// When chip select last rose.
    deselected_at: Option<Nanos>,
    /// The sector that an auto-increment read starts with.
    sector_counter: usize,
    /// Whether the last command was a standard read.
    primed: bool,
    failing_writes: Countdown,
    failing_erases: Countdown,
    saved_configuration: Option<Configuration>,
    saved_status: Option<Status>,
}

impl<A: Allocator> NexFlash<A> {
    /// A chip fresh from the factory: each sector holds its tag, and ones after it.
    pub fn new(part: Part, options: Options) -> Result<Self, NoMemory> {
        let mut chip = Self {
            part,
            options,
            array: Array::new(part.sectors(), options.factory_fill)?,
            sram: [0; SECTOR_LEN],
            information: A::slice(SECTOR_LEN, || ERASED)?,
            configuration: Configuration::new(options.configuration),
            status: Status::default(),
            listening: true,
            awake_at: 0,
            deselected_at: None,
            sector_counter: 0,
            primed: false,
            failing_writes: Countdown::default(),
            failing_erases: Countdown::default(),
            saved_configuration: None,
            saved_status: None,
        };
        Random::new(!options.seed).fill(&mut chip.sram);
        chip.compose_information();
        Ok(chip)
    }

    /// CF8 to CF0 of the configuration register, once a write under way has ended.
    pub fn configuration(&self) -> u16 {
        self.configuration.final_value()
    }

    /// Whether WE is set.
    pub fn is_write_enabled(&self) -> bool {
        self.status.write_enabled
    }

    fn protected_sectors(&self) -> Range<usize> {
        self.configuration.protected(self.part)
    }

    fn busy_until(&self) -> Option<Nanos> {
        let array = self.status.busy_until();
        array.max(self.configuration.busy_until())
    }

    fn is_busy(&self) -> bool {
        self.busy_until().is_some()
    }

    fn settle(&mut self, now: Nanos) {
        self.status.settle(now, &self.options);
        self.configuration.settle(now);
    }

    fn sector_at(&self, offset: u32) -> Result<usize, Refusal> {
        let sector = offset as usize / SECTOR_LEN;
        let exists = sector < self.part.sectors();
        exists.then_some(sector).ok_or(Refusal::OutOfRange)
    }

    fn execute(
        &mut self,
        opcode: u8,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Result<Option<Order>, Broken> {
        let primed = core::mem::take(&mut self.primed);
        if wire.hz() > MAX_HZ {
            return Err("clock above 16 MHz");
        }
        let command = Command::decode(opcode).ok_or("unknown command")?;
        let arguments = command.take_arguments(self.part, &self.options, wire, env)?;
        let mut order = None;
        let mut late_output = false;
        match command.action {
            Action::Answer(query) | Action::AnswerAfterWord(query) => {
                late_output = self.begin_output(query, wire, env);
                let has_word = matches!(command.action, Action::AnswerAfterWord(_));
                let is_early =
                    self.options.early_on_rising_edge && self.configuration.output_on_rising_edge();
                let mut output = Output::new(wire, is_early);
                if !has_word || self.send_word(query, &mut output, env) {
                    self.answer(query, arguments, primed, &mut output, env)?;
                }
                output.finish();
            }
            Action::Switch(switch) => {
                expect_end(wire)?;
                self.operate(switch, env);
            }
            Action::WriteConfiguration => {
                expect_end(wire)?;
                self.write_configuration(arguments.value, wire.end(), env);
            }
            Action::Job(job) => order = self.take_job(job, arguments, wire, env)?,
        }
        if wire.garbled() && !late_output {
            env.violation("data on more than one lane, or off the byte edges");
        }
        Ok(order)
    }

    fn operate(&mut self, switch: Switch, env: &Environment) {
        match switch {
            // No violation: it is the only way for a host to learn of the pin.
            Switch::WriteEnable(true) if env.wp_low => {}
            Switch::WriteEnable(on) => self.status.write_enabled = on,
            Switch::PowerDetect(on) => self.status.power_detect = on,
            Switch::ClearCompare => self.status.unequal = false,
        }
    }

    fn write_configuration(&mut self, value: u16, now: Nanos, env: &mut Environment) {
        if env.wp_low {
            return;
        }
        if !self.status.write_enabled {
            env.violation("configuration write without Write Enable");
        }
        // The command table allows this one while the chip is busy, so it waits its turn.
        let start = self.busy_until().map_or(now, |end| end.max(now));
        self.configuration.begin_write(value, start, env);
    }
}

impl<A: Allocator> Chip for NexFlash<A> {
    fn transact(&mut self, wire: &mut Wire<'_, '_>, env: &mut Environment) -> Result<(), NoMemory> {
        let deselected_at = self.deselected_at.replace(wire.end());
        if wire.start() < self.awake_at || !core::mem::replace(&mut self.listening, true) {
            return Ok(());
        }
        let Some(opcode) = wire.take_byte(Lanes::One) else {
            return Ok(());
        };
        env.command(opcode);
        if deselected_at.is_some_and(|time| wire.start() < time.saturating_add(DESELECT_TIME)) {
            env.violation("chip select high for less than tCS");
        }
        self.settle(wire.start());
        match self.execute(opcode, wire, env) {
            Ok(Some(order)) => self.begin_cycle(order, wire.end(), env)?,
            Ok(None) => {}
            Err(rule) => env.violation(rule),
        }
        Ok(())
    }

    fn power_off(&mut self, now: Nanos, env: &mut Environment) {
        self.settle(now);
        self.configuration.tear(now, &mut env.random);
        if let Some((Operation::Cycle { cycle, sectors, .. }, period)) = self.status.running.take()
        {
            // If there is no memory for the torn data, the cycle is left as completed.
            let _ = self.array.tear(cycle, sectors, period.progress(now), env);
        }
    }

    fn power_on(&mut self, now: Nanos, env: &mut Environment) {
        self.awake_at = now.saturating_add(self.power_up_time());
        self.status = Status::default();
        self.listening = false;
        self.sector_counter = 0;
        self.primed = false;
        env.random.fill(&mut self.sram);
    }

    fn checkpoint(&mut self, step: Checkpoint) -> Result<(), NoMemory> {
        step.value(&mut self.configuration, &mut self.saved_configuration);
        step.value(&mut self.status, &mut self.saved_status);
        self.array.checkpoint(step)
    }

    fn power_up_time(&self) -> Nanos {
        micros(self.options.power_up_us)
    }

    fn flip(&mut self, offset: u32, count: u32, env: &mut Environment) -> Result<(), Refusal> {
        let sector = self.sector_at(offset)?;
        self.array.flip(sector, count, &mut env.random)
    }

    fn fail_program(&mut self, offset: u32) -> Result<(), Refusal> {
        let sector = self.sector_at(offset)?;
        self.array.update(sector, |worn| worn.fails_write = true);
        Ok(())
    }

    fn fail_erase(&mut self, offset: u32) -> Result<(), Refusal> {
        let sector = self.sector_at(offset)?;
        self.array.update(sector, |worn| worn.fails_erase = true);
        Ok(())
    }

    fn factory_bad(&mut self, offset: u32) -> Result<(), Refusal> {
        let sector = self.sector_at(offset)?;
        self.array.restrict(sector, self.options.restricted_tag)?;
        self.compose_information();
        Ok(())
    }

    fn size(&self) -> u32 {
        (self.part.sectors() * SECTOR_LEN) as u32
    }

    fn peek(&self, offset: u32, bytes: &mut [u8]) -> Result<(), Refusal> {
        let room = self.size().checked_sub(offset).ok_or(Refusal::OutOfRange)?;
        if bytes.len() > room as usize {
            return Err(Refusal::OutOfRange);
        }
        let offset = offset as usize;
        let sectors = offset / SECTOR_LEN..self.part.sectors();
        let stored = sectors.flat_map(|sector| self.array.read(sector));
        for (byte, value) in bytes.iter_mut().zip(stored.skip(offset % SECTOR_LEN)) {
            *byte = value;
        }
        Ok(())
    }

    fn permanent_bit_set(&self) -> bool {
        false
    }

    fn ready_for_boot_rom(&self, now: Nanos) -> bool {
        self.busy_until().unwrap_or(now) <= now
    }
}
