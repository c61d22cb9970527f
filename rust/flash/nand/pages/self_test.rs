// SPDX-License-Identifier: GPL-2.0

//! Choosing the widest modes that really work, without changing the flash.
//!
//! The chip computes its parity over whatever reaches its cache, so no later check could tell that
//! a lane is broken or that the controller has garbled a load.

use super::{Access, Pages};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    bytes,
    nand::{link::Meanwhile, registers, walk::PageWrite},
    proofs::Verdict,
    Bus, Error, Result, Span,
};

/// The OTP page with the parameters, the only one whose contents the datasheet gives.
const PARAMETER_PAGE: u32 = 1;
/// The manufacturer's ID is at this place in it.
const MANUFACTURER_COLUMN: usize = 64;
const SIGNATURE: &[u8] = b"ONFI";
/// Some controllers send short or unaligned reads another way than the others.
const PIECE_LENS: [u32; 6] = [64, 4, 1, 2, 57, 128];

/// Bytes with no period, in which each lane carries both levels.
fn pattern() -> impl Iterator<Item = u8> {
    let mut state = 1u32;
    core::iter::repeat_with(move || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let [high, ..] = state.to_be_bytes();
        high
    })
}

impl<B: Bus> Pages<B> {
    /// `can_select` says whether the configuration register can change.
    pub(crate) fn choose_modes(&mut self, may_use_quad: bool, can_select: bool) -> Result {
        self.read_proof = Verdict::Passed;
        if self.is_pipelined() {
            if !self.find_pipelined_modes(may_use_quad)? {
                return Err(self.link.bus().refuse_controller());
            }
        } else if self.find_modes(may_use_quad, Self::cache_echoes)? {
            self.load_proof = Verdict::Passed;
        // The datasheet does not promise that a load reads back, so try the parameter page too.
        } else if can_select && self.find_modes(may_use_quad, Self::reads_parameters)? {
        } else if (!can_select || self.part.otp_pages == 0)
            && self.find_modes(may_use_quad, Self::reads_plausibly)?
        {
            self.read_proof = Verdict::Unproven;
            return Ok(());
        } else {
            return Err(self.link.bus().refuse_controller());
        }
        let (read_op, load_op) = self.link.modes();
        if self.usable_modes(may_use_quad, 0) != Some((read_op, load_op)) {
            self.warn(format_args!(
                "a wider mode does not work: falling back to read {read_op}, program {load_op}"
            ));
        }
        Ok(())
    }

    /// The pair of read and load that the board offers after the `wider` ones.
    fn usable_modes(&self, may_use_quad: bool, mut wider: usize) -> Option<(Op, Op)> {
        let is_usable = |op: &Op, direction| {
            (may_use_quad || !op.is_quad()) && self.link.bus().supports(op, direction)
        };
        for read in &registers::READS {
            for load in &registers::LOADS {
                if is_usable(read, Direction::In) && is_usable(load, Direction::Out) {
                    let Some(fewer) = wider.checked_sub(1) else {
                        return Some((*read, *load));
                    };
                    wider = fewer;
                }
            }
        }
        None
    }

    /// Settles on the widest modes that pass `test`.
    pub(super) fn find_modes(
        &mut self,
        quad: bool,
        test: fn(&mut Self) -> Result<bool>,
    ) -> Result<bool> {
        for index in 0..usize::MAX {
            let Some((read_op, load_op)) = self.usable_modes(quad, index) else {
                break;
            };
            // Some controllers accept an operation and then fail it, every time.
            for _ in 0..3 {
                self.use_modes(read_op, load_op)?;
                match test(self) {
                    Err(Error::Bus) => continue,
                    Ok(true) => return self.confirm().map(|()| true),
                    result => result.and_then(|_| self.confirm())?,
                }
                break;
            }
        }
        Ok(false)
    }

    fn use_modes(&mut self, read_op: Op, load_op: Op) -> Result {
        self.link.use_modes(read_op, load_op)?;
        self.recover()
    }

