// SPDX-License-Identifier: GPL-2.0

//! What a controller implements, and what it is given.

use crate::linux::spi::{Op, Poll};
use crate::linux::{bindings, prelude::*};
use core::ops::Deref;

/// An SPI controller. The SPI core runs one transaction at a time, and each may sleep.
pub trait Controller: Send + Sync + 'static {
    /// Whether it can run `op` with `len` bytes of data. The device's lanes are already checked.
    fn supports(&self, op: &Op, len: usize) -> bool;

    /// The most data bytes in one `op`. `adjust_op_size` shortens longer ones to this.
    fn max_len(&self, target: Target, op: &Op) -> usize;

    /// Runs one spi-mem operation, or one access to a direct mapping.
    fn execute(&self, operation: &mut Operation<'_>) -> Result;

    /// Repeats a read of one or two bytes until `poll` is met.
    fn poll(&self, operation: &mut Operation<'_>, poll: &Poll) -> Result;

    /// Runs a plain message, with chip select low throughout.
    fn transfer(&self, target: Target, transfers: &mut [Transfer<'_>]) -> Result;
}

/// Which callbacks a controller registers with the SPI core.
#[derive(Clone, Copy)]
pub enum Interface {
    /// Only `transfer_one_message`, on one lane. spi-mem turns its operations into messages.
    Messages,
    /// spi-mem's `mem_ops`.
    Memory(MemoryFeatures),
}

/// The optional parts of spi-mem that a controller implements.
#[derive(Clone, Copy)]
pub struct MemoryFeatures {
    /// The most lanes (data lines) in any phase: 1, 2 or 4.
    pub lanes: u8,
    /// Whether it has the `dirmap_*` callbacks.
    pub direct_mapping: bool,
    /// Whether it has the `poll_status` callback, which calls [`Controller::poll`].
    pub status_polling: bool,
    /// Whether an operation may ask for less than its device's rate.
    pub per_operation_rates: bool,
    /// Whether it has `get_name`, which names each memory `<parent device>.<chip select>`.
    pub names_devices: bool,
    /// Whether it runs plain messages too, as spidev sends them.
    pub messages: bool,
    /// Whether an operation may ask for the ECC engine.
    pub ecc: bool,
}

/// The device that a transaction is for, and how it is clocked.
#[derive(Clone, Copy)]
pub struct Target {
    /// Which of the controller's devices it is, counted from 0.
    pub chip_select: u8,
    /// The SPI mode, from 0 to 3.
    pub mode: u8,
    /// The clock rate asked for, never above the device's `max_speed_hz`.
    pub hz: u32,
}

impl Target {
    /// Reads the settings of `spi`. If `hz` is zero or above the device's rate, that rate is used.
    ///
    /// # Safety
    ///
    /// `spi` must be a live device.
    #[inline]
    pub(super) unsafe fn new(spi: *const bindings::spi_device, hz: u32) -> Self {
        // SAFETY: The caller's promise.
        let [chip_select, ..] = unsafe { (*spi).chip_select };
        // SAFETY: Its driver does not change the mode during a transfer.
        let mode = unsafe { (*spi).mode };
        // SAFETY: Nor the rate.
        let max_hz = unsafe { (*spi).max_speed_hz };
        Self {
            chip_select,
            mode: (mode & bindings::SPIFLASH_SPI_MODE_MASK) as u8,
            hz: if hz == 0 { max_hz } else { hz.min(max_hz) },
        }
    }
}

/// The data of an operation.
pub enum Buffer<'a> {
    /// To be filled from the chip.
    In(&'a mut [u8]),
    /// To be sent. Empty if the operation has no data.
    Out(&'a [u8]),
}

impl Deref for Buffer<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::In(bytes) => bytes,
            Self::Out(bytes) => bytes,
        }
    }
}

/// A memory operation that a driver asks for.
pub struct Operation<'a> {
    /// The device and its clock.
    pub target: Target,
    /// Everything before the data.
    pub op: Op,
    /// The bytes of the data phase, and their direction.
    pub buffer: Buffer<'a>,
    /// Whether it is an access to a direct mapping.
    pub mapped: bool,
}

/// A part of a message, on one lane.
#[derive(Default)]
pub struct Transfer<'a> {
    /// Its length in bytes, and that of each buffer.
    pub len: usize,
    /// The lines that carry it: 1, 2 or 4.
    pub lanes: u8,
    /// What to send, if not zeros.
    pub sent: Option<&'a [u8]>,
    /// Where to put the reply, if it is wanted.
    pub received: Option<&'a mut [u8]>,
}

impl Transfer<'_> {
    /// The most transfers in one message: spi-mem's opcode, address, dummy bytes and data.
    pub const MAX_PER_MESSAGE: usize = 4;
}

/// The controller that `spi` is attached to.
///
/// # Safety
///
/// `spi` must be, for `'a`, a device of a `Registration<T>`.
#[inline]
pub(super) unsafe fn controller_of<'a, T>(spi: *const bindings::spi_device) -> &'a T {
    // SAFETY: The caller's promise.
    let controller = unsafe { (*spi).controller };
    // SAFETY: A device holds its controller.
    let data = unsafe { (*controller).dev.driver_data };
    // SAFETY: The registration's invariant.
    unsafe { &*data.cast() }
}
