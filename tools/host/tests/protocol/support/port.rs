// SPDX-License-Identifier: GPL-2.0

//! The driver's bus: a controller in front of a model, on virtual time.

use super::{header, micros, AnyChip, Board, Error, Nanos, Result};
use spiflash_host::flash::bus::{Bus, Direction, Op};
use spiflash_host::flash::event::Event;
use spiflash_host::models::controller::{Engine, Imitation, Payload, Pins};
use spiflash_host::models::{Clock, Data, Lanes, Phase, Socket, Transaction, Violation};
use spiflash_host::Heap;
use std::{cell::RefCell, collections::VecDeque, fmt, rc::Rc};

/// From one rise of chip select to the next fall.
const DESELECT_TIME: Nanos = 100;
const CONTROLLER_POLL_GAP: Nanos = micros(5);

/// One operation of the driver's.
#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    pub op: Op,
    pub len: usize,
    pub hz: u32,
}

/// Everything outside the driver.
pub struct World {
    pub socket: Box<Socket<dyn AnyChip>>,
    pub board: Board,
    pub now: Nanos,
    pub log: Vec<String>,
    pub events: Vec<Event>,
    pub transfers: Vec<Transfer>,
    pub violations: Vec<Violation>,
    pub mapped: Vec<(Op, Direction)>,
    pub has_memory: bool,
    /// The MTD core's expert analysis mode.
    pub ignores_marks: bool,
    /// What each operation takes beyond its clocks, half before them and half after.
    pub transfer_cost: Nanos,
    /// One transfer in this many fails.
    pub fails_every: Option<usize>,
    /// By how much each of the driver's next sleeps runs over.
    pub oversleeps: VecDeque<Nanos>,
    /// The controller that was imitated last, and what it remembers.
    pub imitated: Option<(Imitation, Engine<Heap>)>,
    pub before_transfer: Option<Hook>,
}

/// Called with the time before each of the driver's operations.
pub type Hook = Box<dyn FnMut(&mut Socket<dyn AnyChip>, Nanos)>;

impl World {
    /// Puts `op` on the wire. Only the driver's operations can fail or break a rule.
    pub fn run(&mut self, op: &Op, data: Data<'_>, hz: u32, is_drivers: bool) -> Result {
        let lanes = |count| Lanes::from_count(count).unwrap();
        let (opcode, address) = ([op.opcode], op.address.to_be_bytes());
        let (unsent, address) = address.split_at(address.len() - usize::from(op.address_bytes));
        assert!(unsent.iter().all(|&byte| byte == 0), "{op:x?} overflows");
        let ones = vec![u8::MAX; op.dummy_bytes.into()];
        let dummy = match self.board.sends_dummy_ones {
            true => Data::Out(&ones),
            false => Data::Dummy(lanes(op.address_lanes).clocks(ones.len())),
        };
        let mut transaction = Transaction {
            clock: Clock::new(hz),
            start: self.now,
            phases: &mut [
                Phase::new(Lanes::One, Data::Out(&opcode)),
                Phase::new(lanes(op.address_lanes), Data::Out(address)),
                Phase::new(lanes(op.address_lanes), dummy),
                Phase::new(lanes(op.data_lanes), data),
            ],
        };
        let result = match is_drivers {
            true => {
                self.call_hook();
                self.socket.transfer(&mut transaction)
            }
            false => self.socket.xfer(&mut transaction),
        };
        self.now = transaction.end() + DESELECT_TIME;
        self.collect_violations();
        result.map_err(|_| Error::Bus)
    }

    /// The state of `controller`, which starts afresh if the board had another.
    pub fn engine(&mut self, controller: Imitation) -> &mut Engine<Heap> {
        let kept = self.imitated.take().filter(|(last, _)| *last == controller);
        let state = kept.unwrap_or_else(|| (controller, Engine::new(controller).unwrap()));
        &mut self.imitated.insert(state).1
    }

    /// Lets `controller` put its version of the driver's `op` on the wire.
    fn imitate(&mut self, controller: Imitation, op: &Op, data: Data<'_>, hz: u32) -> Result {
        let (payload, direction) = match data {
            Data::In(bytes) => (Payload::In(bytes), Direction::In),
            Data::Out(bytes) => (Payload::Out(bytes), Direction::Out),
            _ => (Payload::Out(&[]), Direction::Out),
        };
        let mapped = self
            .mapped
            .iter()
            .any(|(known, way)| (known.at(0), *way) == (op.at(0), direction));
        self.call_hook();
        self.engine(controller);
        let (mut socket, (_, engine)) = (&mut *self.socket, self.imitated.as_mut().unwrap());
        let mut pins = Pins::new(&mut socket, Clock::new(hz), self.now);
        let result = engine.execute(header(op, mapped), payload, &mut pins);
        self.now = pins.end().max(self.now + DESELECT_TIME);
        self.collect_violations();
        result.map_err(|_| Error::Bus)
    }

    fn call_hook(&mut self) {
        if let Some(hook) = &mut self.before_transfer {
            hook(&mut *self.socket, self.now);
        }
    }

