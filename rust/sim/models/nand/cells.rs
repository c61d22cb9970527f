// SPDX-License-Identifier: GPL-2.0

//! The cells of the array and of the OTP area.
//!
//! Parity takes longer to work out than most commands take on the wire. A page programmed once,
//! with ECC on, is therefore known to be clean, and gets its parity only when something needs it.

use super::geometry::{Row, MAIN_BYTES, OTP_BLOCK, PAGES_PER_BLOCK, PAGE_BYTES};
use super::geometry::{SPARE_BYTES, STEP_BYTES};
use super::page::{Page, PageMut};
use crate::models::storage::UNITS_PER_GROUP;
use crate::models::{Allocator, Checkpoint, NoMemory, Random, Refusal, Sparse, Tear, ERASED};

const STEP_BITS: usize = STEP_BYTES * 8;

const _: () = assert!(PAGES_PER_BLOCK == UNITS_PER_GROUP);

/// A set of pages of one block.
#[derive(Clone, Copy, Default)]
struct PageSet(u64);

impl PageSet {
    fn contains(self, row: Row) -> bool {
        self.0 & (1 << row.page()) != 0
    }

    fn set(&mut self, row: Row, member: bool) {
        self.0 = (self.0 & !(1 << row.page())) | (u64::from(member) << row.page());
    }
}

/// What is known of the parity in a block.
#[derive(Clone, Copy, Default)]
struct Parity {
    /// Clean pages whose parity bytes are not worked out yet.
    owed: PageSet,
    /// Pages whose parity may not match.
    suspect: PageSet,
}

/// All the cells of the chip.
pub(super) struct Cells<A: Allocator> {
    // Stored apart, each area is a power of two long, which a heap can hold without waste.
    main: Sparse<A>,
    spare: Sparse<A>,
    /// A zero for each bit of a main area that [`Self::flip`] has flipped since the erase.
    unflipped: Sparse<A>,
    parity: A::Slice<Parity>,
    saved_parity: Option<A::Slice<Parity>>,
    last_programmed: Row,
}

impl<A: Allocator> Cells<A> {
    /// Erased cells.
    pub(super) fn new() -> Result<Self, NoMemory> {
        let blocks = OTP_BLOCK + 1;
        let rows = blocks * PAGES_PER_BLOCK;
        Ok(Self {
            main: Sparse::new(rows, MAIN_BYTES)?,
            spare: Sparse::new(rows, SPARE_BYTES)?,
            unflipped: Sparse::new(rows, MAIN_BYTES)?,
            parity: A::slice(blocks, Parity::default)?,
            saved_parity: None,
            last_programmed: Row(0),
        })
    }

    /// Does a step of a checkpoint.
    pub(super) fn checkpoint(&mut self, step: Checkpoint) -> Result<(), NoMemory> {
        for area in self.areas() {
            area.checkpoint(step)?;
        }
        step.slice::<A, _>(&mut self.parity, &mut self.saved_parity)
    }

