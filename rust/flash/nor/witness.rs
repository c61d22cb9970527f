// SPDX-License-Identifier: GPL-2.0

//! The one rule by which a NOR's replies are believed.
//!
//! A chip without power leaves the line floating, so bytes of 00h or FFh may not be the chip's. A
//! later answer proves nothing, since the chip can be back within microseconds. The write enable
//! latch (WEL) does: only a command sets it, and a loss of power clears it. So such bytes count only
//! if WEL was set before them and still shows after.
//!
//! WEL also lets a garbled command change the flash, so it is never left set between requests.

use super::{opcodes::*, POWER_UP_US};
use crate::flash::{bus::Transfers, bytes, error::ensure, wait::elapsed_us, Bus, Error, Result};

/// How often a step is tried before its failure counts. A dip can spoil a try without leaving a
/// trace, and a request has to outlast two.
pub(super) const TRIES: u8 = 3;

/// Long enough for the write delays after two dips, on a slow bus too.
const LATCH_PATIENCE_US: u32 = 5 * POWER_UP_US;
const LATCH_POLL_US: u32 = 1000;
const WEL_FALL_US: u32 = 10;
/// A silence in the midst of a reply is looked for as this many idle bytes, at each multiple of the
/// stride. Looking at every byte would slow long reads by a tenth.
const RUN_LEN: usize = 8;
const RUN_STRIDE: usize = 32;
/// Bytes are read again from a multiple of this, which suits every controller.
const REREAD_ALIGNMENT: usize = 32;

/// What is known of WEL.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Latch {
    Clear,
    /// Write Enable has been sent.
    Sent,
    /// The status has shown WEL, and nothing has been in doubt since.
    Shown,
    /// Something that the chip has to vouch for has happened since Write Enable.
    Doubted,
}

/// What shows that the chip was there.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Evidence {
    Untried,
    Latch,
    /// WEL never shows, as behind a controller that keeps Write Enable to itself.
    Id,
}

pub(super) struct Witness {
    id: [u8; 3],
    evidence: Evidence,
    latch: Latch,
}

/// Whether the chip is idle with WEL set. No floating line reads like that.
pub(super) fn shows_wel(status: u8) -> bool {
    status & (WEL | BUSY) == WEL
}

/// How many bytes at the start of `reply` are the chip's, whatever became of its supply.
///
/// A chip that loses power stays silent to the end of the command. But a controller may make several
/// commands of one read, so the silence can also be at the start, or a run in the middle.
pub(super) fn certain_len(reply: &[u8]) -> u32 {
    let is_idle = |byte: &u8| bytes::is_idle_level(*byte);
    let is_run = |stride: &[u8]| {
        stride.first().is_some_and(is_idle) && stride.iter().take(RUN_LEN).all(is_idle)
    };
    let run = reply.chunks_exact(RUN_STRIDE).position(is_run);
    let doubt = match run {
        _ if reply.first().is_some_and(is_idle) => 0,
        Some(index) => index.saturating_mul(RUN_STRIDE),
        None if bytes::ends_idle(reply) => reply.len(),
        None => return bytes::len(reply),
    };
    // The line may have begun to float in the midst of the byte before.
    let before = reply.get(..doubt).unwrap_or_default();
    let last = before.iter().rposition(|byte| !is_idle(byte)).unwrap_or(0);
    (last & REREAD_ALIGNMENT.wrapping_neg()) as u32
}

/// Follows the poll that gave `status`. On silicon WEL can outlast BUSY for a moment, and might
/// take a new Write Enable down with it.
pub(super) fn let_wel_fall(bus: &mut impl Bus, status: u8) {
    if shows_wel(status) {
        bus.sleep_us(WEL_FALL_US);
    }
}

impl Witness {
    pub(super) fn new(id: [u8; 3]) -> Self {
        Self {
            id,
            evidence: Evidence::Untried,
            latch: Latch::Clear,
        }
    }

    pub(super) fn hears_id(&self, bus: &mut impl Bus) -> Result<bool> {
        Ok(bus.reply(&READ_ID)? == self.id)
    }

    pub(super) fn has_latch(&self) -> bool {
        self.evidence != Evidence::Id
    }

    /// Starts watching an idle chip that may just have got power, and takes no Write Enable yet.
    pub(super) fn summon(&mut self, bus: &mut impl Bus) -> Result {
        let started_us = bus.now_us();
        while self.has_latch() {
            bus.send(WRITE_ENABLE)?;
            let status = bus.register(&READ_STATUS)?;
            if shows_wel(status) {
                (self.evidence, self.latch) = (Evidence::Latch, Latch::Shown);
                return Ok(());
            }
            ensure(status & BUSY == 0 && self.hears_id(bus)?, Error::NoAnswer)?;
            if elapsed_us(started_us, bus.now_us()) > LATCH_PATIENCE_US {
                ensure(self.evidence == Evidence::Untried, Error::NoAnswer)?;
                self.evidence = Evidence::Id;
            }
            bus.sleep_us(LATCH_POLL_US);
        }
        self.watch(bus)
    }

    pub(super) fn is_watching(&self) -> bool {
        self.latch != Latch::Clear
    }

    /// Whether a reply waits for [`Self::vouch`].
    pub(super) fn has_doubt(&self) -> bool {
        self.latch == Latch::Doubted
    }

    /// Sets WEL, unless that has been done: a second Write Enable would hide a dip.
    pub(super) fn watch(&mut self, bus: &mut impl Bus) -> Result {
        if !self.is_watching() {
            bus.send(WRITE_ENABLE)?;
            self.latch = Latch::Sent;
        }
        Ok(())
    }

    /// Makes the chip vouch for all that has happened while watching.
    pub(super) fn doubt(&mut self) {
        self.latch = Latch::Doubted;
    }

    /// Reads the status, and fails unless the chip has had power ever since the watch began.
    pub(super) fn testify(&mut self, bus: &mut impl Bus) -> Result<u8> {
        let status = bus.register(&READ_STATUS)?;
        let was_there = match self.has_latch() {
            true => shows_wel(status),
            false => status & BUSY == 0 && self.hears_id(bus)?,
        };
        ensure(was_there, Error::NoAnswer)?;
        self.latch = Latch::Shown;
        Ok(status & !WEL)
    }

    /// Settles any doubt.
    pub(super) fn vouch(&mut self, bus: &mut impl Bus) -> Result {
        match self.latch {
            Latch::Doubted => self.testify(bus).map(drop),
            _ => Ok(()),
        }
    }

    /// Makes sure that the chip has taken Write Enable.
    pub(super) fn require(&mut self, bus: &mut impl Bus) -> Result {
        self.watch(bus)?;
        match self.latch {
            Latch::Shown => Ok(()),
            _ => self.testify(bus).map(drop),
        }
    }

    /// Takes note of a command that uses WEL up, or of a fault after which nothing is known.
    pub(super) fn forget(&mut self) {
        self.latch = Latch::Clear;
    }

    /// Settles any doubt, and clears WEL.
    pub(super) fn dismiss(&mut self, bus: &mut impl Bus) -> Result {
        if self.is_watching() {
            self.vouch(bus)?;
            self.forget();
            bus.send(WRITE_DISABLE)?;
        }
        Ok(())
    }
}
