// SPDX-License-Identifier: GPL-2.0

//! SPI NOR flash: one model for all parts, driven by a description of each part's datasheet.

mod cells;
mod command;
mod datasheet;
mod decode;
mod fm25q16;
mod ft25h;
mod jesd216;
mod operation;
mod options;
mod otp;
mod power;
mod read;
mod request;
mod roughness;
mod sfdp;
mod state;
mod status;
mod th25d;
mod write;

pub use jesd216::{Addressing, Jesd216, QuadEnable};
pub use options::{Options, Part};
pub use roughness::{Roughness, WelFalls};
pub use state::Nor;

use super::{Allocator, Checkpoint, Chip, Environment, Nanos, NoMemory, Refusal, Wire};
use cells::{Area, Cells};
use command::{Action, CommandSet, READ_SFDP};
use request::Stop;
use state::{Modes, Run, Saved, Status, Work, LDSO};

impl<A: Allocator> Nor<A> {
    /// A chip as it leaves the factory.
    pub fn new(part: Part, options: Options) -> Result<Self, NoMemory> {
        let mut commands = CommandSet::new()?;
        let mut sheet = match part {
            Part::Fm25q16 => fm25q16::describe(&options, &mut commands),
            Part::Ft25h04 => ft25h::describe(&ft25h::FT25H04, &mut commands),
            Part::Ft25h02 => ft25h::describe(&ft25h::FT25H02, &mut commands),
            Part::Th25d40la => th25d::describe(&options, &mut commands),
            Part::Jesd216(chip) => chip.describe(&mut commands),
        };
        sheet.jedec_id = options.jedec_id.unwrap_or(sheet.jedec_id);
        if options.sfdp && commands.find(Action::ReadSfdp).is_none() {
            commands.add(&[READ_SFDP]);
        }

        let mut chip = Self {
            array: Cells::new(sheet.size)?,
            otp: Cells::new(otp::ADDRESS_SPACE)?,
            sfdp: sfdp::blank::<A>()?,
            latch: A::slice(sheet.page_size as usize, || 0)?,
            sheet,
            commands,
            options,
            status: Status::default(),
            security: 0,
            modes: Modes::default(),
            running: None,
            suspended: None,
            listens_from: 0,
            writes_from: 0,
            saved: Saved::default(),
            saved_latch: None,
        };
        match part {
            Part::Th25d40la => th25d::write_sfdp(&mut chip.sfdp),
            Part::Jesd216(traits) => chip.write_sfdp(&traits),
            Part::Fm25q16 => chip.write_sfdp(&fm25q16::sfdp_traits(&options)),
            Part::Ft25h04 | Part::Ft25h02 => chip.write_sfdp(&ft25h::sfdp_traits()),
        }
        if part == Part::Fm25q16 && options.factory_locked {
            chip.lock_otp_at_factory()?;
        }
        Ok(chip)
    }

    fn cells(&self, area: Area) -> &Cells<A> {
        match area {
            Area::Array => &self.array,
            Area::Otp => &self.otp,
        }
    }

    fn cells_and_latch(&mut self, area: Area) -> (&mut Cells<A>, &mut [u8]) {
        match area {
            Area::Array => (&mut self.array, &mut self.latch),
            Area::Otp => (&mut self.otp, &mut self.latch),
        }
    }

    /// What is running, then what is suspended.
    fn unfinished_work(&self) -> impl Iterator<Item = Work> + '_ {
        let running = self.running.iter().map(|run| &run.operation);
        running
            .chain(&self.suspended)
            .map(|operation| operation.work)
    }
}

impl<A: Allocator> Chip for Nor<A> {
    fn transact(&mut self, wire: &mut Wire<'_, '_>, env: &mut Environment) -> Result<(), NoMemory> {
        match self.decode(wire, env) {
            Ok(()) => Ok(()),
            Err(Stop::Violation(reason)) => {
                env.violation(reason);
                Ok(())
            }
            Err(Stop::NoMemory) => Err(NoMemory),
        }
    }

    fn power_off(&mut self, now: Nanos, env: &mut Environment) {
        self.abort_operations(now, env);
    }

    fn power_on(&mut self, now: Nanos, _env: &mut Environment) {
        self.start_up(now);
    }

    fn checkpoint(&mut self, step: Checkpoint) -> Result<(), NoMemory> {
        step.value(&mut self.status, &mut self.saved.status);
        step.value(&mut self.security, &mut self.saved.security);
        step.value(&mut self.running, &mut self.saved.running);
        step.value(&mut self.suspended, &mut self.saved.suspended);
        step.slice::<A, _>(&mut self.latch, &mut self.saved_latch)?;
        self.array.checkpoint(step)?;
        self.otp.checkpoint(step)
    }

    fn power_up_time(&self) -> Nanos {
        self.sheet.select_delay.max(self.sheet.write_delay)
    }

    fn flip(&mut self, offset: u32, count: u32, _env: &mut Environment) -> Result<(), Refusal> {
        self.array.flip(offset, count)
    }

    fn fail_program(&mut self, offset: u32) -> Result<(), Refusal> {
        self.array.fail_program(offset)
    }

    fn fail_erase(&mut self, offset: u32) -> Result<(), Refusal> {
        self.array.fail_erase(offset)
    }

    fn size(&self) -> u32 {
        self.sheet.size
    }

    fn peek(&self, offset: u32, bytes: &mut [u8]) -> Result<(), Refusal> {
        self.array.copy_out(offset, bytes)?;
        for work in self.unfinished_work() {
            let Work::Erase(extent) = work else { continue };
            for (address, byte) in (offset..).zip(bytes.iter_mut()) {
                if extent.holds(Area::Array, address) {
                    *byte = self.array.erased_value(address);
                }
            }
        }
        Ok(())
    }

    fn permanent_bit_set(&self) -> bool {
        let layout = &self.sheet.status;
        let being_set = self.unfinished_work().any(|work| match work {
            Work::WriteStatus(status) => status.has_permanent_bit(layout),
            Work::LockOtp => true,
            _ => false,
        });
        being_set || self.status.has_permanent_bit(layout) || self.security & LDSO != 0
    }

    fn ready_for_boot_rom(&self, now: Nanos) -> bool {
        let modes = &self.modes;
        let unfinished = |run: &Run| run.suspending || now < run.until;
        let busy = self.running.as_ref().is_some_and(unfinished) || self.suspended.is_some();
        let other_mode = modes.otp || modes.four_byte_addresses || modes.continuous_read.is_some();
        self.is_awake(now) && !busy && !other_mode
    }
}
