// SPDX-License-Identifier: GPL-2.0

//! What the protocols tell the system about a chip's health.

use super::Error;

/// What keeps a chip busy, and wears it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Task {
    /// A program of a page, or a write of a sector.
    Program,
    /// An erase of any size.
    Erase,
}

/// Something for [`Bus::note`](super::Bus::note) to count or to log.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Event {
    /// A try has failed in a way that [may pass](Error::may_pass), and differently from the try
    /// before it: one long dip is one fault.
    Fault(Error),
    /// A request is tried again after this fault.
    Retry(Error),
    /// A program or an erase does not read back right.
    Mismatch {
        /// The byte offset in the array or the OTP area. On a NexFlash it counts whole sectors.
        offset: u32,
    },
    /// A page is beyond error correction.
    Uncorrectable {
        /// Its byte offset in the array.
        offset: u32,
    },
    /// A block has failed for good, for the first time since the probe.
    Worn,
    /// An operation has ended.
    Finished {
        /// Which.
        task: Task,
        /// How long the chip was busy.
        took_us: u32,
        /// The datasheet's limit, if the chip was seen busy beyond it.
        overran_us: Option<u32>,
    },
}
