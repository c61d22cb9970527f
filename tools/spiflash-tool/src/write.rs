// SPDX-License-Identifier: GPL-2.0

//! The `write` command. It erases what it needs to, and puts back the bytes around the file.

use crate::contents::Contents;
use crate::flash::{info::Family, nexflash::Layout, Error, Span};
use crate::{fail, range, Chip, Failure, Range, Result};
use std::io::Read;

/// What to write.
#[derive(Clone, Copy, Debug, Default)]
pub struct Job {
    /// Where the file starts, and how much it may take up, bad blocks included.
    pub range: Range,
    /// Whether each page's spare bytes follow its data.
    pub oob: bool,
    /// Whether a lock on the range is lifted meanwhile.
    pub unlocks: bool,
}

/// The most bytes that a file for `job` can have, whatever blocks are bad.
pub fn longest_file(chip: &Chip, job: &Job) -> Result<u64> {
    let room = job.range.on(&chip.info)?;
    Ok(file_len(chip, room.len(), chip.spare_size(job.oob)?))
}

/// Writes the `len` bytes of `file`. Returns where they are.
pub fn run(chip: &mut Chip, job: &Job, file: &mut dyn Read, len: u64) -> Result<Span> {
    let room = job.range.on(&chip.info)?;
    let spare_size = chip.spare_size(job.oob)?;
    let data_len = check_file(chip, job, room, len)?;
    let planned = plan(chip, room, data_len)?;
    let mut end = room.start();
    chip.changing(planned, job.unlocks, |chip| {
        chip.user.begin("writing", data_len);
        // What has been taken from the file, and is not on the chip yet.
        let mut waiting = Vec::new();
        let mut left = data_len;
        for piece in room.pieces(chip.step_size()) {
            if chip.user.wants_to_stop() {
                fail!(
                    "interrupted: {} is written, and the rest is as it was",
                    Span::new(room.start(), end)
                );
            }
            let piece = Span::at(piece.start(), piece.len().min(left));
            if chip.is_bad(piece)? {
                chip.user
                    .note(&format!("skipping the bad block at {:#x}", piece.start()));
                continue;
            }
            let wanted = file_len(chip, piece.len(), spare_size) as usize;
            let known = waiting.len().min(wanted);
            waiting.resize(waiting.len().max(wanted), 0);
            file.read_exact(&mut waiting[known..wanted])
                .map_err(|error| Failure(format!("cannot read the file: {error}")))?;
            if write_piece(chip, piece, &waiting[..wanted])? {
                waiting.drain(..wanted);
                (left, end) = (left - piece.len(), piece.end());
                chip.user.advance(piece.len());
            }
            if left == 0 {
                return Ok(());
            }
        }
        fail!("the last {left} bytes do not fit into {room}, now that a block has worn out")
    })?;
    Ok(Span::new(room.start(), end))
}

/// The bytes in a file that has `data_len` bytes of data.
fn file_len(chip: &Chip, data_len: u32, spare_size: u32) -> u64 {
    u64::from(data_len) + u64::from(data_len / chip.info.page_size) * u64::from(spare_size)
}

/// Returns how many of the file's `len` bytes are data.
fn check_file(chip: &Chip, job: &Job, room: Span, len: u64) -> Result<u32> {
    let (page_size, most) = (chip.info.page_size, longest_file(chip, job)?);
    if len == 0 {
        fail!("the file is empty");
    }
    if len > most {
        fail!(
            "the file is too large: {room} of the {} takes {most} bytes",
            chip.info.name
        );
    }
    if chip.is_nand() && room.start() % page_size != 0 {
        fail!("the offset must be a multiple of the page size, {page_size} ({page_size:#x})");
    }
    if !job.oob {
        return Ok(len as u32);
    }
    let record_size = file_len(chip, page_size, chip.spare_size(true)?);
    if len % record_size != 0 {
        fail!("--oob: the file's {len} bytes are not whole pages of {record_size} bytes");
    }
    Ok((len / record_size) as u32 * page_size)
}

/// The part of `room` that takes `len` bytes, with the blocks that are bad so far.
fn plan(chip: &mut Chip, room: Span, len: u32) -> Result<Span> {
    let mut left = len;
    for piece in room.pieces(chip.step_size()) {
        if !chip.is_bad(piece)? {
            if left <= piece.len() {
                return Ok(Span::new(room.start(), piece.start() + left));
            }
            left -= piece.len();
        }
    }
    fail!(
        "the file is too large: the good blocks in {room} take {} bytes",
        len - left
    )
}

/// Returns false if the block has turned out to be worn, so that the next one has to take `image`.
fn write_piece(chip: &mut Chip, piece: Span, image: &[u8]) -> Result<bool> {
    let blocks = range::widened(piece, chip.info.erase_size);
    // A NexFlash rewrites its sectors in place. Only a whole block of the remapped layout gains
    // from an erase.
    let is_in_place = chip.info.family == Family::NexFlash
        && (chip.flash.layout() != Some(Layout::Remapped) || piece.len() < chip.step_size());
    let (result, others) = if is_in_place {
        (chip.program(piece.start(), image, &[], chip.mode), None)
    } else {
        let mut contents = Contents::blank(chip, blocks);
        contents.keep(chip, Span::new(blocks.start(), piece.start()))?;
        contents.keep(chip, Span::new(piece.end(), blocks.end()))?;
        let has_others = !contents.is_blank();
        contents.put(piece, image, chip.mode);
        (contents.store(chip), has_others.then_some(contents))
    };

    let may_move_on =
        chip.info.has_bad_blocks && others.is_none() && (!is_in_place || piece == blocks);
    if may_move_on && matches!(result, Err(Error::Worn { .. })) {
        return chip.retire(blocks).map(|()| false);
    }
    match (chip.explain("write", piece, result), others) {
        (Err(failure), Some(contents)) => {
            match chip.user.save_copy(blocks.start(), &contents.image()) {
                Ok(name) => fail!("{failure}; {name} has what {blocks} should hold"),
                Err(error) => fail!("{failure}; the rest of {blocks} may be lost too: {error}"),
            }
        }
        (result, _) => result.map(|()| true),
    }
}