    /// Whether a whole page comes back from the cache as it went in. Nothing is programmed.
    fn cache_echoes(&mut self) -> Result<bool> {
        let len = self.image.len();
        // An earlier try may have left the pattern there.
        self.link.load_page(0, Meanwhile::Nothing)?;
        (self.image.iter_mut().zip(pattern())).for_each(|(byte, value)| *byte = value);
        self.link.load_cache(self.link.modes().1, &self.image)?;
        Ok(self.reads_alike_in_pieces()? && self.image.iter().copied().eq(pattern().take(len)))
    }

    /// Whether the parameter page reads correctly. This tests no load, so a quad load is accepted
    /// only together with a quad read.
    fn reads_parameters(&mut self) -> Result<bool> {
        let (read_op, load_op) = self.link.modes();
        if load_op.is_quad() && !read_op.is_quad() {
            return Ok(false);
        }
        self.with(Access::RawOtp, |pages| {
            pages.link.load_page(PARAMETER_PAGE, Meanwhile::Nothing)?;
            Ok(pages.reads_alike_in_pieces()?
                && pages.image.starts_with(SIGNATURE)
                && pages.image.get(MANUFACTURER_COLUMN) == pages.part.id.first())
        })
    }

    /// Without access to the parameter page, accepts one lane if the controller moves data at all.
    fn reads_plausibly(&mut self) -> Result<bool> {
        let (read_op, load_op) = self.link.modes();
        if read_op.data_lanes > 1 || load_op.is_quad() {
            return Ok(false);
        }
        self.link.load_page(0, Meanwhile::Nothing)?;
        Ok(self.reads_alike_in_pieces()? && self.image.iter().any(|&byte| byte != 0))
    }

    /// Reads the cache into the image, and returns whether it reads the same in pieces. That rules
    /// out a controller that only returns the stale contents of its own buffer.
    fn reads_alike_in_pieces(&mut self) -> Result<bool> {
        let mut rest = Span::new(0, self.part.raw_page_size());
        self.image.fill(0);
        self.link.read_cache(0, &mut self.image)?;
        let mut buffer = [u8::MAX; 128];
        for &len in PIECE_LENS.iter().cycle() {
            let piece = rest.below(rest.start().saturating_add(len));
            if piece.is_empty() {
                break;
            }
            let found = bytes::front(&mut buffer, piece.len());
            self.link.read_cache(piece.start(), found)?;
            if found != self.fetched(piece) {
                return Ok(false);
            }
            rest = rest.from(piece.end());
        }
        Ok(true)
    }

    /// Whether the factory's pages show, rather than the array's, when OTP is selected.
    pub(crate) fn otp_differs_from_array(&mut self) -> Result<bool> {
        let mut starts = [[0; 32]; 2];
        for page in 0..=PARAMETER_PAGE {
            for (access, start) in [Access::RawArray, Access::RawOtp].iter().zip(&mut starts) {
                self.with(*access, |pages| {
                    pages.link.load_page(page, Meanwhile::Nothing)?;
                    pages.link.read_cache(0, start)
                })?;
            }
            self.confirm()?;
            if starts.first() != starts.last() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads a page back that was programmed with a load that the probe could not test.
    pub(super) fn prove_load(&mut self, write: &PageWrite<'_>) -> Result {
        if self.is_pipelined() && !self.corrects() {
            // A bitflip would pass for a garbled load.
            return Ok(());
        }
        let contents = self.inspect(write.page)?;
        let is_readable = contents.is_readable();
        if contents.holds(write) {
            if write.columns().len() == self.part.page_size {
                self.load_proof = Verdict::Passed;
            }
            return Ok(());
        }
        // The chip computes parity over what it received, so wrong data with good ECC means a
        // garbled load. An ECC failure means that the page itself is damaged, unless the parity
        // has crossed the bus too.
        let is_in_doubt = self.uses_host() && self.link.modes().1.is_quad();
        if (is_readable || is_in_doubt) && self.corrects() {
            let (read_op, load_op) = self.link.modes();
            self.warn(format_args!(
                "program {load_op} does not get data to the chip"
            ));
            if !load_op.is_quad() {
                return Err(Error::Unsupported);
            }
            self.use_modes(read_op, registers::LOAD_X1)?;
        }
        let offset = self.part.offset_of(write.page);
        Err(Error::Torn { offset })
    }
}
