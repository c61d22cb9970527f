// SPDX-License-Identifier: GPL-2.0

//! GPIO controllers whose lines are all outputs.

use super::node::Node;
use crate::linux::{bindings, char_ptr, error::to_result, prelude::*};
use core::{cell::UnsafeCell, ptr};
use kernel::ffi::{c_int, c_uint};

/// A bank of outputs. Its methods may sleep.
pub trait Outputs: Send + Sync + 'static {
    /// Sets the physical level of `line`, which counts from 0 within the bank.
    fn set(&self, line: u32, high: bool);

    /// Whether `line` is physically high; the GPIO core applies any active-low flag.
    fn is_high(&self, line: u32) -> bool;
}

/// What a registered controller points to.
struct Raw<T> {
    /// The GPIO core writes to it.
    chip: UnsafeCell<bindings::gpio_chip>,
    outputs: T,
}

/// Keeps a bank registered. Its consumers must be gone before it is dropped.
pub struct Registration<T: Outputs>(KBox<Raw<T>>);

// SAFETY: Any thread may remove a GPIO controller, and `T` is `Send`.
unsafe impl<T: Outputs> Send for Registration<T> {}
// SAFETY: A shared reference allows nothing.
unsafe impl<T: Outputs> Sync for Registration<T> {}

impl<T: Outputs> Registration<T> {
    /// Registers `outputs` as the controller that `node` describes.
    pub fn new(parent: &Bound, node: &Node, lines: u16, outputs: T) -> Result<Self> {
        let chip = UnsafeCell::new(bindings::gpio_chip {
            label: char_ptr(c"spiflash_sim"),
            parent: parent.as_raw(),
            fwnode: node.as_raw(),
            base: -1,
            ngpio: lines,
            can_sleep: true,
            get_direction: Some(get_direction),
            direction_output: Some(set::<T, _>),
            set: Some(set::<T, _>),
            get: Some(get::<T>),
            ..Default::default()
        });
        let raw = KBox::new(Raw { chip, outputs }, GFP_KERNEL)?;
        let data = ptr::from_ref(&raw.outputs).cast_mut().cast();
        // SAFETY: The device is live, and keeps its own node and that node's children alive.
        // `Self` keeps the box until the controller is removed.
        to_result(unsafe { bindings::spiflash_gpiochip_add_data(raw.chip.get(), data) })?;
        Ok(Self(raw))
    }
}

impl<T: Outputs> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: `new` added it.
        unsafe { bindings::spiflash_gpiochip_remove(self.0.chip.get()) }
    }
}

extern "C" fn get_direction(_: *mut bindings::gpio_chip, _: c_uint) -> c_int {
    bindings::SPIFLASH_GPIO_OUTPUT as c_int
}

/// Returns zero, or nothing on the kernels whose callback returns nothing.
///
/// # Safety
///
/// Only for the GPIO core to call.
unsafe extern "C" fn set<T: Outputs, R: Default>(
    chip: *mut bindings::gpio_chip,
    line: c_uint,
    level: c_int,
) -> R {
    // SAFETY: The controller is registered, and is one for `T`.
    unsafe { outputs_of::<T>(chip) }.set(line, level != 0);
    R::default()
}

/// # Safety
///
/// Only for the GPIO core to call.
unsafe extern "C" fn get<T: Outputs>(chip: *mut bindings::gpio_chip, line: c_uint) -> c_int {
    // SAFETY: The controller is registered, and is one for `T`.
    unsafe { outputs_of::<T>(chip) }.is_high(line).into()
}

/// # Safety
///
/// `chip` must be that of a `Registration<T>` that lasts for `'a`.
unsafe fn outputs_of<'a, T>(chip: *mut bindings::gpio_chip) -> &'a T {
    // SAFETY: The controller is registered.
    let data = unsafe { bindings::spiflash_gpiochip_get_data(chip) };
    // SAFETY: Its data is the bank.
    unsafe { &*data.cast() }
}
