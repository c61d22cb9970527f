// SPDX-License-Identifier: GPL-2.0

//! Registration of an SPI controller.

use super::{mem_ops, message, Node, Operation, Transfer};
use crate::linux::spi::{Op, Poll};
use crate::linux::{bindings, error::to_result, prelude::*};
use core::ptr::{self, addr_of_mut};

/// An SPI controller. The SPI core runs one transaction at a time, and each may sleep.
pub trait Controller: Send + Sync + 'static {
    /// Whether it can run `op` with `len` bytes of data. The device's lanes are already checked.
    fn supports(&self, op: &Op, len: usize) -> bool;

    /// The most data in one operation.
    fn max_len(&self) -> usize;

    /// Runs a memory operation.
    fn execute(&self, operation: &mut Operation<'_>) -> Result;

    /// Repeats a read of one or two bytes until `poll` is met.
    fn poll(&self, operation: &mut Operation<'_>, poll: &Poll) -> Result;

    /// Runs a plain message, with chip select low throughout.
    fn transfer(&self, target: Target, transfers: &mut [Transfer<'_>]) -> Result;
}

/// What a controller offers.
#[derive(Clone, Copy)]
pub enum Interface {
    /// Plain messages on one lane.
    Messages,
    /// Memory operations, each at a clock of its own.
    Memory {
        /// The widest phase: 1, 2 or 4.
        lanes: u8,
        /// Whether it offers direct mappings.
        direct_mapping: bool,
        /// Whether it polls a status by itself.
        status_polling: bool,
    },
}

/// Whom a transaction is for, and how it is clocked.
#[derive(Clone, Copy)]
pub struct Target {
    /// The device's chip select.
    pub chip_select: u8,
    /// The SPI mode, from 0 to 3.
    pub mode: u8,
    /// The clock rate.
    pub hz: u32,
}

impl Target {
    /// `spi` at `hz`, where zero or too much means the device's own rate.
    ///
    /// # Safety
    ///
    /// `spi` must be a live device.
    #[inline]
    pub(super) unsafe fn new(spi: *const bindings::spi_device, hz: u32) -> Self {
        // SAFETY: The caller's promise.
        let ([chip_select, ..], mode, max_hz) =
            unsafe { ((*spi).chip_select, (*spi).mode, (*spi).max_speed_hz) };
        Self {
            chip_select,
            mode: (mode & bindings::SPIFLASH_SPI_MODE_MASK) as u8,
            hz: if hz == 0 { max_hz } else { hz.min(max_hz) },
        }
    }
}

/// What a registered controller points to.
#[derive(Default)]
struct Tables {
    operations: bindings::spi_controller_mem_ops,
    capabilities: bindings::spi_controller_mem_caps,
}

/// A registered controller. Dropping it unbinds and removes its devices.
///
/// # Invariants
///
/// `raw` is registered, `_device` is the device within it, and its driver data is `_data`.
pub struct Registration<T: Controller> {
    raw: *mut bindings::spi_controller,
    _device: Device,
    _node: Node,
    _tables: KBox<Tables>,
    _data: Arc<T>,
}

// SAFETY: Any thread may unregister a controller, and `T` is `Send` and `Sync`.
unsafe impl<T: Controller> Send for Registration<T> {}
// SAFETY: The SPI core locks what the methods touch.
unsafe impl<T: Controller> Sync for Registration<T> {}

impl<T: Controller> Registration<T> {
    /// For devices that state no rate of their own.
    const MAX_HZ: u32 = 200_000_000;
    const MIN_HZ: u32 = 1_000;

    /// Registers a controller below `parent`, which must be probing, and a device for each child
    /// of `node`.
    pub fn new(
        parent: &Device,
        node: Node,
        chip_selects: u16,
        interface: Interface,
        data: Arc<T>,
    ) -> Result<Self> {
        let mut tables = KBox::new(Tables::default(), GFP_KERNEL)?;
        // SAFETY: The parent is live.
        let raw = unsafe { bindings::spiflash_devm_spi_alloc_host(parent.as_raw()) };
        // SAFETY: Nothing else knows the new controller.
        let controller = unsafe { raw.as_mut() }.ok_or(ENOMEM)?;
        controller.dev.driver_data = ptr::from_ref::<T>(&data).cast_mut().cast();
        controller.num_chipselect = chip_selects;
        controller.min_speed_hz = Self::MIN_HZ;
        controller.max_speed_hz = Self::MAX_HZ;
        controller.bits_per_word_mask = bindings::SPIFLASH_SPI_8_BIT_WORDS;
        controller.mode_bits = bindings::SPIFLASH_SPI_MODE_MASK;
        match interface {
            Interface::Messages => controller.transfer_one_message = Some(message::run::<T>),
            Interface::Memory {
                lanes,
                direct_mapping,
                status_polling,
            } => {
                controller.mode_bits |= wide_modes(lanes);
                tables.operations = mem_ops::table::<T>(direct_mapping, status_polling);
                tables.capabilities.per_op_freq = true;
                controller.mem_ops = &tables.operations;
                controller.mem_caps = &tables.capabilities;
            }
        }

        // SAFETY: The controller is complete. The node, tables and data that it points to move
        // into `Self`, which unregisters it before it drops them.
        let device = unsafe {
            let device = addr_of_mut!((*raw).dev);
            bindings::device_set_node(device, node.as_raw());
            to_result(bindings::spi_register_controller(raw))?;
            Device::from_raw(device)
        };
        Ok(Self {
            raw,
            _device: device,
            _node: node,
            _tables: tables,
            _data: data,
        })
    }

    /// Stops the message queue for a system sleep.
    pub fn suspend(&self) -> Result {
        // SAFETY: The type's invariant.
        to_result(unsafe { bindings::spi_controller_suspend(self.raw) })
    }

    /// Starts the queue again.
    pub fn resume(&self) -> Result {
        // SAFETY: The type's invariant.
        to_result(unsafe { bindings::spi_controller_resume(self.raw) })
    }
}

impl<T: Controller> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: The type's invariant. With its devices gone, nothing calls the controller again.
        unsafe { bindings::spi_unregister_controller(self.raw) }
    }
}

fn wide_modes(lanes: u8) -> u32 {
    match lanes {
        4.. => bindings::SPIFLASH_SPI_DUAL | bindings::SPIFLASH_SPI_QUAD,
        2.. => bindings::SPIFLASH_SPI_DUAL,
        _ => 0,
    }
}

/// The controller that `spi` is attached to.
///
/// # Safety
///
/// `spi` must be, for `'a`, a device of a [`Registration<T>`].
#[inline]
pub(super) unsafe fn controller_of<'a, T>(spi: *const bindings::spi_device) -> &'a T {
    // SAFETY: The caller's promise, and the registration's invariant.
    unsafe { &*(*(*spi).controller).dev.driver_data.cast() }
}
