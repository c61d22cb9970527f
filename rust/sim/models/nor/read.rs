// SPDX-License-Identifier: GPL-2.0

//! The commands that the chip answers.

use super::cells::Extent;
use super::command::{Action, Command};
use super::request::{require, Outcome, Request};
use super::state::Nor;
use crate::models::{Allocator, Environment, Lanes, Wire};

impl<A: Allocator> Nor<A> {
    /// Handles the rest of a read after its address. With wrong dummy clocks the data is shifted.
    pub(super) fn answer(
        &mut self,
        request: &Request,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Outcome {
        let command = &request.command;
        let reading_already = wire.host_starts_reading();
        self.take_mode_byte(command, wire);
        wire.skip(command.dummy_clocks.into());
        let on_time = match wire.clocks_left() {
            0 => !reading_already,
            _ => wire.host_starts_reading(),
        };
        let driven = self.drive_data(request, wire, env);
        require(on_time, "wrong number of dummy clocks")?;
        driven
    }

    /// Enters or leaves continuous-read mode by the mode byte. An incomplete byte changes nothing.
    pub(super) fn take_mode_byte(&mut self, command: &Command, wire: &mut Wire<'_, '_>) {
        if !command.has_mode_byte {
            return;
        }
        if let Some(mode) = wire.take_byte(command.address_lanes) {
            let continuous = (self.sheet.is_continuous_mode)(mode);
            self.modes.continuous_read = continuous.then_some(command.opcode);
        }
    }

    /// The output floats for one clock, then follows the busy flag.
    pub(super) fn show_busy(&mut self, wire: &mut Wire<'_, '_>, env: &mut Environment) {
        env.status_poll();
        let mut floating = 1 << (u8::BITS - 1);
        self.drive_live(wire, |chip| {
            let level = chip.running.as_ref().map_or(0, |_| u8::MAX);
            level | core::mem::take(&mut floating)
        });
    }

    fn drive_data(
        &mut self,
        request: &Request,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Outcome {
        let lanes = request.command.data_lanes;
        let address = request.address as usize;
        let sheet = &self.sheet;
        let [manufacturer, ..] = sheet.jedec_id;
        match request.command.action {
            Action::ReadStatusLow => {
                env.status_poll();
                self.drive_live(wire, Self::status_low);
            }
            Action::ReadStatusHigh => self.drive_live(wire, Self::status_high),
            Action::ReadOtpLocks => self.drive_live(wire, |chip| chip.security),
            Action::ReadJedecId => {
                drive_table(wire, lanes, &sheet.jedec_id, 0, sheet.jedec_id_repeats);
            }
            Action::ReadIdPair => {
                drive_table(wire, lanes, &[manufacturer, sheet.device_id], address, true);
            }
            Action::ReadUniqueId => drive_table(wire, lanes, &self.options.unique_id, 0, false),
            Action::ReadSfdp => {
                drive_table(wire, lanes, &self.sfdp, address, sheet.reads_roll_over);
            }
            _ => return self.drive_cells(request, wire, env),
        }
        Ok(())
    }

    /// Repeats a register that may change while the host reads.
    fn drive_live(&mut self, wire: &mut Wire<'_, '_>, mut value: impl FnMut(&Self) -> u8) {
        while wire.clocks_left() > 0 {
            wire.drive_byte(Lanes::One, value(self));
            self.settle(wire.now());
        }
    }

    fn drive_cells(
        &self,
        request: &Request,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Outcome {
        let lanes = request.command.data_lanes;
        let (region, mut address) = self.locate(request, env)?;
        let region = match self.sheet.die_size {
            Some(size) if size < region.len => Extent::around(region.area, address, size),
            _ => region,
        };
        let unreadable = self.suspended_extent();
        let mut outcome = Ok(());
        while wire.clocks_left() > 0 {
            if address >= region.end() {
                address = region.start;
                let allowed = self.sheet.reads_roll_over;
                outcome = outcome.and(require(allowed, "read past the last address"));
            }
            let limit = match unreadable {
                Some(extent) if extent.holds(region.area, address) => {
                    outcome = require(false, "read of the cells whose operation is suspended");
                    wire.drive_byte(lanes, env.random.byte());
                    address += 1;
                    continue;
                }
                Some(Extent { area, start, .. }) if area == region.area && start > address => {
                    start.min(region.end())
                }
                _ => region.end(),
            };
            address += self.cells(region.area).drive(address..limit, lanes, wire);
        }
        outcome
    }
}

/// Drives `table` from `offset`. After its end it `repeats`, or the output floats.
fn drive_table(wire: &mut Wire<'_, '_>, lanes: Lanes, table: &[u8], offset: usize, repeats: bool) {
    let offset = match repeats {
        true => offset.checked_rem(table.len()).unwrap_or(0),
        false => offset,
    };
    wire.drive(lanes, table.get(offset..).unwrap_or_default());
    while repeats && wire.drive(lanes, table) > 0 {}
}
