// SPDX-License-Identifier: GPL-2.0

//! Controllers with an ECC engine, some of which send a chip's commands as they see fit.

use super::Link;
use crate::flash::{
    bus::{Op, Transfers},
    nand::registers::{status, WRITE_DISABLE, WRITE_ENABLE},
    Bus, Result,
};

/// What the controller does with the commands around a page.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Sequencing {
    /// It passes each on.
    None,
    /// It may swallow WRITE ENABLE, and refuse WRITE DISABLE.
    Unknown,
    /// It does so. It also only notes PAGE READ, and runs that when the cache is read.
    ByController,
}

impl<B: Bus> Link<B> {
    pub(crate) fn use_pipeline(&mut self) {
        (self.is_pipelined, self.sequencing) = (true, Sequencing::Unknown);
    }

    /// `op`, which reads or loads the cache, as it is sent for a page that is `raw` or not.
    pub(crate) fn through_engine(&self, op: Op, raw: bool) -> Op {
        Op {
            ecc: self.is_pipelined && !raw,
            ..op
        }
    }

    /// Finds out whether WRITE ENABLE reaches the chip. To stop waiting for page reads takes a
    /// second sign, which is `has_other_habits`.
    pub(crate) fn find_sequencing(&mut self, has_other_habits: bool) -> Result {
        let before = self.bus.register(&status::READ)?;
        self.bus.send(WRITE_ENABLE)?;
        let after = self.bus.register(&status::READ)?;
        self.confirm()?;
        self.sequencing = match (before & status::WEL != 0, after & status::WEL != 0) {
            (false, true) => Sequencing::None,
            (false, false) if has_other_habits => Sequencing::ByController,
            _ => Sequencing::Unknown,
        };
        self.write_disable()
    }

    pub(super) fn write_disable(&mut self) -> Result {
        match self.sequencing {
            Sequencing::None => self.bus.send(WRITE_DISABLE),
            _ => Ok(()),
        }
    }
}
