// SPDX-License-Identifier: GPL-2.0

//! The sectors as they lie on the chip: writing and erasing them, and checking the result.

use super::{
    link::{Change, Hint, Link},
    Sector, BLANK, SECTORS_PER_BLOCK, SECTOR_SIZE,
};
use crate::flash::{
    blocks::{Block, BlockMap},
    event::Event,
    Bus, Result,
};

/// When a change is read back.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Verify {
    Always,
    /// Only if the status register hints at a failure.
    OnDoubt,
}

pub(super) struct Cells<B: Bus> {
    pub(super) link: B::Box<Link<B>>,
    pub(super) states: BlockMap<B>,
}

impl<B: Bus> Cells<B> {
    pub(super) fn read(&mut self, sector: u32, image: &mut Sector) -> Result {
        self.link.read(sector.saturating_mul(SECTOR_SIZE), image)
    }

    pub(super) fn holds(&mut self, sector: u32, image: &Sector) -> Result<bool> {
        Ok(self.link.find_other_than(image, sector, 1)?.is_none())
    }

    /// Forgets which sectors were erased.
    pub(super) fn forget_erases(&mut self, sectors: u32) {
        (0..sectors).for_each(|sector| self.states.set(sector, Block::Unknown));
    }

    /// Returns whether the sector took `image`.
    pub(super) fn write(&mut self, sector: u32, image: &Sector, verify: Verify) -> Result<bool> {
        let change = match self.states.get(sector) {
            Block::Erased => Change::WriteOnly(image),
            _ => Change::EraseAndWrite(image),
        };
        self.states.set(sector, Block::Good);
        Ok(self.change(sector, change, verify)?.is_none())
    }

    /// Erases one sector or the block that starts with it. Returns the first sector that failed.
    pub(super) fn erase(&mut self, first: u32, count: u32, verify: Verify) -> Result<Option<u32>> {
        let change = match count {
            SECTORS_PER_BLOCK => Change::EraseBlock,
            _ => Change::EraseSector,
        };
        let result = self.change(first, change, verify);
        let state = match result {
            Ok(None) => Block::Erased,
            _ => Block::Good,
        };
        (first..first.saturating_add(count)).for_each(|sector| self.states.set(sector, state));
        result
    }

    /// Carries out `change`, and once more if it fails, as the datasheet asks. A sector counts as
    /// failed only if it reads back wrong. Returns the first such sector.
    fn change(
        &mut self,
        first: u32,
        mut change: Change<'_>,
        verify: Verify,
    ) -> Result<Option<u32>> {
        let (expected, count) = match change {
            Change::EraseAndWrite(image) | Change::WriteOnly(image) => (image, 1),
            Change::EraseSector => (&BLANK, 1),
            Change::EraseBlock => (&BLANK, SECTORS_PER_BLOCK),
        };
        let mut wrong = None;
        for is_first_try in [true, false] {
            let hint = self.link.change(first, change)?;
            if is_first_try && hint == Hint::Fine && verify == Verify::OnDoubt {
                break;
            }
            wrong = self.link.find_other_than(expected, first, count)?;
            if let Some(sector) = wrong {
                let offset = sector.saturating_mul(SECTOR_SIZE);
                self.link.bus.note(Event::Mismatch { offset });
            }
            if wrong.is_none() && (hint != Hint::Failed || !is_first_try) {
                break;
            }
            // WP# may have gone low, which is not wear. Only a new Write Enable shows that.
            self.link.write_disable()?;
            self.link.write_enable()?;
            if let Change::WriteOnly(image) = change {
                change = Change::EraseAndWrite(image);
            }
        }
        Ok(wrong)
    }
}
