// SPDX-License-Identifier: GPL-2.0

//! Program and erase commands, and the cells that an address selects.
//!
//! Protected cells are no violation: the command ends at once, and by default clears WEL.

use super::cells::{Area, Extent};
use super::command::Action;
use super::request::{require, require_end, Outcome, Request, WRONG_LENGTH};
use super::state::{Nor, Work};
use crate::models::{Allocator, BusyTime, Environment, Wire, ERASED};

/// What three address bytes reach.
const THREE_BYTE_SPAN: u32 = 1 << 24;

impl<A: Allocator> Nor<A> {
    pub(super) fn require_wel(&self) -> Outcome {
        require(self.modes.write_enabled, "write command without WEL")
    }

    /// The cells that the address counter of `request` runs through, and where it starts.
    pub(super) fn locate(
        &self,
        request: &Request,
        env: &mut Environment,
    ) -> Outcome<(Extent, u32)> {
        let region = match self.otp_region(request)? {
            Some(region) => region,
            None if request.address_bytes == 3 => {
                Extent::around(Area::Array, 0, self.sheet.size.min(THREE_BYTE_SPAN))
            }
            None => Extent::around(Area::Array, 0, self.sheet.size),
        };
        if !region.holds(region.area, request.address) {
            env.violation("address beyond the last");
        }
        Ok((region, region.start + region.offset_of(request.address)))
    }

    pub(super) fn program(
        &mut self,
        request: &Request,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Outcome {
        self.require_wel()?;
        let (region, address) = self.locate(request, env)?;
        let page = Extent::around(region.area, address, self.sheet.page_size);
        let being_erased = |extent: Extent| extent.holds(page.area, page.start);
        let allowed = !self.suspended_extent().is_some_and(being_erased);
        require(allowed, "program of the cells whose erase is suspended")?;

        let offset = page.offset_of(address) as usize;
        let len = self.load_latch(request, offset, wire);
        require(len > 0, WRONG_LENGTH)?;
        require_end(wire)?;
        if offset + len > self.latch.len() {
            env.violation("program wraps at the end of the page");
        }
        if self.refuses(page) {
            return Ok(());
        }

        let (cells, latch) = self.cells_and_latch(page.area);
        cells.program(page.start, latch, &mut env.random)?;
        let time = self.program_time(len);
        let can_suspend = page.area == Area::Array && self.suspended.is_none();
        self.begin(Work::Program(page), time, can_suspend, wire.end(), env);
        Ok(())
    }

    pub(super) fn erase(
        &mut self,
        request: &Request,
        size: u32,
        time: BusyTime,
        wire: &Wire<'_, '_>,
        env: &mut Environment,
    ) -> Outcome {
        require(!self.modes.otp, "erase in OTP mode")?;
        self.require_wel()?;
        let (region, address) = self.locate(request, env)?;
        let extent = Extent::around(region.area, address, size);
        if !self.refuses(extent) {
            let can_suspend = matches!(request.command.action, Action::Erase { .. });
            self.begin(Work::Erase(extent), time, can_suspend, wire.end(), env);
        }
        Ok(())
    }

    /// Takes all whole data bytes, later ones replacing earlier ones. Returns how many came.
    fn load_latch(&mut self, request: &Request, offset: usize, wire: &mut Wire<'_, '_>) -> usize {
        let lanes = request.command.data_lanes;
        self.latch.fill(ERASED);
        let mut len = wire.take(lanes, self.latch.get_mut(offset..).unwrap_or_default());
        loop {
            match wire.take(lanes, &mut self.latch) {
                0 => return len,
                more => len += more,
            }
        }
    }

    /// Whether any of `extent` is protected, which ends the command.
    fn refuses(&mut self, extent: Extent) -> bool {
        let refused = match extent.area {
            Area::Array => {
                let protected = (self.sheet.protected)(self.status.active, self.sheet.size);
                protected.start.max(extent.start) < protected.end.min(extent.end())
            }
            Area::Otp => self.is_otp_locked(extent.start),
        };
        self.modes.write_enabled &= !refused || self.options.refusal_keeps_wel;
        refused
    }
}