    fn collect_violations(&mut self) {
        let counters = &mut self.socket.env.counters;
        if counters.violations > 0 {
            self.violations.extend(counters.recent_violations());
            counters.acknowledge_violations();
        }
    }
}

pub struct Port {
    world: Rc<RefCell<World>>,
    board: Board,
    hz: u32,
    /// The pause before each operation.
    space: Nanos,
}

impl Port {
    pub fn new(world: Rc<RefCell<World>>, board: Board) -> Self {
        let hz = board.hz;
        Self {
            world,
            board,
            hz,
            space: 0,
        }
    }

    fn run(&self, op: &Op, direction: Direction, len: usize, data: Data<'_>) -> Result<usize> {
        assert!(self.supports(op, direction), "cannot carry {op:x?}");
        let (mut world, hz) = (self.world.borrow_mut(), self.hz);
        world.transfers.push(Transfer { op: *op, len, hz });
        if world
            .fails_every
            .is_some_and(|nth| world.transfers.len() % nth == 0)
        {
            return Err(Error::Bus);
        }
        if (self.board.mangles)(op) {
            // A silent fault: the chip sees nothing, and the controller reports success.
            return Ok(len);
        }
        world.now += self.space + world.transfer_cost / 2;
        let result = match self.board.imitates {
            Some(controller) => world.imitate(controller, op, data, hz),
            None => world.run(op, data, hz, true),
        };
        world.now += world.transfer_cost / 2;
        result.map(|()| len)
    }
}

impl Bus for Port {
    type Buffer = Vec<u8>;
    type Box<T> = Box<T>;
    type Engine = super::engine::AnyEngine;

    fn boxed<T>(make: impl FnOnce() -> T) -> Result<Box<T>> {
        Ok(Box::new(make()))
    }

    fn allocate(&self, len: usize) -> Result<Vec<u8>> {
        let has_memory = self.world.borrow().has_memory;
        has_memory.then(|| vec![0; len]).ok_or(Error::NoMemory)
    }

    fn supports(&self, op: &Op, direction: Direction) -> bool {
        self.board.carries(op, direction)
    }

    fn max_len(&self, op: &Op, _direction: Direction, len: usize) -> Result<usize> {
        let limit = |real| {
            self.world
                .borrow_mut()
                .engine(real)
                .max_len(&header(op, false))
        };
        let imitated = self.board.imitates.map_or(len, limit);
        Ok(len.min(self.board.fifo).min(imitated))
    }

    fn command(&mut self, op: &Op) -> Result {
        self.run(op, Direction::Out, 0, Data::Dummy(0)).map(drop)
    }

    fn read(&mut self, op: &Op, data: &mut [u8]) -> Result<usize> {
        assert!(!data.is_empty(), "{op:x?} reads nothing");
        let len = self.max_len(op, Direction::In, data.len())?;
        self.run(op, Direction::In, len, Data::In(&mut data[..len]))
    }

    fn write(&mut self, op: &Op, data: &[u8]) -> Result<usize> {
        assert!(!data.is_empty(), "{op:x?} writes nothing");
        let len = self.max_len(op, Direction::Out, data.len())?;
        self.run(op, Direction::Out, len, Data::Out(&data[..len]))
    }

    fn map(&mut self, op: &Op, direction: Direction, _size: u32) -> Result {
        assert!(self.supports(op, direction), "cannot map {op:x?}");
        let mapped = &mut self.world.borrow_mut().mapped;
        mapped.retain(|&(_, earlier)| earlier != direction);
        mapped.extend(self.board.maps.then_some((*op, direction)));
        Ok(())
    }

    fn is_plain_spi(&self) -> bool {
        self.board.sends_dummy_ones
    }

    fn poll(&mut self, op: &Op, busy: u8, timeout_us: u32) -> Result<bool> {
        if !self.board.polls {
            return Ok(false);
        }
        let mut world = self.world.borrow_mut();
        let deadline = world.now + micros(timeout_us);
        let mut reply = [busy];
        while reply[0] & busy != 0 && world.now < deadline {
            world.now += CONTROLLER_POLL_GAP;
            world.run(op, Data::In(&mut reply), self.hz, true)?;
        }
        Ok(true)
    }

    fn spi_mode(&self) -> u8 {
        self.board.spi_mode
    }

    fn limit_clock(&mut self, max_hz: u32) -> Result<u32> {
        self.hz = self.board.hz.min(max_hz);
        Ok(self.hz)
    }

    fn space_operations(&mut self) {
        self.space = micros(1);
    }

    fn now_us(&self) -> u64 {
        self.world.borrow().now / micros(1)
    }

    fn sleep_us(&mut self, us: u32) {
        let mut world = self.world.borrow_mut();
        world.now += micros(us) + world.oversleeps.pop_front().unwrap_or(0);
    }

    fn ignores_marks(&self) -> bool {
        self.world.borrow().ignores_marks
    }

    fn note(&self, event: Event) {
        self.world.borrow_mut().events.push(event);
    }

    fn warn(&self, message: fmt::Arguments<'_>) {
        self.world.borrow_mut().log.push(message.to_string());
    }
}
