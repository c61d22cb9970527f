// SPDX-License-Identifier: GPL-2.0

//! Finding out what became of a write that a fault interrupted.
//!
//! A page must not be programmed twice. If the chip kept its power, each program either ran to its
//! end or never began, and the page shows which. If not, a page that is not perfect is torn.

use super::{
    link::{Ending, Outcome, Trail},
    pages::Pages,
    walk::{PageWrite, PageWrites},
};
use crate::flash::{bytes, request::Integrity, Bus, Error, Result};

/// What a page that was in doubt turns out to be.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Fate {
    Programmed,
    Untouched,
    Torn,
}

/// Before a retry of `writes`, which lie in one block, finds out which pages were programmed, and
/// erases the block if need be.
pub(super) fn resume<B: Bus>(pages: &mut Pages<B>, writes: &PageWrites<'_>) -> Result {
    let trail = pages.link.trail;
    if trail.started_below > trail.done_below && !trail.needs_erase {
        for write in writes.clone() {
            if !trail.is_in_doubt(write.page) || !pages.changes_cells(&write) {
                continue;
            }
            match find_fate(pages, &write)? {
                Fate::Programmed => pages.link.trail.done_below = write.page.saturating_add(1),
                Fate::Untouched => break,
                Fate::Torn => {
                    require_nothing_but(pages, writes.clone(), write.page)?;
                    pages.link.trail.needs_erase = true;
                    break;
                }
            }
        }
    }
    if pages.link.trail.needs_erase {
        let last_page = trail.started_below.saturating_sub(1);
        pages.erase(pages.part.block_around(last_page).start)?;
        pages.link.trail = Trail {
            has_hung: pages.link.trail.has_hung,
            ..Trail::default()
        };
    }
    pages.link.trail.started_below = pages.link.trail.done_below;
    Ok(())
}

pub(super) fn find_fate<B: Bus>(pages: &mut Pages<B>, write: &PageWrite<'_>) -> Result<Fate> {
    let trail = pages.link.trail;
    let is_last = write.page.saturating_add(1) == trail.started_below;
    if is_last && trail.ending == Some(Ending::Failed) {
        pages.require_done(Outcome::Failed, write.page)?;
    }
    let was_interrupted = matches!(trail.ending, None | Some(Ending::Interrupted));
    let contents = pages.inspect(write.page)?;
    let is_sound = match was_interrupted {
        true => contents.integrity == Integrity::CLEAN,
        false => contents.is_readable(),
    };
    Ok(if is_sound && contents.holds(write) {
        Fate::Programmed
    } else if is_sound && !was_interrupted && contents.has_room_for(write) {
        Fate::Untouched
    } else {
        Fate::Torn
    })
}

/// Fails with `Torn` unless the block holds only the data of `writes`. UBI moves the data of a torn
/// page elsewhere, but retires a block whose first page, or whose test pattern, fails.
fn require_nothing_but<B: Bus>(
    pages: &mut Pages<B>,
    mut writes: PageWrites<'_>,
    torn_page: u32,
) -> Result {
    for page in pages.part.block_around(torn_page) {
        let rewritten = writes.next().filter(|write| {
            write.page == page
                && page < pages.link.trail.started_below
                && write.columns().len() == pages.part.page_size
                && pages.changes_cells(write)
        });
        let contents = pages.inspect(page)?;
        let places = rewritten.unwrap_or_default().places;
        let is_blank = contents.is_readable() && bytes::is_blank(contents.data);
        if !(rewritten.is_some() || is_blank)
            || contents.used_spare().any(|at| !places.contains(at))
        {
            let offset = pages.part.offset_of(torn_page);
            return Err(Error::Torn { offset });
        }
    }
    Ok(())
}
