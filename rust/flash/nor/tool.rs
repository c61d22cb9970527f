// SPDX-License-Identifier: GPL-2.0

//! What spiflash-tool asks of a NOR, and the kernel module does not.

use super::{locks::Guard, opcodes::*, Nor};
use crate::flash::{bus::Transfers, Bus, Result};

/// The reply to a NOR's ID command. A NAND sends its ID in the last two bytes.
pub fn read_id(bus: &mut impl Bus) -> Result<[u8; 3]> {
    bus.reply(&READ_ID)
}

/// How many bytes of a read into `buffer` really come from the idle chip. Its status repeats for as
/// long as it is read, and shows WEL first set and then clear, which no stale bytes can.
pub fn longest_read(bus: &mut impl Bus, buffer: &mut [u8]) -> Result<usize> {
    let mut longest = buffer.len();
    for (command, wel) in [(WRITE_ENABLE, WEL), (WRITE_DISABLE, 0)] {
        bus.send(command)?;
        bus.read_whole(&READ_STATUS, buffer)?;
        let wrong = buffer.iter().position(|byte| byte & (WEL | BUSY) != wel);
        longest = longest.min(wrong.unwrap_or(longest));
    }
    Ok(longest)
}

impl<B: Bus> Nor<B> {
    /// From now on a change of the range leaves the WP# guard as it is, and is not stored if the
    /// chip can do without.
    pub(in crate::flash) fn change_range_only(&mut self) {
        self.guard = Guard::Always;
        self.volatile_locks = self.link.part.status.has_volatile_write;
    }
}
