// SPDX-License-Identifier: GPL-2.0

//! The controller: puts the SPI core's requests on the wire, within its limits.

use crate::limits::{Limits, Rate, MAX_ADDRESS_BYTES};
use crate::linux::controller::{Buffer, Controller, Operation, Target, Transfer};
use crate::linux::spi::{Op, Poll};
use crate::linux::time::{now_ns, sleep_us};
use crate::linux::{memory::dma_can_read, prelude::*};
use crate::models::controller::{Header, Payload};
use crate::models::{millis, Clock, Data, Lanes, Nanos, Phase, Transaction, Violation};
use crate::slot::{Route, Slot};
use core::mem::align_of;
use core::sync::atomic::{AtomicBool, Ordering};

/// The SPI modes in which a chip samples its input on the rising edge, as all of these do.
const CHIP_MODES: [u8; 2] = [0, 3];

/// The slots, by chip select.
pub(crate) type Slots = [Option<Arc<Slot>>; Slot::MAX_COUNT as usize];

pub(crate) struct Bus {
    limits: Limits,
    slots: Slots,
    suspended: AtomicBool,
}

impl Bus {
    pub(crate) fn new(limits: Limits, slots: Slots) -> Self {
        Self {
            limits,
            slots,
            suspended: AtomicBool::new(false),
        }
    }

    pub(crate) fn slots(&self) -> impl Iterator<Item = &Arc<Slot>> {
        self.slots.iter().flatten()
    }

    #[inline]
    pub(crate) fn slot(&self, chip_select: usize) -> Result<&Slot> {
        self.slots
            .get(chip_select)
            .and_then(Option::as_deref)
            .ok_or(ENODEV)
    }

    pub(crate) fn suspend(&self) {
        self.suspended.store(true, Ordering::Relaxed);
        self.slots().for_each(|slot| slot.suspend());
    }

    pub(crate) fn resume(&self) {
        self.slots().for_each(|slot| slot.resume());
        self.suspended.store(false, Ordering::Relaxed);
    }

    /// The slot that `target` selects, if a transaction that starts with `opcode` may go to it.
    #[inline]
    fn select(&self, target: Target, opcode: u8) -> Result<&Slot> {
        let slot = self.slot(target.chip_select.into())?;
        let reason = if self.suspended.load(Ordering::Relaxed) {
            "the controller is suspended"
        } else if !CHIP_MODES.contains(&target.mode) {
            "SPI mode 1 or 2"
        } else {
            return Ok(slot);
        };
        Err(slot.refuse(Violation { opcode, reason }))
    }

    /// The clock that `slot` gets when `target` asks for one.
    #[inline]
    fn clock(&self, slot: &Slot, target: Target) -> Clock {
        Clock::new(match self.limits.rate {
            Rate::Asked => target.hz,
            Rate::Fixed(hz) => hz,
            Rate::First => slot.first_rate(target.hz),
        })
    }

    /// Runs `operation`, timed from `start`, so that the checks here count towards its wire time.
    #[inline]
    fn run(&self, operation: &mut Operation<'_>, start: Nanos, route: Route) -> Result {
        let Operation { target, op, .. } = *operation;
        let slot = self.select(target, op.opcode)?;
        if !operation.buffer.is_empty() && !dma_can_read(&operation.buffer) {
            let (opcode, reason) = (op.opcode, "a buffer unfit for DMA");
            return Err(slot.refuse(Violation { opcode, reason }));
        }

        let clock = self.clock(slot, target);
        if self.limits.imitation.is_some() {
            let header = Header {
                mapped: operation.mapped,
                aligned_buffer: operation.buffer.as_ptr() as usize & (align_of::<u32>() - 1) == 0,
                ..header(&op)
            };
            let payload = match &mut operation.buffer {
                Buffer::In(bytes) => Payload::In(bytes),
                Buffer::Out(bytes) => Payload::Out(bytes),
            };
            return slot.imitate(header, payload, clock, route);
        }

        let opcode = [op.opcode];
        let address = op.address.to_be_bytes();
        let unsent = MAX_ADDRESS_BYTES.checked_sub(op.address_bytes);
        let address = address.get(unsent.ok_or(EINVAL)?.into()..).ok_or(EINVAL)?;

        let mut phases = Phases::new();
        phases.push(1, Data::Out(&opcode))?;
        if !address.is_empty() {
            phases.push(op.address_lanes, Data::Out(address))?;
        }
        if op.dummy_bytes > 0 {
            let lanes = Lanes::from_count(op.dummy_lanes).ok_or(EINVAL)?;
            let clocks = lanes.clocks(op.dummy_bytes.into());
            phases.push(op.dummy_lanes, Data::Dummy(clocks))?;
        }
        match &mut operation.buffer {
            Buffer::Out([]) => {}
            Buffer::Out(bytes) => phases.push(op.data_lanes, Data::Out(bytes))?,
            Buffer::In(bytes) => phases.push(op.data_lanes, Data::In(bytes))?,
        }
        slot.transfer(&mut phases.at(start, clock), route)
    }
}

