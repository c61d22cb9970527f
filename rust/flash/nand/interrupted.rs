// SPDX-License-Identifier: GPL-2.0

//! Finding out what became of a write that a fault interrupted.
//!
//! A page must not be programmed twice. If the chip kept its power, each program either ran to its
//! end or never began, and the page shows which. If not, a page in doubt counts as torn however it
//! reads, since cells that got most of their charge read right today and fail early.

use super::{
    link::{Ending, Outcome, Trail},
    pages::Pages,
    walk::{PageWrite, PageWrites},
};
use crate::flash::{Bus, Error, Result};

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
                    require_nothing_but(pages, writes, write.page)?;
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
    if matches!(trail.ending, None | Some(Ending::Interrupted)) {
        return Ok(Fate::Torn);
    }
    let contents = pages.inspect(write.page)?;
    let fate = match contents.is_readable() {
        true if contents.holds(write) => Fate::Programmed,
        true if contents.has_room_for(write) => Fate::Untouched,
        _ => Fate::Torn,
    };
    // With the page untouched, P_FAIL may be an older program's. If not, the next try sets it too.
    let is_last = write.page.saturating_add(1) == trail.started_below;
    if is_last && trail.ending == Some(Ending::Failed) && fate != Fate::Untouched {
        pages.require_done(Outcome::Failed, write.page)?;
    }
    Ok(fate)
}

/// Fails with `Torn` unless the block holds only the data of `writes`. UBI moves the data of a torn
/// page elsewhere, but retires a block whose first page, or whose test pattern, fails.
fn require_nothing_but<B: Bus>(
    pages: &mut Pages<B>,
    writes: &PageWrites<'_>,
    torn_page: u32,
) -> Result {
    for page in pages.part.block_around(torn_page) {
        let write = writes.clone().find(|write| write.page == page);
        let write = write.unwrap_or_default();
        let was_sent = page < pages.link.trail.started_below && pages.changes_cells(&write);
        let is_whole = write.columns().len() == pages.part.page_size;
        let mut contents = pages.inspect(page)?;
        if was_sent && is_whole {
            // Whatever the torn program left there, the write replaces.
            contents.data = write.data;
        }
        if !(was_sent || contents.is_readable()) || !contents.is_part_of(&write) {
            let offset = pages.part.offset_of(torn_page);
            return Err(Error::Torn { offset });
        }
    }
    Ok(())
}
