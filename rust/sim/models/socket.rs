// SPDX-License-Identifier: GPL-2.0

//! A chip on a board: its supply, its wires, and what can go wrong with them.

use super::counters::increment;
use super::wire::FLOATING;
use super::{Chip, Counters, Environment, Nanos, Random, Refusal, Transaction, Wire};

/// Why a transfer failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BusError {
    /// A [`Fault`] made it fail.
    Injected,
    /// The model had no memory for the data.
    NoMemory,
}

/// Something that goes wrong at a chosen transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The transfer fails before the chip sees any of it.
    FailBefore,
    /// The chip acts on the transfer, but the host gets an error and no data.
    FailAfter,
    /// From this transfer on, the host reads nothing but this byte.
    Stuck(u8),
    /// Power went and came back before this transfer, and the power-up delays are over.
    PowerCycle,
    /// Power goes and comes back as this transfer starts, so the delays are still to run.
    PowerGlitch,
    /// Power goes as this transfer starts, and stays away.
    PowerLoss,
}

/// A chip and its surroundings. `&mut Socket<Model>` coerces to `&mut Socket<dyn Chip>`.
pub struct Socket<C: Chip + ?Sized> {
    /// The WP# pin, the timing column, the generator and the counters.
    pub env: Environment,
    /// What the host reads in place of the chip's output. The chip still hears the host.
    pub stuck: Option<u8>,
    powered: bool,
    last_end: Nanos,
    /// A fault, and the transfers to go, counting the one that it strikes.
    pending: Option<(Fault, u32)>,
    /// The model.
    pub chip: C,
}

impl<C: Chip> Socket<C> {
    /// Seats `chip`, with `seed` deciding all that is left to chance.
    pub fn new(chip: C, seed: u64) -> Self {
        let mut env = Environment::default();
        env.random = Random::new(seed);
        Self {
            env,
            stuck: None,
            powered: true,
            last_end: 0,
            pending: None,
            chip,
        }
    }
}

impl<C: Chip + ?Sized> Socket<C> {
    /// Runs a transaction of the driver's. The caller moves its clock on to the transaction's end.
    pub fn transfer(&mut self, transaction: &mut Transaction<'_, '_>) -> Result<(), BusError> {
        increment(&mut self.env.counters.transfers);
        let now = transaction.start;
        match self.due_fault() {
            None => {}
            Some(Fault::FailBefore) => {
                self.last_end = transaction.end();
                return Err(BusError::Injected);
            }
            Some(Fault::FailAfter) => {
                self.run(transaction)?;
                transaction.receive_only(FLOATING);
                return Err(BusError::Injected);
            }
            Some(Fault::Stuck(byte)) => self.stuck = Some(byte),
            Some(Fault::PowerCycle) => {
                self.power_off(now);
                self.power_on(now.saturating_sub(self.chip.power_up_time()));
            }
            Some(Fault::PowerGlitch) => {
                self.power_cycle(now);
            }
            Some(Fault::PowerLoss) => self.power_off(now),
        }
        self.run(transaction)
    }

    /// Runs a transaction behind the driver's back: no transfer is counted, and no violation.
    pub fn xfer(&mut self, transaction: &mut Transaction<'_, '_>) -> Result<(), BusError> {
        self.env.ignore_violations = true;
        let result = self.run(transaction);
        self.env.ignore_violations = false;
        result
    }

    /// Makes `fault` strike the `nth` transfer from now (1 is the next), in place of any other.
    pub fn inject(&mut self, fault: Fault, nth: u32) {
        self.pending = Some((fault, nth));
    }

    /// Withdraws the fault that has not struck yet, if there is one.
    pub fn cancel_fault(&mut self) -> Option<Fault> {
        self.pending.take().map(|(fault, _)| fault)
    }

    /// Makes power fail part-way through the `nth` program or erase from now (1 is the next).
    pub fn cut_power(&mut self, nth: u32) {
        self.env.operations_until_cut = Some(nth);
    }

    /// When the last transaction ended; cheaper than [`Transaction::end`].
    pub fn last_end(&self) -> Nanos {
        self.last_end
    }

    /// Whether the chip has power.
    pub fn is_powered(&self) -> bool {
        self.powered
    }

    /// Takes power away, if it is there.
    pub fn power_off(&mut self, now: Nanos) {
        if core::mem::replace(&mut self.powered, false) {
            self.chip.power_off(now, &mut self.env);
        }
    }

    /// Brings power, if it is not there.
    pub fn power_on(&mut self, now: Nanos) {
        if !core::mem::replace(&mut self.powered, true) {
            self.chip.power_on(now, &mut self.env);
        }
    }

    /// Turns power off and on, and withdraws a power cut. Returns when the delays will be over.
    pub fn power_cycle(&mut self, now: Nanos) -> Nanos {
        self.env.operations_until_cut = None;
        self.power_off(now);
        self.power_on(now);
        now.saturating_add(self.chip.power_up_time())
    }

    /// See [`Chip::flip`].
    pub fn flip(&mut self, offset: u32, count: u32) -> Result<(), Refusal> {
        self.chip.flip(offset, count, &mut self.env)
    }

    /// What the chip has seen.
    pub fn counters(&self) -> &Counters {
        &self.env.counters
    }

    fn due_fault(&mut self) -> Option<Fault> {
        let (_, left) = self.pending.as_mut()?;
        *left = left.saturating_sub(1);
        match *left {
            0 => self.cancel_fault(),
            _ => None,
        }
    }

    fn run(&mut self, transaction: &mut Transaction<'_, '_>) -> Result<(), BusError> {
        let mut wire = Wire::new(transaction);
        let result = match self.powered {
            true => self.chip.transact(&mut wire, &mut self.env),
            false => Ok(()),
        };
        self.last_end = wire.end();
        if self.env.operations_until_cut == Some(0) {
            self.env.operations_until_cut = None;
            self.power_off(self.last_end);
        }
        if let Some(byte) = self.stuck {
            transaction.receive_only(byte);
        }
        result.map_err(|_| BusError::NoMemory)
    }
}
