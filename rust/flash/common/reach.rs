// SPDX-License-Identifier: GPL-2.0

//! Showing the bus whether its controller cuts transfers short, before anything is written.

use super::Flash;
use crate::flash::{Bus, Result};

impl<B: Bus> Flash<B> {
    /// Reads as much at once as a program can send. Only a read shows where a controller of
    /// ordinary messages cuts a transfer; the bus then fails that read, and keeps to the limit.
    pub(super) fn try_longest_transfer(&mut self) -> Result {
        let spare = self.info.oob.map_or(0, |oob| oob.size);
        let len = self.info.page_size.saturating_add(spare);
        let protocol = self.protocol.get();
        let op = protocol.status_read();
        let bus = protocol.bus_mut();
        match op {
            Some(op) if bus.is_plain_spi() => {
                let mut reply = bus.allocate(len as usize)?;
                bus.read(&op, &mut reply).map(drop)
            }
            _ => Ok(()),
        }
    }
}
