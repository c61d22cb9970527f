// SPDX-License-Identifier: GPL-2.0

//! Keeps a misaligned erase from crashing a concatenation.
//!
//! mtd-concat checks alignment with a mask, which lets a misaligned erase through if the block size
//! is no power of two. It then takes `EINVAL` from the chip for a `BUG`. Nothing tells a chip that
//! it is part of one, but users can reach a concatenation only once it is added, after its parts.

use super::handle::Mtd;
use crate::linux::prelude::*;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static SUSPECTS: AtomicUsize = AtomicUsize::new(0);

/// Takes note of an MTD that another driver has added.
pub(super) fn note(foreign: Mtd<'_>) {
    let whole = foreign.master();
    if !whole.erase_size().is_power_of_two() || whole.erase_regions() > 1 {
        SUSPECTS.fetch_add(1, Relaxed);
    }
}

/// Tells whether a concatenation may have been added since it was made.
pub(super) struct Watch(usize);

impl Watch {
    pub(super) fn start() -> Self {
        Self(SUSPECTS.load(Relaxed))
    }

    /// The error for a misaligned erase of `master`.
    pub(super) fn misalignment(&self, master: Mtd<'_>) -> Error {
        match master.erase_size().is_power_of_two() || self.0 == SUSPECTS.load(Relaxed) {
            true => EINVAL,
            false => EDOM,
        }
    }
}
