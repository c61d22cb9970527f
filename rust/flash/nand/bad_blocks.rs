// SPDX-License-Identifier: GPL-2.0

//! Bad-block marks: a first spare byte other than FFh on page 0 or page 1.
//!
//! Mainline and most boot loaders look at two bytes of page 0 instead. Where the rules differ, a
//! block that holds data stays good, so that the data can still be reached.

use super::{
    link::Meanwhile,
    pages::{Mark, Pages},
    walk::PageWrite,
};
use crate::flash::{
    blocks::{Block, BlockMap},
    bytes,
    error::ensure,
    Bus, Error, Result, Span, Spans, ERASED,
};

const BAD: Mark = [0x00; 2];
const MARK_PLACES: Spans = Spans::of(&[(0, 1)]);
const NO_MARK: Mark = [ERASED; 2];
/// A mark with no more zero bits than this may be bitflips.
const MAX_FLIPS_IN_MARK: u32 = 2;

/// So many blocks asked about in a row are a scan.
const SCAN_AFTER: u32 = 8;

/// The pages of a block that can carry a mark.
fn marked_pages(first_page: u32) -> [u32; 2] {
    [first_page, first_page.saturating_add(1)]
}

/// What is known of each block's marks.
pub(super) struct BadBlocks<B: Bus> {
    known: BlockMap<B>,
    /// The blocks that were last asked about, one after the other.
    run: Span,
}

impl<B: Bus> BadBlocks<B> {
    pub(super) fn new(bus: &B, blocks: u32) -> Result<Self> {
        let (known, run) = (BlockMap::new(bus, blocks)?, Span::EMPTY);
        Ok(Self { known, run })
    }

    /// Looks at the marks of the block around `page` the first time that it is asked about.
    pub(super) fn is_bad(&mut self, pages: &mut Pages<B>, page: u32) -> Result<bool> {
        let block = pages.part.locate_page(page).0;
        if pages.link.bus().ignores_marks() {
            // The user is free to erase or write marks now.
            self.known.set(block, Block::Unknown);
            return Ok(false);
        }
        // A fault ends the run, so that the next try has less to get through.
        let run = core::mem::take(&mut self.run);
        let goes_on = (run.start()..=run.end()).contains(&block);
        let run = if goes_on { run } else { Span::EMPTY }.hull(Span::at(block, 1));
        if run.len() > SCAN_AFTER && self.known.is_bad(block).is_none() {
            self.scan(pages, block)?;
        }
        let is_bad = match self.known.is_bad(block) {
            Some(is_bad) => is_bad,
            None => look_up(pages, pages.part.block_around(page).start)?,
        };
        self.known.set_bad(block, is_bad);
        self.run = run;
        Ok(is_bad)
    }

    /// Fails on a bad block, since a change could lose its mark.
    pub(super) fn require_good(&mut self, pages: &mut Pages<B>, page: u32) -> Result {
        let offset = pages.part.offset_of(page);
        ensure(!self.is_bad(pages, page)?, Error::Bad { offset })
    }

    /// Finds the blocks from `first` on that have no trace of a mark, with one switch of the ECC and
    /// one check for up to 32 of them.
    fn scan(&mut self, pages: &mut Pages<B>, first: u32) -> Result {
        let part = pages.part;
        let mut end = first;
        pages.without_ecc(&mut |pages| {
            end = first;
            while end < part.blocks.min(first.saturating_add(32)) {
                let [page, next] = marked_pages(end.saturating_mul(part.pages_per_block));
                let mut read = |page| pages.read_mark(page, Meanwhile::Hurry);
                if read(page)? != NO_MARK || read(next)? != NO_MARK {
                    break;
                }
                end = end.saturating_add(1);
            }
            pages.confirm()
        })?;
        for block in first..end {
            // One that took no mark stays bad.
            let is_bad = self.known.is_bad(block).unwrap_or(false);
            self.known.set_bad(block, is_bad);
        }
        Ok(())
    }

