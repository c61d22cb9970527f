// SPDX-License-Identifier: GPL-2.0

//! What the host does on the wire between a fall and the next rise of chip select.

use super::{Clock, Nanos};

/// How many data lines carry a phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lanes {
    /// IO0 towards the chip, IO1 from it.
    One = 1,
    /// IO1 (the higher bit) and IO0.
    Two = 2,
    /// IO3 (the highest bit) to IO0.
    Four = 4,
}

impl Lanes {
    /// The most bytes whose clocks fit in a `u32`.
    const MAX_BYTES: usize = (u32::MAX / u8::BITS) as usize;

    /// `count` lanes, if a chip can have that many.
    pub fn from_count(count: u8) -> Option<Self> {
        match count {
            1 => Some(Self::One),
            2 => Some(Self::Two),
            4 => Some(Self::Four),
            _ => None,
        }
    }

    /// The number of lanes, which is the number of bits a clock.
    pub const fn count(self) -> u32 {
        self as u32
    }

    /// The clocks that `bytes` bytes take.
    pub fn clocks(self, bytes: usize) -> u32 {
        (bytes.min(Self::MAX_BYTES) as u32) << self.byte_shift()
    }

    /// The whole bytes that `clocks` clocks carry.
    pub const fn bytes(self, clocks: u32) -> usize {
        (clocks >> self.byte_shift()) as usize
    }

    /// Whether `clocks` clocks end on the edge of a byte.
    pub const fn is_whole_bytes(self, clocks: u32) -> bool {
        clocks & ((1 << self.byte_shift()) - 1) == 0
    }

    /// The binary logarithm of the clocks in a byte.
    const fn byte_shift(self) -> u32 {
        3 - (self.count() >> 1)
    }
}

/// What the host does during a phase.
#[derive(Debug)]
pub enum Data<'a> {
    /// It sends these bytes.
    Out(&'a [u8]),
    /// It receives. On one lane it holds IO0 low meanwhile.
    In(&'a mut [u8]),
    /// It sends and receives as many bytes at once, which takes [`Lanes::One`].
    Duplex(&'a [u8], &'a mut [u8]),
    /// It holds the lanes low for this many clocks.
    Dummy(u32),
}

/// A run of clocks in which the host does one thing. It may be empty.
#[derive(Debug)]
pub struct Phase<'a> {
    /// The lines in use.
    pub lanes: Lanes,
    /// What they carry.
    pub data: Data<'a>,
    clocks: u32,
}

impl<'a> Phase<'a> {
    /// A phase that carries `data` on `lanes`.
    #[inline]
    pub fn new(lanes: Lanes, data: Data<'a>) -> Self {
        let clocks = match &data {
            Data::Out(bytes) | Data::Duplex(bytes, _) => lanes.clocks(bytes.len()),
            Data::In(bytes) => lanes.clocks(bytes.len()),
            Data::Dummy(clocks) => *clocks,
        };
        Self {
            lanes,
            data,
            clocks,
        }
    }

    /// Its length in clocks.
    #[inline]
    pub fn clocks(&self) -> u32 {
        self.clocks
    }

    /// Drops all but the first `clocks` clocks, or the whole bytes among them.
    fn truncate(&mut self, clocks: u32) {
        let len = self.lanes.bytes(clocks.min(self.clocks));
        let sent = |bytes: &'a [u8]| bytes.get(..len).unwrap_or_default();
        let received = |bytes: &'a mut [u8]| bytes.get_mut(..len).unwrap_or_default();
        let data = match core::mem::replace(&mut self.data, Data::Dummy(0)) {
            Data::Out(out) => Data::Out(sent(out)),
            Data::In(into) => Data::In(received(into)),
            Data::Duplex(out, into) => Data::Duplex(sent(out), received(into)),
            Data::Dummy(_) => Data::Dummy(self.lanes.clocks(len)),
        };
        *self = Self::new(self.lanes, data);
    }

    /// The bytes that the host sends, if any.
    pub(super) fn sent(&self) -> Option<&[u8]> {
        match &self.data {
            Data::Out(bytes) | Data::Duplex(bytes, _) => Some(bytes),
            Data::In(_) | Data::Dummy(_) => None,
        }
    }

    /// The buffer that the host receives into, if any.
    pub(super) fn received(&mut self) -> Option<&mut [u8]> {
        match &mut self.data {
            Data::In(bytes) | Data::Duplex(_, bytes) => Some(bytes),
            Data::Out(_) | Data::Dummy(_) => None,
        }
    }

    /// Makes the host receive nothing but `byte`.
    #[inline]
    pub(super) fn receive_only(&mut self, byte: u8) {
        match self.received() {
            // Avoids a `memset` call, which is slow next to the wire time of a status poll.
            Some([only]) => *only = byte,
            Some(buffer) => buffer.fill(byte),
            None => {}
        }
    }
}

/// Everything between a fall and the next rise of chip select.
#[derive(Debug)]
pub struct Transaction<'a, 'data> {
    /// The rate of the serial clock.
    pub clock: Clock,
    /// When chip select falls.
    pub start: Nanos,
    /// The phases, in order.
    pub phases: &'a mut [Phase<'data>],
}

impl Transaction<'_, '_> {
    /// Its length in clocks.
    pub fn clocks(&self) -> u32 {
        let lengths = self.phases.iter().map(Phase::clocks);
        lengths.fold(0, u32::saturating_add)
    }

    /// When chip select rises.
    pub fn end(&self) -> Nanos {
        self.start
            .saturating_add(self.clock.duration(self.clocks()))
    }

    /// Makes chip select rise at the last edge of a byte within `clocks` clocks.
    pub(super) fn truncate(&mut self, mut clocks: u32) {
        for phase in self.phases.iter_mut() {
            let planned = phase.clocks();
            phase.truncate(clocks);
            clocks = clocks.saturating_sub(planned);
        }
    }

    /// Makes the host receive nothing but `byte`.
    pub(super) fn receive_only(&mut self, byte: u8) {
        for phase in self.phases.iter_mut() {
            phase.receive_only(byte);
        }
    }
}
