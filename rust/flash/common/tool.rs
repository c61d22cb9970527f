// SPDX-License-Identifier: GPL-2.0

//! The requests that only spiflash-tool makes.

use super::{AnyProtocol, Flash};
use crate::flash::{
    error::ensure,
    survey::{Survey, Surveyor},
    Bus, Error, Result, Span,
};

/// The protection bits as they were.
#[derive(Clone, Copy, Debug)]
pub struct Lock(u16);

impl<B: Bus> Flash<B> {
    /// What [`Self::restore_lock`] needs to undo [`Self::lift_lock`].
    pub fn save_lock(&mut self) -> Result<Lock> {
        let table = self.info.protection.ok_or(Error::Unsupported)?.table;
        let register = self.exclusive(|protocol| protocol.protection())?;
        Ok(Lock(register & table.mask()))
    }

    /// Makes the chip protect nothing. Unlike an unlock, this changes no other bit.
    pub fn lift_lock(&mut self) -> Result {
        let table = self.info.protection.ok_or(Error::Unsupported)?.table;
        self.restore_lock(Lock(table.factory))
    }

    /// Gives the protection bits the very values that they had.
    pub fn restore_lock(&mut self, Lock(bits): Lock) -> Result {
        if let AnyProtocol::Nor(nor) = &mut self.protocol {
            nor.change_range_only();
        }
        self.exclusive(|protocol| protocol.set_protection(bits))
    }

    /// Runs the experiments that change `scratch`: whole erase blocks that are good and unlocked,
    /// or nothing. The caller has to put their contents back.
    pub fn survey_cells(&mut self, scratch: Span, surveyor: &mut dyn Surveyor) -> Result {
        let fits = self.info.span().contains(scratch) && scratch.is_aligned(self.info.erase_size);
        ensure(fits, Error::Invalid)?;
        self.survey(|survey| survey.survey_cells(scratch, surveyor))
    }

    /// Runs the experiments that change no cell.
    pub fn survey_chip(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        self.survey(|survey| survey.survey_chip(surveyor))
    }

    fn survey(&mut self, run: impl FnOnce(&mut dyn Survey) -> Result) -> Result {
        self.wake()?;
        let result = run(match &mut self.protocol {
            AnyProtocol::Nand(nand) => &mut **nand,
            AnyProtocol::Nor(nor) => &mut **nor,
            AnyProtocol::NexFlash(nexflash) => &mut **nexflash,
        });
        result.and(self.wake())
    }
}