    /// The bytes of a page. Its parity bytes count only after [`Self::complete_parity`].
    pub(super) fn page(&self, row: Row) -> Page<'_> {
        Page {
            main: self.main.get(row.0).unwrap_or(Page::BLANK.main),
            spare: self.spare.get(row.0).unwrap_or(Page::BLANK.spare),
        }
    }

    /// Whether the ECC might find errors in a page.
    pub(super) fn is_suspect(&self, row: Row) -> bool {
        let parity = self.parity.get(row.block());
        parity.is_some_and(|parity| parity.suspect.contains(row))
    }

    /// Records whether the ECC might find errors in a page.
    pub(super) fn set_suspect(&mut self, row: Row, suspect: bool) {
        if let Some(parity) = self.parity.get_mut(row.block()) {
            parity.suspect.set(row, suspect);
        }
    }

    /// Works out the parity bytes of a page, if that is still to do.
    pub(super) fn complete_parity(&mut self, row: Row) {
        let parity = self.parity.get(row.block());
        if parity.is_some_and(|parity| parity.owed.contains(row)) {
            self.set_owed(row, false);
            // A page whose parity is pending is already allocated, so this cannot fail.
            if let Ok(mut page) = self.page_mut(row) {
                page.write_parity();
            }
        }
    }

    /// Completes the page programmed last, for a caller that has the time to spare.
    pub(super) fn catch_up(&mut self) {
        self.complete_parity(self.last_programmed);
    }

    /// The bytes of a page, for a change that leaves the parity stale. Marks the page as suspect.
    pub(super) fn disturb(&mut self, row: Row) -> Result<PageMut<'_>, NoMemory> {
        self.complete_parity(row);
        self.set_suspect(row, true);
        self.page_mut(row)
    }

    /// Clears the bits that are clear in `data`. With `ecc`, the chip supplies the parity bytes.
    pub(super) fn program(
        &mut self,
        row: Row,
        data: Page<'_>,
        ecc: bool,
        mut tear: Option<Tear<'_>>,
    ) -> Result<(), NoMemory> {
        if ecc && tear.is_none() && self.is_blank(row) {
            self.page_mut(row)?.copy_from(data);
            self.set_owed(row, true);
            self.last_programmed = row;
            return Ok(());
        }

        let with_parity = ecc.then(|| data.spare_with_parity());
        let spare = with_parity.as_ref().map_or(data.spare, |spare| spare);
        let page = self.disturb(row)?;
        for (first, cells, bytes) in [(0, page.main, data.main), (MAIN_BYTES, page.spare, spare)] {
            for (column, (cell, byte)) in (first..).zip(cells.iter_mut().zip(bytes)) {
                let target = *cell & byte;
                *cell = tear
                    .as_mut()
                    .map_or(target, |tear| tear.byte(column, *cell, target));
            }
        }
        Ok(())
    }

    /// Frees the memory of the block erased last, for a caller that has the time to spare.
    pub(super) fn sweep(&mut self) {
        self.areas().into_iter().for_each(Sparse::sweep);
    }

    fn areas(&mut self) -> [&mut Sparse<A>; 3] {
        [&mut self.main, &mut self.spare, &mut self.unflipped]
    }

    /// Erases a block at once, and leaves freeing its memory to [`Self::sweep`].
    pub(super) fn erase(&mut self, block: usize) {
        for area in self.areas() {
            area.retire(block);
        }
        if let Some(parity) = self.parity.get_mut(block) {
            *parity = Parity::default();
        }
    }

    /// Sets only some of the bits of a block.
    pub(super) fn erase_partly(
        &mut self,
        block: usize,
        mut tear: Tear<'_>,
    ) -> Result<(), NoMemory> {
        for row in (0..PAGES_PER_BLOCK).map(|page| Row::new(block, page)) {
            if !self.is_blank(row) {
                let page = self.disturb(row)?;
                let cells = page.main.iter_mut().chain(page.spare);
                for (index, cell) in (row.page() * PAGE_BYTES..).zip(cells) {
                    *cell = tear.byte(index, *cell, ERASED);
                }
            }
        }
        Ok(())
    }

    /// Flips `count` bits in the main bytes of one ECC step, none of which was flipped before.
    pub(super) fn flip(
        &mut self,
        row: Row,
        step: usize,
        count: u32,
        random: &mut Random,
    ) -> Result<(), Refusal> {
        self.disturb(row)?;
        let cells = nth_step(self.main.get_mut(row.0)?, step)?;
        let unflipped = nth_step(self.unflipped.get_mut(row.0)?, step)?;
        if count > unflipped.iter().map(|byte| byte.count_ones()).sum() {
            return Err(Refusal::OutOfRange);
        }

        let mut left = count;
        while left > 0 {
            let place = random.below(STEP_BITS as u32) as usize;
            let bit = 1 << (place % 8);
            let cell = cells.get_mut(place / 8).ok_or(Refusal::OutOfRange)?;
            if let Some(mask) = unflipped
                .get_mut(place / 8)
                .filter(|mask| **mask & bit != 0)
            {
                *mask ^= bit;
                *cell ^= bit;
                left -= 1;
            }
        }
        Ok(())
    }

    fn is_blank(&self, row: Row) -> bool {
        self.main.get(row.0).is_none()
    }

    fn set_owed(&mut self, row: Row, owed: bool) {
        if let Some(parity) = self.parity.get_mut(row.block()) {
            parity.owed.set(row, owed);
        }
    }

    fn page_mut(&mut self, row: Row) -> Result<PageMut<'_>, NoMemory> {
        Ok(PageMut {
            spare: self.spare.get_mut(row.0)?,
            main: self.main.get_mut(row.0)?,
        })
    }
}

fn nth_step(main: &mut [u8], step: usize) -> Result<&mut [u8], Refusal> {
    main.chunks_mut(STEP_BYTES)
        .nth(step)
        .ok_or(Refusal::OutOfRange)
}
