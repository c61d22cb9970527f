// SPDX-License-Identifier: GPL-2.0

//! A chip on a board: its supply, its wires, and what can go wrong with them.

mod fault;
mod supply;

pub use fault::{BusError, Fault};

use super::counters::increment;
use super::mishap::Countdown;
use super::wire::FLOATING;
use super::{micros, Among, Checkpoint, Chip, Counters, Environment, Mishap, Nanos};
use super::{Random, Refusal, Transaction, Wire};
use fault::Pending;
use supply::Dip;

/// Longer than any test, and short enough to add to a time.
const FOR_EVER: Nanos = 1 << 60;
const USUAL_DIP_TIME: Nanos = micros(100);

/// A chip and its surroundings. `&mut Socket<Model>` coerces to `&mut Socket<dyn Chip>`.
pub struct Socket<C: Chip + ?Sized> {
    /// The WP# pin, the timing column, the generator and the counters.
    pub env: Environment,
    /// What the host reads in place of the chip's output. The chip still hears the host.
    pub stuck: Option<u8>,
    /// How long a dip of the supply lasts.
    pub dip_time: Nanos,
    powered: bool,
    last_end: Nanos,
    pending: Pending,
    dip: Option<Dip>,
    /// When power fails in the model's checkpoint, if it has one.
    crash_time: Option<Nanos>,
    /// The chip's model. Calls made on it directly bypass the socket's power state and faults.
    pub chip: C,
}

impl<C: Chip> Socket<C> {
    /// A socket that holds `chip`. `seed` decides every random outcome, such as torn data.
    pub fn new(chip: C, seed: u64) -> Self {
        let mut env = Environment::default();
        env.random = Random::new(seed);
        Self {
            env,
            stuck: None,
            dip_time: USUAL_DIP_TIME,
            powered: true,
            last_end: 0,
            pending: Pending::default(),
            dip: None,
            crash_time: None,
            chip,
        }
    }
}

impl<C: Chip + ?Sized> Socket<C> {
    /// Runs a transaction of the driver's. The caller moves its clock on to the transaction's end.
    pub fn transfer(&mut self, transaction: &mut Transaction<'_, '_>) -> Result<(), BusError> {
        increment(&mut self.env.counters.transfers);
        let now = transaction.start;
        let fault = self.pending.due();
        if fault.is_some() {
            increment(&mut self.env.counters.faults);
        }
        match fault {
            None => {}
            Some(Fault::FailPartway) => {
                transaction.receive_only(FLOATING);
                transaction.truncate(self.env.random.below(transaction.clocks()));
                self.xfer(transaction)?;
                transaction.receive_only(FLOATING);
                return Err(BusError::Injected);
            }
            Some(Fault::Dip) => self.begin_dip(now),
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

    /// Runs a test's own transaction, which counts neither as a transfer nor towards violations.
    pub fn xfer(&mut self, transaction: &mut Transaction<'_, '_>) -> Result<(), BusError> {
        self.env.ignore_violations = true;
        self.run(transaction)
    }

    /// Makes `fault` strike the `nth` transfer from now (1 is the next), in place of any other.
    pub fn inject(&mut self, fault: Fault, nth: u32) {
        self.inject_run(fault, nth, 1);
    }

    /// Like [`Self::inject`], for `count` transfers in a row. `u32::MAX` is as good as for ever.
    pub fn inject_run(&mut self, fault: Fault, nth: u32, count: u32) {
        self.pending = Pending::new(fault, nth, count);
    }

    /// Withdraws the fault that has not struck yet, if there is one.
    pub fn cancel_fault(&mut self) -> Option<Fault> {
        self.pending.cancel()
    }

    /// Makes power fail part-way through the `nth` program or erase from now (1 is the next).
    pub fn cut_power(&mut self, nth: u32) {
        self.env.plans.cut = Countdown::new(nth, Among::Writes);
    }

    /// Makes `mishap` strike the `nth` operation from now (1 is the next, and 0 none). A crash, a
    /// dip, and an overrun or a hang can be planned side by side. Planning a crash forgets the one
    /// that is recorded.
    pub fn plan(&mut self, mishap: Mishap, nth: u32, among: Among) {
        let (plans, countdown) = (&mut self.env.plans, Countdown::new(nth, among));
        match mishap {
            Mishap::Crash => {
                plans.crash = countdown;
                self.end_checkpoint(Checkpoint::Discard);
            }
            Mishap::Dip => plans.dip = countdown,
            Mishap::Overrun(us) => (plans.delay, plans.delay_time) = (countdown, micros(us)),
            Mishap::Hang => (plans.delay, plans.delay_time) = (countdown, FOR_EVER),
        }
    }

    /// Withdraws every fault, cut and mishap that is still to strike.
    pub fn cancel_plans(&mut self) {
        self.pending.cancel();
        self.env.plans = Default::default();
    }

    /// When the last transaction ended; cheaper than [`Transaction::end`].
    pub fn last_end(&self) -> Nanos {
        self.last_end
    }

    /// See [`Chip::flip`].
    pub fn flip(&mut self, offset: u32, count: u32) -> Result<(), Refusal> {
        self.chip.flip(offset, count, &mut self.env)
    }

    /// The counts of the chip's commands, operations and violations.
    pub fn counters(&self) -> &Counters {
        &self.env.counters
    }

    fn run(&mut self, transaction: &mut Transaction<'_, '_>) -> Result<(), BusError> {
        // The driver cannot know of a dip, so commands sent during one are no violation.
        self.env.ignore_violations |= self.dip.is_some() && self.follow_dip(transaction.start);
        let mut wire = Wire::new(transaction);
        let mut result = match self.powered {
            true => self.chip.transact(&mut wire, &mut self.env),
            false => Ok(()),
        };
        self.env.ignore_violations = false;
        self.last_end = wire.end();
        let due = &self.env.due;
        if due.cut || due.crash || due.dip {
            result = result.and(self.strike());
        }
        if let Some(byte) = self.stuck {
            transaction.receive_only(byte);
        }
        result.map_err(|_| BusError::NoMemory)
    }
}
