// SPDX-License-Identifier: GPL-2.0

//! The protocols' bus, on plain SPI messages.

use crate::flash::{
    self,
    bus::{Direction, Op},
    nand::host_engine::NoEngine,
    Bus,
};
use crate::port::{Port, Transfer, Wiring};
use std::{
    cell::{Cell, RefCell},
    fmt, io,
    rc::Rc,
};

/// spidev rounds each transfer up to the DMA alignment, which is at most this.
const ALIGNMENT: usize = 128;
/// The opcode, the longest address and the most dummy bytes.
const LONGEST_HEADER: usize = 64;

struct Shared {
    port: Rc<dyn Port>,
    wiring: Wiring,
    is_read_only: bool,
    hz: Cell<u32>,
    longest: Cell<usize>,
    spaces_operations: Cell<bool>,
    log: RefCell<Vec<String>>,
    last_error: RefCell<Option<io::Error>>,
}

/// All clones are the same bus, so that the tool can reach the one that it has given a protocol.
#[derive(Clone)]
pub(crate) struct MessageBus(Rc<Shared>);

impl MessageBus {
    pub(crate) fn new(port: Rc<dyn Port>, is_read_only: bool) -> Self {
        let wiring = port.wiring();
        Self(Rc::new(Shared {
            port,
            wiring,
            is_read_only,
            hz: Cell::new(wiring.hz),
            longest: Cell::new(usize::MAX),
            spaces_operations: Cell::new(false),
            log: RefCell::default(),
            last_error: RefCell::default(),
        }))
    }

    pub(crate) fn hz(&self) -> u32 {
        self.0.hz.get()
    }

    /// The most data bytes that one read moves.
    pub(crate) fn longest(&self) -> usize {
        self.room(Direction::In)
    }

    /// Keeps the data of each operation to `len` bytes, in place of any earlier limit.
    pub(crate) fn limit_length(&self, len: usize) {
        self.0.longest.set(len);
    }

    /// The lines that the protocol has logged since the last call.
    pub(crate) fn take_log(&self) -> Vec<String> {
        self.0.log.take()
    }

    /// Why the last transfer that failed did so.
    pub(crate) fn take_error(&self) -> Option<io::Error> {
        self.0.last_error.take()
    }

    fn room(&self, direction: Direction) -> usize {
        let whole = self.0.wiring.buffer_len / ALIGNMENT * ALIGNMENT;
        let room = match direction {
            Direction::In => whole,
            // The opcode and the address may be a transfer each.
            Direction::Out => whole.saturating_sub(2 * ALIGNMENT),
        };
        room.max(ALIGNMENT).min(self.0.longest.get())
    }

    fn run(&self, op: &Op, data: Option<Transfer<'_>>) -> flash::Result {
        let address = op.address.to_be_bytes();
        let unsent = address.len().checked_sub(op.address_bytes.into());
        let address = &address[unsent.ok_or(flash::Error::Invalid)?..];
        // Dummy bytes are all ones, as on the kernel's path for plain controllers.
        let mut header = [u8::MAX; LONGEST_HEADER];
        header[0] = op.opcode;
        header[1..=address.len()].copy_from_slice(address);
        let header = header.get(..=address.len() + usize::from(op.dummy_bytes));
        let header = header.ok_or(flash::Error::Invalid)?;

        let (narrow, wide) = header.split_at(match op.address_lanes {
            1 => header.len(),
            _ => 1,
        });
        let first = Transfer::Send(narrow, 1);
        let second = (!wide.is_empty()).then_some(Transfer::Send(wide, op.address_lanes));
        let Shared { port, hz, .. } = &*self.0;
        if self.0.spaces_operations.get() {
            port.sleep_us(1);
        }
        match (second, data) {
            (None, None) => port.run(hz.get(), &mut [first]),
            (Some(last), None) | (None, Some(last)) => port.run(hz.get(), &mut [first, last]),
            (Some(second), Some(last)) => port.run(hz.get(), &mut [first, second, last]),
        }
        .map_err(|error| {
            self.0.last_error.replace(Some(error));
            flash::Error::Bus
        })
    }
}

impl Bus for MessageBus {
    type Buffer = Vec<u8>;
    type Box<T> = Box<T>;
    type Engine = NoEngine;

    fn boxed<T>(make: impl FnOnce() -> T) -> flash::Result<Box<T>> {
        Ok(Box::new(make()))
    }

    fn allocate(&self, len: usize) -> flash::Result<Vec<u8>> {
        Ok(vec![0; len])
    }

    fn supports(&self, op: &Op, direction: Direction) -> bool {
        let wiring = &self.0.wiring;
        let data_lanes = match direction {
            Direction::In => wiring.rx_lanes,
            Direction::Out => wiring.tx_lanes,
        };
        op.data_lanes <= data_lanes && op.address_lanes <= wiring.tx_lanes
    }

    fn max_len(&self, _op: &Op, direction: Direction, len: usize) -> flash::Result<usize> {
        Ok(len.min(self.room(direction)))
    }

    fn command(&mut self, op: &Op) -> flash::Result {
        self.run(op, None)
    }

    fn read(&mut self, op: &Op, data: &mut [u8]) -> flash::Result<usize> {
        let len = self.max_len(op, Direction::In, data.len())?;
        self.run(op, Some(Transfer::Receive(&mut data[..len], op.data_lanes)))?;
        Ok(len)
    }

    fn write(&mut self, op: &Op, data: &[u8]) -> flash::Result<usize> {
        let len = self.max_len(op, Direction::Out, data.len())?;
        self.run(op, Some(Transfer::Send(&data[..len], op.data_lanes)))?;
        Ok(len)
    }

    fn map(&mut self, _op: &Op, _direction: Direction, _size: u32) -> flash::Result {
        Ok(())
    }

    fn is_plain_spi(&self) -> bool {
        true
    }

    fn poll(&mut self, _op: &Op, _busy: u8, _timeout_us: u32) -> flash::Result<bool> {
        Ok(false)
    }

    fn spi_mode(&self) -> u8 {
        self.0.wiring.spi_mode
    }

    fn limit_clock(&mut self, max_hz: u32) -> flash::Result<u32> {
        self.0.hz.set(self.0.wiring.hz.min(max_hz));
        Ok(self.hz())
    }

    fn space_operations(&mut self) {
        self.0.spaces_operations.set(true);
    }

    fn now_us(&self) -> u64 {
        self.0.port.now_us()
    }

    fn sleep_us(&mut self, us: u32) {
        self.0.port.sleep_us(us);
    }

    fn warn(&self, message: fmt::Arguments<'_>) {
        self.0.log.borrow_mut().push(message.to_string());
    }

    fn is_read_only(&self) -> bool {
        self.0.is_read_only
    }
}
