// SPDX-License-Identifier: GPL-2.0

//! What every model offers.

use super::{Checkpoint, Environment, Nanos, NoMemory, Wire};

/// Why a model cannot do what a test asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The offset or count is beyond the chip.
    OutOfRange,
    /// This kind of chip does not have the feature or fault asked for.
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

    /// Does `step` for all that [`Self::power_off`] tears and [`Self::power_on`] keeps.
    fn checkpoint(&mut self, step: Checkpoint) -> Result<(), NoMemory>;

    /// The time from power-on until every command is allowed.
    fn power_up_time(&self) -> Nanos;

    /// Flips `count` more distinct bits in the ECC step or sector at `offset`.
    fn flip(&mut self, _offset: u32, _count: u32, _: &mut Environment) -> Result<(), Refusal> {
        Err(Refusal::Unsupported)
    }

    /// Makes every later program of the block at `offset` fail.
    fn fail_program(&mut self, _offset: u32) -> Result<(), Refusal> {
        Err(Refusal::Unsupported)
    }

    /// Makes every later erase of the block at `offset` fail.
    fn fail_erase(&mut self, _offset: u32) -> Result<(), Refusal> {
        Err(Refusal::Unsupported)
    }

    /// Gives the page or sector at `offset` the factory's mark of a bad one.
    fn factory_bad(&mut self, _offset: u32) -> Result<(), Refusal> {
        Err(Refusal::Unsupported)
    }

    /// The bytes in the main array, which is the limit for every offset here.
    fn size(&self) -> u32;

    /// Copies out the main array at `offset`, as it is once any operation under way has ended.
    fn peek(&self, _offset: u32, _bytes: &mut [u8]) -> Result<(), Refusal> {
        Err(Refusal::Unsupported)
    }

    /// Whether a bit is set that nothing can clear again, other than by the factory.
    fn permanent_bit_set(&self) -> bool;

    /// Whether a boot ROM could read the array at `now`: the chip is idle, awake and in its
    /// power-up modes.
    fn ready_for_boot_rom(&self, now: Nanos) -> bool;
}
