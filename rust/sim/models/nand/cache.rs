// SPDX-License-Identifier: GPL-2.0

//! The cache register, between the bus and the cells.
//!
//! Copying a page would take longer than PAGE READ takes on the wire. So if the ECC has nothing to
//! do, the cache only notes which page it holds, and copies it before either changes.

use super::cells::Cells;
use super::geometry::{Row, MAIN_BYTES, METADATA_BYTES, PAGE_BYTES};
use super::page::{copy, Page, PageMut, Verdict};
use super::part::Part;
use crate::models::{Allocator, Checkpoint, Lanes, NoMemory, Wire, ERASED};

/// Stands for contents that the datasheet leaves undefined.
const JUNK: u8 = 0x5a;

/// One page with its spare bytes, which the host reads from and loads into.
pub(super) struct Cache<A: Allocator> {
    bytes: A::Slice<u8>,
    /// How many of those the host can reach.
    columns: usize,
    /// What the ECC corrects in a step.
    strength: u8,
    /// The page whose cells stand in for `bytes`.
    mirrored: Option<Row>,
    /// What the cache showed before the latest page read or run of loads, if that was kept.
    older: A::Slice<u8>,
    /// Whether the host still reads `older`, because the cache hides what was loaded.
    hides_loads: bool,
    saved_bytes: Option<A::Slice<u8>>,
    saved_mirrored: Option<Option<Row>>,
}

impl<A: Allocator> Cache<A> {
    /// A cache that holds the first page.
    pub(super) fn new(part: &Part) -> Result<Self, NoMemory> {
        Ok(Self {
            bytes: A::slice(PAGE_BYTES, || JUNK)?,
            columns: part.columns(),
            strength: part.codes.strength(),
            mirrored: Some(Row(0)),
            older: A::slice(PAGE_BYTES, || JUNK)?,
            hides_loads: false,
            saved_bytes: None,
            saved_mirrored: None,
        })
    }

    /// Does a step of a checkpoint: a program under way takes its data from here.
    pub(super) fn checkpoint(&mut self, step: Checkpoint) -> Result<(), NoMemory> {
        step.value(&mut self.mirrored, &mut self.saved_mirrored);
        step.slice::<A, _>(&mut self.bytes, &mut self.saved_bytes)
    }

    /// Takes a page as it is in the cells.
    pub(super) fn fetch_raw(&mut self, row: Row) {
        self.mirrored = Some(row);
        self.hides_loads = false;
    }

    /// Takes a page through the ECC.
    pub(super) fn fetch_corrected(&mut self, row: Row, cells: &mut Cells<A>) -> Verdict {
        self.fetch_raw(row);
        if !cells.is_suspect(row) {
            return Verdict::CLEAN;
        }
        self.detach(cells);
        let strength = self.strength;
        let verdict = self.own_mut().correct(strength);
        cells.set_suspect(row, verdict != Verdict::CLEAN);
        verdict
    }

    /// Fills the cache with [`JUNK`], where the datasheet leaves its contents undefined.
    pub(super) fn spoil(&mut self) {
        self.fill(JUNK);
        self.hides_loads = false;
    }

    /// Sets every byte.
    pub(super) fn fill(&mut self, byte: u8) {
        self.mirrored = None;
        self.bytes.fill(byte);
    }

    /// Keeps what the host would read now, for [`Self::send_older`].
    pub(super) fn keep_older(&mut self, cells: &mut Cells<A>) {
        if !self.hides_loads {
            self.detach(cells);
            copy(&mut self.older, &self.bytes);
        }
    }

    /// Goes on showing the host what it shows now, until the next page read.
    pub(super) fn hide_loads(&mut self, cells: &mut Cells<A>) {
        self.keep_older(cells);
        self.hides_loads = true;
    }

    /// Like [`Self::send`], for the bytes that were kept.
    pub(super) fn send_older(&self, column: usize, lanes: Lanes, wire: &mut Wire<'_, '_>) {
        wire.drive(
            lanes,
            self.older.get(column..self.columns).unwrap_or_default(),
        );
    }

    /// Makes the contents independent of the cells, and returns them.
    pub(super) fn detach(&mut self, cells: &mut Cells<A>) -> Page<'_> {
        if let Some(row) = self.mirrored.take() {
            cells.complete_parity(row);
            self.own_mut().copy_from(cells.page(row));
        }
        self.own()
    }

    /// Makes the contents independent of the cells of `block`.
    pub(super) fn detach_from(&mut self, block: usize, cells: &mut Cells<A>) {
        if self.mirrored.is_some_and(|row| row.block() == block) {
            self.detach(cells);
        }
    }

    /// The contents, of which the parity bytes may not be worked out yet.
    pub(super) fn contents<'a>(&'a self, cells: &'a Cells<A>) -> Page<'a> {
        self.mirrored.map_or(self.own(), |row| cells.page(row))
    }

    /// Takes the host's bytes from `column` on, and returns how many fitted. The rest stay.
    pub(super) fn load(
        &mut self,
        column: usize,
        lanes: Lanes,
        wire: &mut Wire<'_, '_>,
        cells: &mut Cells<A>,
    ) -> usize {
        self.detach(cells);
        let hidden_parity = self.bytes.get_mut(self.columns..);
        hidden_parity.unwrap_or_default().fill(ERASED);
        let reachable = self.bytes.get_mut(column..self.columns);
        wire.take(lanes, reachable.unwrap_or_default())
    }

    /// Gives the host the bytes from `column` to the end, or as many as it reads.
    pub(super) fn send(
        &self,
        column: usize,
        lanes: Lanes,
        wire: &mut Wire<'_, '_>,
        cells: &mut Cells<A>,
    ) {
        if self.hides_loads {
            return self.send_older(column, lanes, wire);
        }
        let last_column = column.saturating_add(lanes.bytes(wire.clocks_left().saturating_sub(1)));
        let reads_parity = last_column >= MAIN_BYTES + METADATA_BYTES;
        if let Some(row) = self.mirrored.filter(|_| reads_parity) {
            cells.complete_parity(row);
        }
        let page = self.contents(cells);
        let spare = column.saturating_sub(MAIN_BYTES)..self.columns - MAIN_BYTES;
        wire.drive(lanes, page.main.get(column..).unwrap_or_default());
        wire.drive(lanes, page.spare.get(spare).unwrap_or_default());
    }

    fn own(&self) -> Page<'_> {
        let (main, spare) = self.bytes.split_at(MAIN_BYTES.min(self.bytes.len()));
        Page { main, spare }
    }

    fn own_mut(&mut self) -> PageMut<'_> {
        let main_bytes = MAIN_BYTES.min(self.bytes.len());
        let (main, spare) = self.bytes.split_at_mut(main_bytes);
        PageMut { main, spare }
    }
}