impl Controller for Bus {
    fn supports(&self, op: &Op, len: usize) -> bool {
        let limits = &self.limits;
        op.address_bytes <= limits.address_bytes
            && (op.address_bytes == 0 || op.address_lanes <= limits.address_lanes)
            && (op.dummy_bytes == 0 || op.dummy_lanes <= limits.address_lanes)
            && len <= limits.data_bytes
            && limits
                .imitation
                .iter()
                .all(|real| real.supports(&header(op)))
    }

    fn max_len(&self, target: Target, op: &Op) -> usize {
        let imitated = self.limits.imitation.and_then(|_| {
            let slot = self.slot(target.chip_select.into()).ok()?;
            slot.with_engine(|engine| engine.max_len(&header(op)))
        });
        self.limits.data_bytes.min(imitated.unwrap_or(usize::MAX))
    }

    fn execute(&self, operation: &mut Operation<'_>) -> Result {
        let route = match operation.mapped {
            true => Route::DirectMapping,
            false => Route::Ordinary,
        };
        self.run(operation, now_ns(), route)
    }

    fn poll(&self, operation: &mut Operation<'_>, poll: &Poll) -> Result {
        sleep_us(poll.initial_delay_us);
        let deadline = now_ns().saturating_add(millis(poll.timeout_ms.into()));
        loop {
            let start = now_ns();
            self.run(operation, start, Route::StatusPolling)?;
            let status = match *operation.buffer {
                [only] => u16::from(only),
                [high, low] => u16::from_be_bytes([high, low]),
                _ => return Err(EINVAL),
            };
            if status & poll.mask == poll.expected {
                return Ok(());
            }
            if start >= deadline {
                return Err(ETIMEDOUT);
            }
            sleep_us(poll.interval_us);
        }
    }

    fn transfer(&self, target: Target, transfers: &mut [Transfer<'_>]) -> Result {
        let start = now_ns();
        let opcode = transfers.first().and_then(|first| first.sent?.first());
        let slot = self.select(target, opcode.copied().unwrap_or(0))?;

        let mut phases = Phases::new();
        for transfer in transfers {
            let len = transfer.len.min(self.limits.moved_bytes);
            let sent = transfer.sent.and_then(|sent| sent.get(..len));
            let received = transfer.received.as_deref_mut();
            let data = match (sent, received.and_then(|received| received.get_mut(..len))) {
                (Some(sent), Some(received)) => Data::Duplex(sent, received),
                (Some(sent), None) => Data::Out(sent),
                (None, Some(received)) => Data::In(received),
                (None, None) => Data::Dummy(Lanes::One.clocks(len)),
            };
            phases.push(transfer.lanes, data)?;
        }
        slot.transfer(
            &mut phases.at(start, self.clock(slot, target)),
            Route::Ordinary,
        )
    }
}

/// `op` for an imitated controller. A phase without bytes has no lanes, and counts as one.
fn header(op: &Op) -> Header {
    let lanes = |count| Lanes::from_count(count).unwrap_or(Lanes::One);
    Header {
        opcode: op.opcode,
        address: op.address,
        address_bytes: op.address_bytes,
        address_lanes: lanes(op.address_lanes.max(op.dummy_lanes)),
        dummy_bytes: op.dummy_bytes,
        data_lanes: lanes(op.data_lanes),
        ecc: op.ecc,
        mapped: false,
        aligned_buffer: true,
    }
}

/// A transaction being put together.
struct Phases<'a> {
    phases: [Phase<'a>; Transfer::MAX_PER_MESSAGE],
    len: usize,
}

impl<'a> Phases<'a> {
    #[inline]
    fn new() -> Self {
        Self {
            phases: core::array::from_fn(|_| Phase::new(Lanes::One, Data::Dummy(0))),
            len: 0,
        }
    }

    #[inline(always)]
    fn push(&mut self, lanes: u8, data: Data<'a>) -> Result {
        let lanes = Lanes::from_count(lanes).ok_or(EINVAL)?;
        *self.phases.get_mut(self.len).ok_or(E2BIG)? = Phase::new(lanes, data);
        self.len += 1;
        Ok(())
    }

    #[inline]
    fn at(&mut self, start: Nanos, clock: Clock) -> Transaction<'_, 'a> {
        Transaction {
            clock,
            start,
            phases: self.phases.get_mut(..self.len).unwrap_or_default(),
        }
    }
}
