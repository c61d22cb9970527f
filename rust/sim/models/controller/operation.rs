// SPDX-License-Identifier: GPL-2.0

//! A memory operation, and the pins through which an imitation sends its version of it.

use crate::models::{BusError, Chip, Clock, Data, Lanes, Nanos, Phase, Socket, Transaction};

/// How long chip select stays high between two transactions of one operation.
const DESELECT_TIME: Nanos = 100;
/// The opcode, the longest address, and more dummy bytes than any chip has.
const MAX_HEADER_BYTES: usize = 32;

/// An operation without its data. The opcode takes one lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The command byte, which is sent first.
    pub opcode: u8,
    /// Its low `address_bytes` bytes are sent, the highest first.
    pub address: u64,
    /// The length of the address, from 0 (no address phase) to 8.
    pub address_bytes: u8,
    /// The lanes of the address and of the dummy bytes.
    pub address_lanes: Lanes,
    /// The bytes between address and data.
    pub dummy_bytes: u8,
    /// How many data lines the driver asked for in the data phase.
    pub data_lanes: Lanes,
    /// Whether the data is to pass through the controller's ECC engine.
    pub ecc: bool,
    /// Whether it is an access to a direct mapping.
    pub mapped: bool,
    /// Whether the data's buffer starts at a multiple of four bytes.
    pub aligned_buffer: bool,
}

impl Header {
    pub(super) fn dummy_clocks(&self) -> u32 {
        self.address_lanes.clocks(self.dummy_bytes.into())
    }

    /// The same operation, `offset` bytes further on.
    pub(super) fn advanced(mut self, offset: usize) -> Self {
        self.address = self.address.wrapping_add(offset as u64);
        self
    }

    /// The same operation through an address register of 32 bits.
    pub(super) fn with_32_bit_address(mut self) -> Self {
        self.address &= u64::from(u32::MAX);
        self
    }

    pub(super) fn on_one_lane(mut self) -> Self {
        (self.address_lanes, self.data_lanes) = (Lanes::One, Lanes::One);
        self
    }

    /// The opcode alone, in an operation that is otherwise the same.
    pub(super) fn bare(mut self, opcode: u8) -> Self {
        (self.opcode, self.address_bytes, self.dummy_bytes) = (opcode, 0, 0);
        self.on_one_lane()
    }

    /// The opcode, the address and the dummy bytes, for a controller that sends them as bytes.
    pub(super) fn bytes(&self, dummy: u8) -> Result<HeaderBytes, BusError> {
        let address = self.address.to_be_bytes();
        let unsent = address.len().checked_sub(self.address_bytes.into());
        let address = address.iter().skip(unsent.ok_or(BusError::Refused)?);
        let len = 1 + address.len() + usize::from(self.dummy_bytes);
        let mut bytes = [dummy; MAX_HEADER_BYTES];
        let sent = bytes.get_mut(..len).ok_or(BusError::Refused)?;
        for (byte, value) in sent
            .iter_mut()
            .zip([&self.opcode].into_iter().chain(address))
        {
            *byte = *value;
        }
        Ok(HeaderBytes { bytes, len })
    }
}

pub(super) struct HeaderBytes {
    bytes: [u8; MAX_HEADER_BYTES],
    pub(super) len: usize,
}

impl HeaderBytes {
    /// The first `count` bytes, and the rest.
    pub(super) fn split(&self, count: usize) -> (&[u8], &[u8]) {
        let bytes = self.bytes.get(..self.len).unwrap_or_default();
        bytes.split_at(count.min(bytes.len()))
    }
}

