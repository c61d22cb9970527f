// SPDX-License-Identifier: GPL-2.0

//! What the protocols need of the system: SPI memory operations, time, memory and a log.

use super::{bytes, error::ensure, event::Event, nand::host_engine::HostEngine, Error, Result};
use core::{fmt, ops::DerefMut};

/// Which way an operation's data goes.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Direction {
    /// From the chip.
    In,
    /// To the chip.
    Out,
}

/// One transaction, less its data. The opcode always takes one lane.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Op {
    /// The first byte sent, which selects the command.
    pub opcode: u8,
    /// Sent most significant byte first.
    pub address: u64,
    /// How many bytes of `address` are sent.
    pub address_bytes: u8,
    /// Lanes of the address and of the dummy bytes.
    pub address_lanes: u8,
    /// Bytes between address and data whose value is up to the controller.
    pub dummy_bytes: u8,
    /// Bus width of the data phase: 1, 2 or 4.
    pub data_lanes: u8,
    /// Whether the data passes through the controller's ECC engine.
    pub ecc: bool,
}

impl Op {
    /// An opcode alone, with any data on one lane.
    pub const fn new(opcode: u8) -> Self {
        Self {
            opcode,
            address: 0,
            address_bytes: 0,
            address_lanes: 1,
            dummy_bytes: 0,
            data_lanes: 1,
            ecc: false,
        }
    }

    /// Adds an address of `count` bytes.
    pub const fn address_bytes(mut self, count: u8) -> Self {
        self.address_bytes = count;
        self
    }

    /// Adds `count` dummy bytes.
    pub const fn dummy_bytes(mut self, count: u8) -> Self {
        self.dummy_bytes = count;
        self
    }

    /// Puts the address and dummy bytes on `lanes` lanes.
    pub const fn address_lanes(mut self, lanes: u8) -> Self {
        self.address_lanes = lanes;
        self
    }

    /// Puts the data on `lanes` lanes.
    pub const fn data_lanes(mut self, lanes: u8) -> Self {
        self.data_lanes = lanes;
        self
    }

    /// The same operation on another address.
    pub const fn at(mut self, address: u32) -> Self {
        self.address = address as u64;
        self
    }

    /// Whether WP# and HOLD# carry data.
    pub const fn is_quad(&self) -> bool {
        self.data_lanes == 4
    }
}

/// Lanes of opcode, address and data, then the opcode: `1-4-4 0xeb`.
impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (address, data) = (self.address_lanes, self.data_lanes);
        write!(f, "1-{address}-{data} {:#04x}", self.opcode)
    }
}

/// One chip select of a SPI controller, and the system around it.
pub trait Bus {
    /// Memory from [`Bus::allocate`].
    type Buffer: DerefMut<Target = [u8]>;

    /// Memory from [`Bus::boxed`].
    type Box<T>: DerefMut<Target = T>;

    /// An ECC engine that the system can give a NAND.
    type Engine: HostEngine;

    /// Makes a value on the heap. The memory comes first, so that the value need not wait on the
    /// stack, of which 32-bit ARM has 8 KiB in all. Only called while probing.
    fn boxed<T>(make: impl FnOnce() -> T) -> Result<Self::Box<T>>;

    /// Returns `len` zero bytes. Only called while probing.
    fn allocate(&self, len: usize) -> Result<Self::Buffer>;

    /// Whether wiring and controller can carry `op` with data in that direction.
    fn supports(&self, op: &Op, direction: Direction) -> bool;

    /// How many of `len` data bytes fit into one `op`.
    fn max_len(&self, op: &Op, direction: Direction, len: usize) -> Result<usize>;

    /// Runs an operation without data.
    fn command(&mut self, op: &Op) -> Result;

    /// Runs one operation and returns how much of `data` it filled.
    fn read(&mut self, op: &Op, data: &mut [u8]) -> Result<usize>;

    /// Runs one operation and returns how much of `data` it sent.
    fn write(&mut self, op: &Op, data: &[u8]) -> Result<usize>;

    /// Asks for `op` on addresses below `size` to go through the controller's direct mapping from
    /// now on, if it has one, in place of any earlier one in that direction.
    fn map(&mut self, op: &Op, direction: Direction, size: u32) -> Result;

