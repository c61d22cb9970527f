// SPDX-License-Identifier: GPL-2.0

//! The protocols' bus, on spi-mem.

use super::health::{Command, Health, Monitor};
use super::speedometer::{Speedometer, SHORTEST_TIMED_LEN};
use crate::flash::{
    self,
    bus::{Direction, Op},
    event::Event,
    Bus,
};
use crate::linux::{
    log, memory, mtd,
    prelude::*,
    spi::{self, Poll, SpiMem},
    time,
};
use core::{fmt, mem::size_of};

/// The pause between two status reads when the controller polls by itself.
const POLL_INTERVAL_US: u32 = 2;

pub(super) struct SpiBus {
    spi: SpiMem,
    spi_mode: u8,
    can_poll: bool,
    spaces_operations: bool,
    mapped_read: Option<Mapping>,
    mapped_write: Option<Mapping>,
    speedometer: Speedometer,
    is_too_fast: bool,
    monitor: Monitor,
    /// The chip's own, so that neither retries nor other chips hide why a request is refused.
    log_limit: log::RateLimit,
}

/// An operation that the controller maps directly.
#[derive(Clone, Copy)]
struct Mapping {
    /// The operation with its address set to 0, for comparing others against.
    template: Op,
    size: u32,
}

impl Mapping {
    fn covers(self, op: &Op, len: usize) -> bool {
        self.template == op.at(0) && op.address.saturating_add(len as u64) <= self.size.into()
    }
}

impl SpiBus {
    pub(super) fn new(spi: SpiMem) -> Result<Self> {
        Ok(Self {
            spi_mode: spi.mode()?,
            can_poll: spi.can_poll(),
            spaces_operations: false,
            spi,
            mapped_read: None,
            mapped_write: None,
            speedometer: Speedometer::default(),
            is_too_fast: false,
            monitor: Monitor::new()?,
            log_limit: log::RateLimit::new()?,
        })
    }

    pub(super) fn health(&self) -> Arc<Health> {
        self.monitor.health.clone()
    }

    /// Has `transfer` carry `op` out and return the bytes that it has moved. `kind` is for the trace.
    #[inline]
    fn run(
        &mut self,
        op: &Op,
        kind: &str,
        transfer: impl FnOnce(&mut SpiMem) -> Result<usize>,
    ) -> flash::Result<usize> {
        if self.spaces_operations {
            time::sleep_us(1);
        }
        self.monitor.begins(op);
        let started_us = log::is_debugging().then(time::now_us);
        let result = transfer(&mut self.spi);
        if let Some(started_us) = started_us {
            self.trace(op, kind, started_us, result);
        }
        result.map_err(|error| {
            self.monitor.fails(op, error);
            bus_fault(error)
        })
    }

    #[cold]
    fn trace(&self, op: &Op, kind: &str, started_us: u64, result: Result<usize>) {
        let took_us = time::now_us().wrapping_sub(started_us) as u32;
        let print = |outcome: fmt::Arguments<'_>| {
            let (device, command) = (self.spi.device(), Command(*op));
            log::debug(
                device,
                format_args!("{kind} {command}, {took_us} us: {outcome}\n"),
            );
        };
        match result {
            Ok(len) => print(format_args!("{len} bytes")),
            Err(error) => print(format_args!("{error:?}")),
        }
    }

    fn read_untimed(&mut self, op: &Op, data: &mut [u8]) -> flash::Result<usize> {
        let is_mapped = self
            .mapped_read
            .is_some_and(|map| map.covers(op, data.len()));
        let kind = if is_mapped { "mapped read" } else { "read" };
        self.run(op, kind, |spi| match is_mapped {
            true => spi.read_mapped(op.address, data),
            false => spi.read(&spi_op(op), data),
        })
    }
}

fn spi_op(op: &Op) -> spi::Op {
    spi::Op {
        opcode: op.opcode,
        address: op.address,
        address_bytes: op.address_bytes,
        address_lanes: op.address_lanes,
        dummy_bytes: op.dummy_bytes,
        dummy_lanes: op.address_lanes,
        data_lanes: op.data_lanes,
        ecc: op.ecc,
    }
}

pub(super) fn spi_direction(direction: Direction) -> spi::Direction {
    match direction {
        Direction::In => spi::Direction::Read,
        Direction::Out => spi::Direction::Write,
    }
}

/// Drops the controller's errno. It is often `EIO`, which UBI would take for a worn block.
fn bus_fault(_: Error) -> flash::Error {
    flash::Error::Bus
}

impl Bus for SpiBus {
    type Buffer = KVec<u8>;
    type Box<T> = KBox<T>;
    #[cfg(not(without_host_ecc))]
    type Engine = super::ecc::KernelEngine;
    #[cfg(without_host_ecc)]
    type Engine = flash::nand::host_engine::NoEngine;

    fn boxed<T>(make: impl FnOnce() -> T) -> flash::Result<KBox<T>> {
        let memory = KBox::new_uninit(GFP_KERNEL).map_err(|_| flash::Error::NoMemory)?;
        Ok(KBox::write(memory, make()))
    }