/// The data of an operation.
#[derive(Debug)]
pub enum Payload<'a> {
    /// To be filled from the chip.
    In(&'a mut [u8]),
    /// To be sent. Empty if the operation has no data.
    Out(&'a [u8]),
}

impl<'a> Payload<'a> {
    pub(super) const NONE: Self = Self::Out(&[]);

    pub(super) fn len(&self) -> usize {
        match self {
            Self::In(bytes) => bytes.len(),
            Self::Out(bytes) => bytes.len(),
        }
    }

    /// The first `count` bytes, and the rest.
    pub(super) fn split(self, count: usize) -> (Self, Self) {
        let count = count.min(self.len());
        match self {
            Self::In(bytes) => {
                let (first, rest) = bytes.split_at_mut(count);
                (Self::In(first), Self::In(rest))
            }
            Self::Out(bytes) => {
                let (first, rest) = bytes.split_at(count);
                (Self::Out(first), Self::Out(rest))
            }
        }
    }

    pub(super) fn on(self, lanes: Lanes) -> Phase<'a> {
        match self {
            Self::In(bytes) => Phase::new(lanes, Data::In(bytes)),
            Self::Out(bytes) => Phase::new(lanes, Data::Out(bytes)),
        }
    }
}

/// A socket with any kind of chip.
pub trait Wired {
    /// Runs a transaction, which the controller has `altered` or not.
    fn run(&mut self, transaction: &mut Transaction<'_, '_>, altered: bool)
        -> Result<(), BusError>;
}

impl<C: Chip + ?Sized> Wired for &mut Socket<C> {
    fn run(
        &mut self,
        transaction: &mut Transaction<'_, '_>,
        altered: bool,
    ) -> Result<(), BusError> {
        self.env.blames_controller = altered;
        let result = self.transfer(transaction);
        self.env.blames_controller = false;
        result
    }
}

/// The wires to one chip, for the length of one operation.
pub struct Pins<'a> {
    socket: &'a mut dyn Wired,
    clock: Clock,
    /// When the next transaction starts.
    now: Nanos,
    /// Whether the wire has departed from what the driver asked for.
    altered: bool,
}

impl<'a> Pins<'a> {
    /// Pins for an operation that begins at `start`.
    pub fn new(socket: &'a mut dyn Wired, clock: Clock, start: Nanos) -> Self {
        Self {
            socket,
            clock,
            now: start,
            altered: false,
        }
    }

    /// When all that was sent is over.
    pub fn end(&self) -> Nanos {
        self.now
    }

    /// Notes that the controller departs from the operation, if `altered`. The driver could not
    /// have known, so what the chip objects to from here on counts as the controller's violation.
    pub(super) fn alter_if(&mut self, altered: bool) {
        self.altered |= altered;
    }

    /// Leaves the wires idle for `time`.
    pub(super) fn pause(&mut self, time: Nanos) {
        self.now = self.now.saturating_add(time);
    }

    /// Sends `sent` in place of the `asked` header, with the lines low in dummy clocks.
    pub(super) fn send_as(
        &mut self,
        asked: Header,
        sent: Header,
        payload: Payload<'_>,
    ) -> Result<(), BusError> {
        self.alter_if(sent != asked);
        let bytes = Header {
            dummy_bytes: 0,
            ..sent
        }
        .bytes(0)?;
        let (opcode, address) = bytes.split(1);
        self.run(&mut [
            Phase::new(Lanes::One, Data::Out(opcode)),
            Phase::new(sent.address_lanes, Data::Out(address)),
            Phase::new(sent.address_lanes, Data::Dummy(sent.dummy_clocks())),
            payload.on(sent.data_lanes),
        ])
    }

    /// Like [`Self::send_as`], but starts anew at the next address after each `len` bytes read.
    pub(super) fn read_in_pieces(
        &mut self,
        asked: Header,
        sent: Header,
        bytes: &mut [u8],
        len: usize,
    ) -> Result<(), BusError> {
        for (index, piece) in bytes.chunks_mut(len).enumerate() {
            self.send_as(asked, sent.advanced(index * len), Payload::In(piece))?;
        }
        Ok(())
    }

    pub(super) fn run(&mut self, phases: &mut [Phase<'_>]) -> Result<(), BusError> {
        let mut transaction = Transaction {
            clock: self.clock,
            start: self.now,
            phases,
        };
        let result = self.socket.run(&mut transaction, self.altered);
        self.now = transaction.end().saturating_add(DESELECT_TIME);
        result
    }
}
