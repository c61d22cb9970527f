// SPDX-License-Identifier: GPL-2.0

//! The `erase` command.

use crate::flash::{info::Family, request::Mode, Error, Span};
use crate::{fail, is_blank, range, Chip, Range, Result};

/// A NOR up to this size may be erased by one command. On a larger one that takes minutes, in which
/// nothing would show and nothing could stop it.
const LARGEST_CHIP_ERASE: u32 = 2 << 20;

/// What to erase.
#[derive(Clone, Copy, Debug, Default)]
pub struct Job {
    /// Where. Bad blocks count towards the length, and are left alone.
    pub range: Range,
    /// Whether a NAND is read back, beyond the chip's own check. The others always are.
    pub rereads_all: bool,
    /// Whether a lock on the range is lifted meanwhile.
    pub unlocks: bool,
}

/// Erases the range, and returns it.
pub fn run(chip: &mut Chip, job: &Job) -> Result<Span> {
    let (info, span) = (chip.info, job.range.on(&chip.info)?);
    range::require_whole(span, info.erase_size, "erase blocks")?;
    let is_whole_nor = info.family == Family::Nor && span == info.span();
    let step_size = match is_whole_nor && info.size <= LARGEST_CHIP_ERASE {
        true => info.size,
        false => chip.step_size(),
    };
    chip.changing(span, job.unlocks, |chip| {
        chip.user.begin("erasing", span.len());
        let mut worn = 0;
        for piece in span.pieces(step_size) {
            if chip.user.wants_to_stop() {
                let done = Span::new(span.start(), piece.start());
                fail!("interrupted: {done} is erased, and the rest is as it was");
            }
            if chip.is_bad(piece)? {
                let line = format!("skipping the bad block at {:#x}", piece.start());
                chip.user.note(&line);
            } else if !erase_piece(chip, job, piece)? {
                worn += 1;
            }
            chip.user.advance(piece.len());
        }
        if worn > 0 {
            fail!("{worn} of the blocks could not be erased, and may still hold data; the others are erased");
        }
        Ok(())
    })?;
    Ok(span)
}

/// Returns false if the block has turned out to be worn.
fn erase_piece(chip: &mut Chip, job: &Job, piece: Span) -> Result<bool> {
    let result = chip.erase(piece);
    if chip.info.has_bad_blocks && matches!(result, Err(Error::Worn { .. })) {
        return chip.retire(piece).map(|()| false);
    }
    chip.explain("erase", piece, result)?;
    if job.rereads_all && chip.is_nand() {
        let mut data = vec![0; piece.len() as usize];
        let result = chip.read(piece.start(), &mut data, &mut [], Mode::Place);
        let read = chip.explain("read", piece, result)?;
        if read.uncorrectable > 0 || !is_blank(&data) {
            fail!("{piece} is not blank, though the chip reported that it had erased it");
        }
    }
    Ok(true)
}
