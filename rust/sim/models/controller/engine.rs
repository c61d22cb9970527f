// SPDX-License-Identifier: GPL-2.0

//! The ECC engine of a controller that passes NAND pages through one, and what it remembers.

use super::{mtk_snfi, qpic, Imitation};
use crate::models::bch::{Code, Errors};
use crate::models::{Allocator, NoMemory, ERASED};
use core::ops::Range;

/// The data bytes of a page. No model has another size.
pub(super) const PAGE_BYTES: usize = 2048;
/// The most spare bytes in a page.
pub(super) const MAX_SPARE_BYTES: usize = 128;
/// The data bytes that each engine reports for a step.
pub const STEP_BYTES: usize = 512;
/// The code words in a page.
pub(super) const STEPS: usize = PAGE_BYTES / STEP_BYTES;

/// What a NAND's driver tells the engine when it sets it up.
#[derive(Clone, Copy, Debug)]
pub struct Needs {
    /// The data bytes of a page.
    pub page_bytes: usize,
    /// The spare bytes of a page.
    pub spare_bytes: usize,
    /// The bits to correct in a step: as the board asks, or else as the chip requires.
    pub strength: u32,
    /// The bytes of that step.
    pub step_bytes: u32,
}

/// What a NAND's driver tells the engine before it moves a page.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    /// Whether the page is read, and not written.
    pub reads: bool,
    /// Whether the ECC is to be left out.
    pub raw: bool,
    /// Whether any data bytes are wanted.
    pub has_data: bool,
    /// The first of the spare bytes that are wanted.
    pub spare_offset: u32,
    /// How many those are.
    pub spare_len: u32,
}

/// What the engine found in the last page that it corrected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Findings {
    /// The errors in all steps that it corrected.
    pub corrected: u32,
    /// Those in the worst such step.
    pub most: u32,
    /// The steps that it could not correct.
    pub failed: u32,
}

impl Findings {
    pub(super) fn add(&mut self, errors: Option<Errors>, count: impl FnOnce(Errors) -> u8) {
        let count = errors.map(count).map(u32::from);
        self.corrected += count.unwrap_or(0);
        self.most = self.most.max(count.unwrap_or(0));
        self.failed += u32::from(count.is_none());
    }
}

/// How the engine lays a page out.
#[derive(Clone, Copy)]
pub(super) struct Format {
    pub(super) code: &'static Code<3>,
    pub(super) spare_bytes: usize,
}

/// The state of an imitated controller. One without an engine leaves it alone.
pub struct Engine<A: Allocator> {
    pub(super) imitation: Imitation,
    /// `None` until the engine is first set up.
    pub(super) format: Option<Format>,
    /// The last request prepared.
    pub(super) request: Request,
    /// Whether that is not finished yet.
    pub(super) is_prepared: bool,
    pub(super) findings: Findings,
    /// A page as the driver of the NAND sees it.
    pub(super) page: A::Slice<u8>,
    /// A page as it is on the wire.
    pub(super) wire: A::Slice<u8>,
    pub(super) qpic: qpic::State,
}

impl<A: Allocator> Engine<A> {
    /// The state of `imitation` when its driver has just probed.
    pub fn new(imitation: Imitation) -> Result<Self, NoMemory> {
        let len = usize::from(imitation.has_engine()) * (PAGE_BYTES + MAX_SPARE_BYTES);
        Ok(Self {
            imitation,
            format: None,
            request: Request::default(),
            is_prepared: false,
            findings: Findings::default(),
            page: A::slice(len, || ERASED)?,
            wire: A::slice(len, || ERASED)?,
            qpic: qpic::State::default(),
        })
    }

    /// Sets the engine up, and returns the bits that it corrects in a step. `None` if it cannot.
    pub fn set_up(&mut self, needs: Needs) -> Option<u8> {
        let spare_bytes = needs.spare_bytes;
        if needs.page_bytes != PAGE_BYTES || ![64, MAX_SPARE_BYTES].contains(&spare_bytes) {
            return None;
        }
        let strength = match self.imitation {
            Imitation::Qpic => qpic::strength(needs)?,
            Imitation::MtkSnfi => mtk_snfi::strength(spare_bytes),
            _ => return None,
        };
        let mut codes = crate::models::bch::ON_HOST.iter();
        let code = codes.find(|code| code.strength == strength)?;
        self.format = Some(Format { code, spare_bytes });
        self.qpic.forget_free_bytes();
        Some(strength)
    }

    /// Run number `index` of the spare bytes that are free, or else of those that are `parity`.
    pub fn region(&self, parity: bool, index: usize) -> Option<Range<usize>> {
        match self.imitation {
            Imitation::Qpic => qpic::region(self.format?, parity, index),
            _ => mtk_snfi::region(parity, index),
        }
    }

    /// Announces the page that is about to be moved.
    pub fn prepare(&mut self, request: Request) {
        (self.request, self.is_prepared) = (request, true);
    }

    /// Ends the request, and reports on it if it was a read with ECC.
    pub fn finish(&mut self) -> Findings {
        self.is_prepared = false;
        match self.request.reads && !self.request.raw {
            true => self.findings,
            false => Findings::default(),
        }
    }
}

/// Copies as many bytes as both slices have.
pub(super) fn copy(to: &mut [u8], from: &[u8]) {
    let len = to.len().min(from.len());
    if let (Some(to), Some(from)) = (to.get_mut(..len), from.get(..len)) {
        to.copy_from_slice(from);
    }
}

/// What follows the first `count` bytes.
pub(super) fn after(bytes: &mut [u8], count: usize) -> &mut [u8] {
    split(bytes, count).1
}

/// The first `count` bytes, and the rest.
pub(super) fn split(bytes: &mut [u8], count: usize) -> (&mut [u8], &mut [u8]) {
    bytes.split_at_mut(count.min(bytes.len()))
}

pub(super) fn is_erased(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| *byte == ERASED)
}
