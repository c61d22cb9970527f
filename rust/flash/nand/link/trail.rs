// SPDX-License-Identifier: GPL-2.0

//! The record of the programs that a write has sent, from which a second try starts.

/// How the last program ended, as the recovery found the chip.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Ending {
    /// It ran its course, if it began at all.
    Undisturbed,
    /// The chip reports that it failed.
    Failed,
    /// The chip lost power or had to be reset.
    Interrupted,
}

/// Which pages of the current block have been programmed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Trail {
    /// The write's pages below this one are known to be programmed.
    pub(crate) done_below: u32,
    /// Those from there up to this one may be.
    pub(crate) started_below: u32,
    /// The first verdict stands, since the recovery wipes out the evidence.
    pub(crate) ending: Option<Ending>,
    /// The write starts again, once its block has been erased.
    pub(crate) needs_erase: bool,
    pub(crate) has_hung: bool,
}

impl Trail {
    pub(crate) fn is_in_doubt(&self, page: u32) -> bool {
        (self.done_below..self.started_below).contains(&page)
    }
}
