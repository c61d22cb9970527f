// SPDX-License-Identifier: GPL-2.0

//! Tells a NAND from a NOR when the board names neither.

use super::Claim;
use crate::flash::{
    bus::{Op, Transfers},
    bytes::is_idle_level,
    nand, nor, Bus, Result, MHZ,
};

/// Both families take this, and it changes nothing. A NAND leaves a dummy byte before its reply.
const READ_ID: Op = Op::new(0x9f);
const READ_ID_HZ: u32 = 50 * MHZ;
const FUDAN: u8 = 0xa1;

impl Claim {
    /// How long after power-up [`Claim::by_id`] may be called.
    pub const UNNAMED_POWER_UP_US: u32 = match nand::POWER_UP_US > nor::POWER_UP_US {
        true => nand::POWER_UP_US,
        false => nor::POWER_UP_US,
    };

    /// The family whose ID the chip sends. A NexFlash has none, and is never found.
    pub fn by_id(bus: &mut impl Bus) -> Result<Self> {
        bus.limit_clock(READ_ID_HZ)?;
        let [first, second, _] = bus.reply(&READ_ID)?;
        // A line without a pull-up may read as anything during the dummy byte.
        if second == FUDAN || (is_idle_level(first) && !is_idle_level(second)) {
            return Ok(Self::Nand);
        }
        // A NAND answers in every state, so a silent chip may be a NOR that is busy or asleep.
        Ok(match cfg!(without_sfdp) {
            true => Self::Nor(None),
            false => Self::SfdpNor,
        })
    }
}