    pub(super) fn mark(&mut self, pages: &mut Pages<B>, first_page: u32) -> Result {
        // Pages have to be programmed in order, hence the erase. A worn block may well report
        // failures here and still take the mark, so only reading it back counts.
        let _ = pages.link.erase_block(first_page)?;
        let block = pages.part.locate_page(first_page).0;
        self.known.set(block, Block::Unknown);
        pages.without_ecc(&mut |pages| {
            marked_pages(first_page).into_iter().try_for_each(|page| {
                let mark = PageWrite {
                    page,
                    places: MARK_PLACES,
                    spare: &BAD,
                    ..PageWrite::default()
                };
                pages.program_for_good(&mark).map(drop)
            })
        })?;
        let marks = read_marks(pages, first_page)?;
        if !marks_mean_bad(pages, first_page, marks)? {
            // An error would make UBI read-only. It finds the block worn again after a reboot.
            let offset = pages.part.offset_of(first_page);
            pages.warn(format_args!(
                "the block at {offset:#x} does not take a mark: it is bad until the next probe"
            ));
        }
        self.known.set_bad(block, true);
        Ok(())
    }
}

/// Whether mainline would take the block that starts with `page` for bad.
pub(super) fn has_mainlines_mark<B: Bus>(pages: &mut Pages<B>, page: u32) -> Result<bool> {
    Ok(pages.part.locate_page(page).1 == 0 && read_marks(pages, page)?.first() != Some(&NO_MARK))
}

fn look_up<B: Bus>(pages: &mut Pages<B>, first_page: u32) -> Result<bool> {
    let marks = read_marks(pages, first_page)?;
    let is_bad = marks_mean_bad(pages, first_page, marks)?;
    let [mainlines_mark, _] = marks;
    if is_bad != (mainlines_mark != NO_MARK) {
        let offset = pages.part.offset_of(first_page);
        let (ours, theirs) = match is_bad {
            true => ("bad", "good"),
            false => ("good", "bad"),
        };
        pages.warn(format_args!(
            "the block at {offset:#x} is {ours}, but spinand and boot loaders take it for {theirs}"
        ));
    }
    Ok(is_bad)
}

fn marks_mean_bad<B: Bus>(pages: &mut Pages<B>, first_page: u32, marks: [Mark; 2]) -> Result<bool> {
    let [[first_mark, _], [second_mark, _]] = marks;
    let is_faint = |mark: u8| mark.count_zeros() <= MAX_FLIPS_IN_MARK;
    if first_mark == ERASED && second_mark == ERASED {
        return Ok(false);
    }
    if !is_faint(first_mark) {
        return Ok(true);
    }
    let [_, second_page] = marked_pages(first_page);
    let is_in_use = if is_faint(second_mark) {
        holds_data(pages, first_page)? || holds_data(pages, second_page)?
    } else {
        // Mainline ignores a mark on page 1, and may have filled the block.
        pages.corrects()
            && holds_data(pages, first_page)?
            && pages.inspect(second_page)?.is_readable()
    };
    Ok(!is_in_use)
}

/// Whether `page` is readable and not blank. With ECC, a mark that survives correction was written
/// on purpose, and rules the page out.
fn holds_data<B: Bus>(pages: &mut Pages<B>, page: u32) -> Result<bool> {
    let corrects = pages.corrects();
    let contents = pages.inspect(page)?;
    Ok(contents.is_readable()
        && (!corrects || contents.spare.first() == Some(&ERASED))
        && !bytes::is_blank(contents.data))
}

fn read_marks<B: Bus>(pages: &mut Pages<B>, first_page: u32) -> Result<[Mark; 2]> {
    let mut marks = [NO_MARK; 2];
    // ECC could take a factory mark for bitflips and remove it.
    pages.without_ecc(&mut |pages| {
        for (page, mark) in marked_pages(first_page).into_iter().zip(&mut marks) {
            *mark = pages.read_mark(page, Meanwhile::Nothing)?;
        }
        pages.confirm()
    })?;
    Ok(marks)
}
