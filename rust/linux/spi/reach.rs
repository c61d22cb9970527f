// SPDX-License-Identifier: GPL-2.0

//! Finding a limit that a controller has and does not declare.
//!
//! `spi-ch341` moves the first 31 bytes of each transfer, and reports success. A read shows that,
//! since the rest of its buffer stays as it was.

use crate::linux::prelude::*;

/// No byte from the chip equals both.
const FILLERS: [u8; 2] = [0xd6, 0x29];

/// What is known of the length of transfers.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// The longest read that has been seen to arrive whole.
    proven: usize,
    /// Where the controller has been seen to cut one.
    limit: u32,
}

impl Reach {
    /// For a controller of ordinary messages, which treats all transfers alike.
    pub(super) const UNKNOWN: Self = Self {
        proven: 0,
        limit: u32::MAX,
    };

    /// For one that runs whole operations. It may well leave part of a buffer alone on purpose.
    pub(super) const AS_DECLARED: Self = Self {
        proven: usize::MAX,
        limit: u32::MAX,
    };

    pub(super) fn limit(self) -> u32 {
        self.limit
    }

    /// Has `transfer` fill `buffer`, a second time if the first leaves a doubt. Fails with `ECOMM`
    /// if it has filled only a part, whose length is the limit from then on.
    #[inline]
    pub(super) fn read(
        &mut self,
        buffer: &mut [u8],
        mut transfer: impl FnMut(&mut [u8]) -> Result,
    ) -> Result {
        if buffer.len() <= self.proven {
            buffer.fill(0);
            return transfer(buffer);
        }
        self.prove(buffer, &mut transfer)
    }

    #[cold]
    fn prove(
        &mut self,
        buffer: &mut [u8],
        transfer: &mut dyn FnMut(&mut [u8]) -> Result,
    ) -> Result {
        let mut moved = 0;
        for filler in FILLERS {
            buffer.fill(filler);
            transfer(buffer)?;
            let untouched = buffer.iter().rev().take_while(|&&byte| byte == filler);
            moved = moved.max(buffer.len() - untouched.count());
            if moved == buffer.len() {
                self.proven = moved;
                return Ok(());
            }
        }
        if moved > 0 {
            self.limit = moved as u32;
        }
        Err(ECOMM)
    }
}
