// SPDX-License-Identifier: GPL-2.0

//! Offers the ECC engine of an imitated controller to the NAND core.

use crate::bus::Bus;
use crate::catalogue::Heap;
use crate::linux::controller::ecc_engine::{self, Findings, Needs, Request, Strength};
use crate::linux::prelude::*;
use crate::models::controller::engine::{self, Engine};
use core::ops::Range;

impl Bus {
    fn with_engine<T>(
        &self,
        chip_select: usize,
        action: impl FnOnce(&mut Engine<Heap>) -> T,
    ) -> Result<T> {
        self.slot(chip_select)?.with_engine(action).ok_or(ENODEV)
    }
}

impl ecc_engine::Engine for Bus {
    fn set_up(&self, chip_select: usize, needs: &Needs) -> Result<Strength> {
        let needs = engine::Needs {
            page_bytes: needs.page_size as usize,
            spare_bytes: needs.spare_size as usize,
            strength: needs.strength.bits,
            step_bytes: needs.strength.step_size,
        };
        let bits = self.with_engine(chip_select, |engine| engine.set_up(needs))?;
        Ok(Strength {
            bits: bits.ok_or(EOPNOTSUPP)?.into(),
            step_size: engine::STEP_BYTES as u32,
        })
    }

    fn region(&self, chip_select: usize, parity: bool, index: usize) -> Option<Range<usize>> {
        self.with_engine(chip_select, |engine| engine.region(parity, index))
            .ok()?
    }

    fn prepare(&self, chip_select: usize, request: &Request) -> Result {
        let request = engine::Request {
            reads: request.reads,
            raw: request.raw,
            has_data: request.data_len > 0,
            spare_offset: request.spare_offset,
            spare_len: request.spare_len,
        };
        self.with_engine(chip_select, |engine| engine.prepare(request))
    }

    fn finish(&self, chip_select: usize) -> Result<Findings> {
        let found = self.with_engine(chip_select, Engine::finish)?;
        Ok(Findings {
            corrected: found.corrected,
            max_bitflips: found.most,
            failed: found.failed,
        })
    }
}