    fn allocate(&self, len: usize) -> flash::Result<KVec<u8>> {
        memory::zeroed_bytes(len).map_err(|_| flash::Error::NoMemory)
    }

    fn supports(&self, op: &Op, direction: Direction) -> bool {
        // Some controllers also check the length, so ask about whole words within their limit.
        let words = size_of::<u64>();
        let len = self.max_len(op, direction, words).unwrap_or(words);
        self.spi
            .supports(&spi_op(op), spi_direction(direction), len)
    }

    fn max_len(&self, op: &Op, direction: Direction, len: usize) -> flash::Result<usize> {
        self.spi
            .max_len(&spi_op(op), spi_direction(direction), len)
            .map_err(bus_fault)
    }

    fn command(&mut self, op: &Op) -> flash::Result {
        let send = |spi: &mut SpiMem| spi.command(&spi_op(op)).map(|()| 0);
        self.run(op, "command", send).map(drop)
    }

    fn read(&mut self, op: &Op, data: &mut [u8]) -> flash::Result<usize> {
        if data.len() < SHORTEST_TIMED_LEN || self.is_too_fast {
            return self.read_untimed(op, data);
        }
        let start_ns = time::now_ns();
        let len = self.read_untimed(op, data)?;
        let elapsed_ns = time::now_ns().wrapping_sub(start_ns);
        // A controller that has moved nothing leaves zeros, and takes no time.
        let has_moved = data.iter().take(len).any(|&byte| byte != 0);
        self.is_too_fast = has_moved && self.speedometer.add(len, op.data_lanes, elapsed_ns);
        if self.is_too_fast {
            self.warn(format_args!(
                "the controller ignores the rate asked for, and clocks the chip above its limit"
            ));
        }
        Ok(len)
    }

    fn write(&mut self, op: &Op, data: &[u8]) -> flash::Result<usize> {
        let is_mapped = self
            .mapped_write
            .is_some_and(|map| map.covers(op, data.len()));
        let kind = if is_mapped { "mapped write" } else { "write" };
        self.run(op, kind, |spi| match is_mapped {
            true => spi.write_mapped(op.address, data),
            false => spi.write(&spi_op(op), data),
        })
    }

    fn map(&mut self, op: &Op, direction: Direction, size: u32) -> flash::Result {
        let template = op.at(0);
        let is_mapped =
            match self
                .spi
                .map(&spi_op(&template), spi_direction(direction), size.into())
            {
                Err(error) if error == ENOMEM => return Err(flash::Error::NoMemory),
                // Without a mapping, ordinary operations are used, so this is no failure.
                result => result.unwrap_or(false),
            };
        if !is_mapped {
            self.spi.unmap(spi_direction(direction));
        }
        let mapping = is_mapped.then_some(Mapping { template, size });
        match direction {
            Direction::In => self.mapped_read = mapping,
            Direction::Out => self.mapped_write = mapping,
        }
        Ok(())
    }

    fn is_plain_spi(&self) -> bool {
        !self.spi.has_memory_operations()
    }

    fn poll(&mut self, op: &Op, busy: u8, timeout_us: u32) -> flash::Result<bool> {
        if !self.can_poll {
            return Ok(false);
        }
        let poll = Poll {
            status_bytes: 1,
            mask: busy.into(),
            expected: 0,
            initial_delay_us: 0,
            interval_us: POLL_INTERVAL_US,
            timeout_ms: u16::try_from(timeout_us.div_ceil(1000))
                .unwrap_or(u16::MAX)
                .max(1),
        };
        let mut has_polled = true;
        self.run(op, "poll", |spi| match spi.poll(&spi_op(op), &poll) {
            Err(error) if error != ETIMEDOUT && error != EOPNOTSUPP => Err(error),
            result => {
                has_polled = result != Err(EOPNOTSUPP);
                Ok(0)
            }
        })?;
        Ok(has_polled)
    }

    fn spi_mode(&self) -> u8 {
        self.spi_mode
    }

    fn limit_clock(&mut self, max_hz: u32) -> flash::Result<u32> {
        self.speedometer = Speedometer::new(max_hz);
        // The first limit suits the slowest of all parts, so a refusal need not matter. The probe
        // checks the rate once the part is known.
        let limited = self.spi.limit_clock(max_hz);
        let clock_hz = limited
            .or_else(|_| self.spi.clock_hz())
            .map_err(bus_fault)?;
        // A rate of 0 means unknown, so assume the highest allowed.
        Ok(if clock_hz == 0 { max_hz } else { clock_hz })
    }

    fn space_operations(&mut self) {
        self.spaces_operations = true;
    }

    fn now_us(&self) -> u64 {
        time::now_us()
    }

    fn sleep_us(&mut self, us: u32) {
        time::sleep_us(us);
    }

    fn warn(&self, message: fmt::Arguments<'_>) {
        dev_warn!(self.spi.device(), "{message}\n");
    }

    fn warn_limited(&self, message: fmt::Arguments<'_>) {
        if self.log_limit.allows() {
            self.warn(message);
        }
    }

    fn ignores_marks(&self) -> bool {
        mtd::expert_analysis_mode()
    }

    fn note(&self, event: Event) {
        self.monitor.note(self.spi.device(), event);
    }
}
