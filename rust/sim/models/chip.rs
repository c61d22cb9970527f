// SPDX-License-Identifier: GPL-2.0

//! What every model offers, and what it is given.

use super::counters::increment;
use super::{BusyTime, Counters, Nanos, NoMemory, Random, Timing, Violation, Wire};

/// Why a model cannot do what a test asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The offset or count is beyond the chip.
    OutOfRange,
    /// This kind of chip has no such thing.
    Unsupported,
    /// The allocator had no memory.
    NoMemory,
}

impl From<NoMemory> for Refusal {
    fn from(_: NoMemory) -> Self {
        Self::NoMemory
    }
}

/// A model of a chip. A new one is powered, past its power-up delays, and fresh from the factory.
///
/// Offsets count the bytes of the main array: without the spare area of a NAND page, and with
/// every byte of a NexFlash sector.
pub trait Chip: Send {
    /// Takes part in one transaction. Only called while the chip has power.
    fn transact(&mut self, wire: &mut Wire<'_, '_>, env: &mut Environment) -> Result<(), NoMemory>;

    /// Loses power, which tears a program or erase that has not finished by `now`.
    fn power_off(&mut self, now: Nanos, env: &mut Environment);

    /// Gets power back: volatile state takes its power-up values, and the delays run from `now`.
    fn power_on(&mut self, now: Nanos, env: &mut Environment);

    /// The time from power-on until every command is allowed.
    fn power_up_time(&self) -> Nanos;

    /// Flips `count` more distinct bits in the ECC step or sector at `offset`.
    fn flip(&mut self, offset: u32, count: u32, env: &mut Environment) -> Result<(), Refusal>;

    /// Makes every later program of the block at `offset` fail.
    fn fail_program(&mut self, offset: u32) -> Result<(), Refusal>;

    /// Makes every later erase of the block at `offset` fail.
    fn fail_erase(&mut self, offset: u32) -> Result<(), Refusal>;

    /// Gives the page or sector at `offset` the factory's mark of a bad one.
    fn factory_bad(&mut self, _offset: u32) -> Result<(), Refusal> {
        Err(Refusal::Unsupported)
    }

    /// The size of the main array.
    fn size(&self) -> u32;

    /// Copies out the main array at `offset`, as it is once any operation under way has ended.
    fn peek(&self, offset: u32, bytes: &mut [u8]) -> Result<(), Refusal>;

    /// Whether a bit is set that nothing can clear again, other than by the factory.
    fn permanent_bit_set(&self) -> bool;

    /// Whether a boot ROM could read the array at `now`: the chip is idle, awake and in its
    /// power-up modes.
    fn ready_for_boot_rom(&self, now: Nanos) -> bool;
}

/// The conditions that a chip works under, and the record of what it does.
#[derive(Default)]
pub struct Environment {
    /// Whether the WP# pin is low.
    pub wp_low: bool,
    /// The column that busy times follow.
    pub timing: Timing,
    /// The source of all chance.
    pub random: Random,
    /// The record.
    pub counters: Counters,
    pub(super) ignore_violations: bool,
    /// Programs and erases to go, counting the one in which power fails.
    pub(super) operations_until_cut: Option<u32>,
    opcode: u8,
}

impl Environment {
    /// Records the start of a command.
    pub fn command(&mut self, opcode: u8) {
        self.opcode = opcode;
        self.counters.add_opcode(opcode);
    }

    /// Records that the current command breaks a rule of the datasheet.
    pub fn violation(&mut self, reason: &'static str) {
        if !self.ignore_violations {
            let opcode = self.opcode;
            self.counters.add_violation(Violation { opcode, reason });
        }
    }

    /// Records a read of the busy flag.
    pub fn status_poll(&mut self) {
        increment(&mut self.counters.status_polls);
    }

    /// Records a write to a non-volatile register.
    pub fn nv_register_write(&mut self) {
        increment(&mut self.counters.nv_register_writes);
    }

    /// Records the start of a program. `Some(progress)` if power fails when it is `progress`
    /// 256ths done: the model then leaves torn data, and is powered off after this transaction.
    #[must_use]
    pub fn begin_program(&mut self) -> Option<u8> {
        increment(&mut self.counters.programs);
        self.count_down_to_cut()
    }

    /// Records the start of an erase, with the result of [`Self::begin_program`].
    #[must_use]
    pub fn begin_erase(&mut self) -> Option<u8> {
        increment(&mut self.counters.erases);
        self.count_down_to_cut()
    }

    /// How long an operation keeps the chip busy.
    pub fn busy_time(&self, time: BusyTime) -> Nanos {
        time.under(self.timing)
    }

    fn count_down_to_cut(&mut self) -> Option<u8> {
        let left = self.operations_until_cut.as_mut()?;
        *left = left.saturating_sub(1);
        (*left == 0).then(|| self.random.byte().max(1))
    }
}
