// SPDX-License-Identifier: GPL-2.0

//! What the tool needs of the system: plain SPI messages and time.

use std::io;

/// What the board allows.
#[derive(Clone, Copy, Debug)]
pub struct Wiring {
    /// The fastest clock.
    pub hz: u32,
    /// The SPI mode, 0 to 3.
    pub spi_mode: u8,
    /// The data lines towards the chip: 1, 2 or 4.
    pub tx_lanes: u8,
    /// The data lines from the chip.
    pub rx_lanes: u8,
    /// The size of each of spidev's two buffers, of which one holds all that a message sends and
    /// the other all that it receives.
    pub buffer_len: usize,
}

/// One part of a message, with its number of lanes.
#[derive(Debug)]
pub enum Transfer<'a> {
    /// To the chip.
    Send(&'a [u8], u8),
    /// From the chip.
    Receive(&'a mut [u8], u8),
}

/// One chip select of a SPI controller.
pub trait Port {
    /// What the board allows.
    fn wiring(&self) -> Wiring;

    /// Runs up to three transfers while chip select is low.
    fn run(&self, hz: u32, transfers: &mut [Transfer<'_>]) -> io::Result<()>;

    /// Microseconds on a monotonic clock.
    fn now_us(&self) -> u64;

    /// Waits for at least `us` microseconds.
    fn sleep_us(&self, us: u32);
}
