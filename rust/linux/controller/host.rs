// SPDX-License-Identifier: GPL-2.0

//! Registration of an SPI controller.

use super::interface::{Controller, Interface};
use super::{mem_ops, message, node::Node};
use crate::linux::{bindings, error::to_result, prelude::*};
use core::ptr::{self, addr_of_mut};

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
    /// The clock rate of a device whose node gives none, and the limit for all others.
    const MAX_HZ: u32 = 200_000_000;
    const MIN_HZ: u32 = 1_000;

    /// Registers a controller below `parent`, and a device for each child
    /// of `node`.
    pub fn new(
        parent: &Bound,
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
            Interface::Memory(features) => {
                controller.transfer_one_message = features.messages.then_some(message::run::<T>);
                controller.mode_bits |= wide_modes(features.lanes);
                tables.operations = mem_ops::table::<T>(features);
                tables.capabilities.per_op_freq = features.per_operation_rates;
                tables.capabilities.ecc = features.ecc;
                controller.mem_ops = &tables.operations;
                controller.mem_caps = &tables.capabilities;
            }
        }

        let device = addr_of_mut!(controller.dev);
        // SAFETY: The node moves into `Self`, which unregisters the controller before it drops it.
        unsafe { bindings::device_set_node(device, node.as_raw()) };
        // SAFETY: The controller is complete, and `Self` keeps its tables and data likewise.
        to_result(unsafe { bindings::spi_register_controller(raw) })?;
        // SAFETY: It has just been registered.
        let device = unsafe { Device::from_raw(device) };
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