    /// Whether operations go out as ordinary SPI messages, whose dummy bytes are all ones.
    fn is_plain_spi(&self) -> bool;

    /// Lets the controller repeat `op` until the `busy` bits of its one-byte reply are clear or
    /// `timeout_us` has passed. Returns false, at once, if it cannot.
    fn poll(&mut self, op: &Op, busy: u8, timeout_us: u32) -> Result<bool>;

    /// The SPI mode, 0 to 3.
    fn spi_mode(&self) -> u8;

    /// Runs at the board's clock rate or at `max_hz`, whichever is lower, and returns that rate.
    fn limit_clock(&mut self, max_hz: u32) -> Result<u32>;

    /// From now on, keeps chip select high for a microsecond or more before each operation.
    fn space_operations(&mut self) {}

    /// Microseconds on a monotonic clock.
    fn now_us(&self) -> u64;

    /// Waits for at least `us` microseconds.
    fn sleep_us(&mut self, us: u32);

    /// Logs one line about this chip.
    fn warn(&self, message: fmt::Arguments<'_>);

    /// Logs a line that each request could bring again, within a rate limit if the log has one.
    fn warn_limited(&self, message: fmt::Arguments<'_>) {
        self.warn(message);
    }

    /// Reports something that bears on the chip's health.
    fn note(&self, _event: Event) {}

    /// Whether probe and recovery have to do without writing a non-volatile register.
    fn is_read_only(&self) -> bool {
        false
    }

    /// Whether the user has asked for bad-block marks to be ignored, so as to erase wrong ones.
    fn ignores_marks(&self) -> bool {
        false
    }
}

/// Transfers built from the operations of a [`Bus`].
pub(super) trait Transfers: Bus {
    /// Sends an opcode alone.
    fn send(&mut self, opcode: u8) -> Result {
        self.command(&Op::new(opcode))
    }

    /// Reads a reply that cannot be fetched in parts.
    fn read_whole(&mut self, op: &Op, data: &mut [u8]) -> Result {
        ensure(self.read(op, data)? == data.len(), Error::Bus)
    }

    /// Reads a reply of a few bytes.
    fn reply<const N: usize>(&mut self, op: &Op) -> Result<[u8; N]> {
        let mut reply = [0; N];
        self.read_whole(op, &mut reply)?;
        Ok(reply)
    }

    /// Reads a one-byte register.
    fn register(&mut self, op: &Op) -> Result<u8> {
        self.reply(op).map(u8::from_be_bytes)
    }

    /// Sends data that cannot be sent in parts.
    fn write_whole(&mut self, op: &Op, data: &[u8]) -> Result {
        ensure(self.write(op, data)? == data.len(), Error::Bus)
    }

    /// Fills some of `data`, splits that off and returns it.
    fn read_some<'a>(&mut self, op: &Op, data: &mut &'a mut [u8]) -> Result<&'a [u8]> {
        let count = moved(self.read(op, data)?)?;
        Ok(bytes::take_mut(data, count))
    }

    /// Sends some of `data`, splits that off and returns its length.
    fn write_some(&mut self, op: &Op, data: &mut &[u8]) -> Result<u32> {
        let count = moved(self.write(op, data)?)?;
        Ok(bytes::len(bytes::take(data, count)))
    }

    /// Reports that the controller can carry none of the chip's commands for some job.
    fn refuse_controller(&self) -> Error {
        self.warn(format_args!(
            "the controller cannot carry this chip's commands"
        ));
        Error::Unsupported
    }

    /// Fails unless the SPI mode is in `allowed`. `names` spells those modes out for the log.
    fn require_spi_mode(&self, allowed: &[u8], names: &str) -> Result {
        let mode = self.spi_mode();
        if !allowed.contains(&mode) {
            self.warn(format_args!(
                "SPI mode {mode} is not supported: the chip needs {names}; check spi-cpol and spi-cpha"
            ));
            return Err(Error::Invalid);
        }
        Ok(())
    }
}

impl<B: Bus> Transfers for B {}

/// Fails on a transfer of zero bytes, which would keep the caller's loop going for ever.
fn moved(count: usize) -> Result<u32> {
    u32::try_from(count)
        .ok()
        .filter(|&count| count > 0)
        .ok_or(Error::Bus)
}
