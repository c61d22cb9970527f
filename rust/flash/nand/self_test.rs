// SPDX-License-Identifier: GPL-2.0

//! Choosing the widest modes that really work, without changing the flash.
//!
//! The chip computes its parity over whatever reaches its cache, so no later check could tell that
//! a lane is broken or that the controller has garbled a load.

use super::{
    registers::{self, protection},
    setup::Access,
    write::PageWrite,
    Nand,
};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    bytes,
    proofs::Verdict,
    request::Integrity,
    Bus, Error, Result, Span,
};

/// The OTP page with the parameters, the only one whose contents the datasheet gives.
const PARAMETER_PAGE: u32 = 1;
/// The manufacturer's ID is at this place in it.
const MANUFACTURER_COLUMN: u32 = 64;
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

impl<B: Bus> Nand<B> {
    pub(super) fn choose_modes(&mut self) -> Result {
        self.load_is_proven = self.find_modes(Self::cache_echoes)?;
        // The datasheet does not promise that a load reads back, so try the parameter page too.
        let works = self.load_is_proven || self.find_modes(Self::reads_parameters)?;
        self.read_proof = match works {
            true => Verdict::Passed,
            false if self.config_is_held && self.find_modes(Self::reads_plausibly)? => {
                Verdict::Unproven
            }
            false => return Err(self.bus.refuse_controller()),
        };
        let (read_op, load_op) = (self.read_op, self.load_op);
        if self.read_proof == Verdict::Passed
            && self.usable_modes().next() != Some((read_op, load_op))
        {
            self.bus.warn(format_args!(
                "a wider mode does not work: falling back to read {read_op}, program {load_op}"
            ));
        }
        Ok(())
    }

    /// The pairs of read and load that the board offers, widest first.
    fn usable_modes(&self) -> impl Iterator<Item = (Op, Op)> + '_ {
        // Setting QE makes WP# a data lane, which would undo a boot loader's write protection.
        let has_spare_pins = !self.wp_guards_locks && self.protection & protection::BRWD == 0;
        let is_usable = move |op: &Op, direction| {
            (has_spare_pins || !op.is_quad()) && self.bus.supports(op, direction)
        };
        let reads = registers::READS.iter();
        reads
            .filter(move |read| is_usable(read, Direction::In))
            .flat_map(|&read| registers::LOADS.iter().map(move |&load| (read, load)))
            .filter(move |(_, load)| is_usable(load, Direction::Out))
    }

    /// Settles on the widest modes that pass `test`.
    fn find_modes(&mut self, test: fn(&mut Self) -> Result<bool>) -> Result<bool> {
        for index in 0..usize::MAX {
            let Some((read_op, load_op)) = self.usable_modes().nth(index) else {
                break;
            };
            // Some controllers accept an operation and then fail it, every time.
            for _ in 0..2 {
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
        (self.read_op, self.load_op) = (read_op, load_op);
        let size = self.part.raw_page_size();
        self.bus.map(&read_op, Direction::In, size)?;
        self.bus.map(&load_op, Direction::Out, size)?;
        self.restore_registers()
    }

    /// Whether a whole page comes back from the cache as it went in. Nothing is programmed.
    fn cache_echoes(&mut self) -> Result<bool> {
        let len = self.image.len();
        // An earlier try may have left the pattern there.
        self.load_page(0)?;
        self.image
            .iter_mut()
            .zip(pattern())
            .for_each(|(byte, value)| *byte = value);
        self.load_image()?;
        Ok(self.reads_alike_in_pieces()? && self.image.iter().copied().eq(pattern().take(len)))
    }

    /// Whether the parameter page reads correctly. This tests no load, so a quad load is accepted
    /// only together with a quad read.
    fn reads_parameters(&mut self) -> Result<bool> {
        if self.config_is_held || (self.load_op.is_quad() && !self.read_op.is_quad()) {
            return Ok(false);
        }
        self.with(Access::RawOtp, |nand| {
            let [manufacturer, _] = nand.part.id;
            nand.load_page(PARAMETER_PAGE)?;
            Ok(nand.cache_holds(0, SIGNATURE)?
                && nand.cache_holds(MANUFACTURER_COLUMN, &[manufacturer])?
                && nand.reads_alike_in_pieces()?)
        })
    }

    /// Without access to the parameter page, accepts one lane if the controller moves data at all.
    fn reads_plausibly(&mut self) -> Result<bool> {
        if self.read_op.data_lanes > 1 || self.load_op.is_quad() {
            return Ok(false);
        }
        self.load_page(0)?;
        Ok(self.reads_alike_in_pieces()? && self.image.iter().any(|&byte| byte != 0))
    }

    /// Reads the cache into the image, and returns whether it reads the same in pieces. That rules
    /// out a controller that only returns the stale contents of its own buffer.
    fn reads_alike_in_pieces(&mut self) -> Result<bool> {
        let mut rest = Span::new(0, self.part.raw_page_size());
        self.image.fill(0);
        self.fetch_image(rest)?;
        let mut buffer = [u8::MAX; 128];
        for &len in PIECE_LENS.iter().cycle() {
            let piece = rest.below(rest.start().saturating_add(len));
            if piece.is_empty() {
                break;
            }
            let found = bytes::front(&mut buffer, piece.len());
            self.read_cache(piece.start(), found)?;
            if found != bytes::within_mut(&mut self.image, piece) {
                return Ok(false);
            }
            rest = rest.from(piece.end());
        }
        Ok(true)
    }

    /// Whether the factory's pages show, rather than the array's, when OTP is selected.
    pub(super) fn otp_differs_from_array(&mut self) -> Result<bool> {
        let mut start = [0; 32];
        for page in 0..=PARAMETER_PAGE {
            self.with(Access::RawArray, |nand| {
                nand.load_page(page)?;
                nand.read_cache(0, &mut start)
            })?;
            let is_alike = self.with(Access::RawOtp, |nand| {
                nand.load_page(page)?;
                nand.cache_holds(0, &start)
            })?;
            self.confirm()?;
            if !is_alike {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads a page back that was programmed with a load that the probe could not test.
    pub(super) fn prove_load(&mut self, write: &PageWrite<'_>) -> Result {
        let is_readable = self.load_page(write.page)? != Integrity::Uncorrectable;
        let arrived = self.cache_holds_write(&self.without_parity(write))?;
        self.confirm()?;
        if arrived {
            self.load_is_proven = write.data.len() == self.part.page_size as usize;
            return Ok(());
        }
        // The chip computes parity over what it received, so wrong data with good ECC means a
        // garbled load. An ECC failure means that the page itself is damaged.
        if is_readable && self.ecc_is_on() {
            let load_op = self.load_op;
            self.bus.warn(format_args!(
                "program {load_op} does not get data to the chip"
            ));
            if !load_op.is_quad() {
                return Err(Error::Unsupported);
            }
            self.use_modes(self.read_op, registers::LOAD_X1)?;
        }
        let offset = self.part.offset_of(write.page);
        Err(Error::Torn { offset })
    }
}
