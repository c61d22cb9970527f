// SPDX-License-Identifier: GPL-2.0

//! The `read` command.

use crate::contents::interleave;
use crate::flash::{info::Family, request::Mode, Span};
use crate::{fail, range, Chip, Failure, Range, Result, ERASED};
use std::io::Write;

/// One byte in this many is read twice, which shows a noisy bus at little cost in speed.
const SAMPLED: usize = 32;
const SHORTEST_SAMPLE: usize = 256;

/// What takes a bad block's place in the file, under `nanddump`'s names.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum BadBlocks {
    /// Nothing. The length then counts good bytes.
    #[default]
    Skip,
    /// FFh.
    Pad,
    /// Whatever the block holds.
    Dump,
}

/// What to read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Job {
    /// Where.
    pub range: Range,
    /// Whether each page's spare bytes follow its data.
    pub oob: bool,
    /// What takes a bad block's place.
    pub bad_blocks: BadBlocks,
    /// Whether every byte is read twice, and not just a sample.
    pub rereads_all: bool,
}

/// What a read that got to its end has met.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Outcome {
    /// The bytes in the file.
    pub bytes: u64,
    /// The bad blocks in the range.
    pub bad_blocks: u32,
    /// The bitflips that ECC has corrected.
    pub corrected: u32,
    /// The pages whose bytes in the file are wrong.
    pub uncorrectable: u32,
}

/// Copies the range into `file`.
pub fn run(chip: &mut Chip, job: &Job, file: &mut dyn Write) -> Result<Outcome> {
    let span = job.range.on(&chip.info)?;
    let (page_size, spare_size) = (chip.info.page_size, chip.spare_size(job.oob)?);
    if job.oob {
        range::require_whole(span, page_size, "pages")?;
    }
    chip.user.begin("reading", span.len());
    let (mut data, mut spare) = (Vec::new(), Vec::new());
    let (mut outcome, mut left) = (Outcome::default(), span.len());
    for piece in Span::new(span.start(), chip.info.size).pieces(chip.step_size()) {
        if left == 0 {
            break;
        }
        if chip.user.wants_to_stop() {
            fail!("interrupted at {:#x}", piece.start());
        }
        let piece = Span::at(piece.start(), piece.len().min(left));
        let is_bad = chip.is_bad(piece)?;
        outcome.bad_blocks += u32::from(is_bad);
        data.resize(piece.len() as usize, 0);
        spare.resize((piece.len() / page_size * spare_size) as usize, 0);
        match (is_bad, job.bad_blocks) {
            (true, BadBlocks::Skip) => continue,
            (true, BadBlocks::Pad) => [&mut data, &mut spare]
                .into_iter()
                .for_each(|bytes| bytes.fill(ERASED)),
            (true, BadBlocks::Dump) => {
                let result = chip.read(piece.start(), &mut data, &mut spare, chip.mode);
                chip.explain("read", piece, result)?;
            }
            (false, _) => read_checked(chip, job, piece, &mut data, &mut spare, &mut outcome)?,
        }
        match job.oob {
            true => file.write_all(&interleave(&data, &spare, page_size as usize)),
            false => file.write_all(&data),
        }
        .map_err(|error| Failure(format!("cannot write the file: {error}")))?;
        outcome.bytes += (data.len() + spare.len()) as u64;
        left -= piece.len();
        chip.user.advance(piece.len());
    }
    if left > 0 && job.range.length.is_some() {
        fail!("the chip ends {left} bytes short of the length, since its bad blocks do not count");
    }
    Ok(outcome)
}

fn read_checked(
    chip: &mut Chip,
    job: &Job,
    piece: Span,
    data: &mut [u8],
    spare: &mut [u8],
    outcome: &mut Outcome,
) -> Result {
    let result = chip.read(piece.start(), data, spare, chip.mode);
    let read = chip.explain("read", piece, result)?;
    outcome.corrected += read.corrected;
    outcome.uncorrectable += read.uncorrectable;
    if read.uncorrectable > 0 {
        let count = read.uncorrectable;
        let line = format!("{count} of the pages in {piece} cannot be corrected");
        chip.user.note(&line);
        return Ok(());
    }
    // The check words of a NexFlash's sectors cover the bus too.
    if chip.info.family == Family::NexFlash && chip.info.ecc.is_some() {
        return Ok(());
    }

    let (len, spare) = match job.rereads_all {
        true => (data.len(), &*spare),
        false => ((data.len() / SAMPLED).max(SHORTEST_SAMPLE), &[][..]),
    };
    let len = len.min(data.len());
    // Erased bytes would read the same on a bus that does not work at all.
    let start = match crate::is_blank(data) {
        true => 0,
        false => data.iter().position(|&byte| byte != ERASED).unwrap_or(0),
    };
    let start = start.min(data.len() - len);
    let mut again = (vec![0; len], vec![0; spare.len()]);
    let offset = piece.start() + start as u32;
    let result = chip.read(offset, &mut again.0, &mut again.1, chip.mode);
    chip.explain("read", piece, result)?;
    if again.0 != data[start..][..len] || again.1 != spare {
        let line = format!("{piece} reads differently each time");
        if chip.mode != Mode::Raw {
            fail!("{line}: check the wires, and lower --speed");
        }
        chip.user
            .note(&format!("{line}: its cells are weak, or the bus is noisy"));
    }
    Ok(())
}
