// SPDX-License-Identifier: GPL-2.0

//! Regulators that can only be turned on and off.

use super::node::Node;
use crate::linux::{
    bindings, char_ptr,
    error::{from_err_ptr, to_errno},
    prelude::*,
};
use core::ptr;
use kernel::ffi::c_int;

/// The driver's side of a regulator that has no voltage control.
pub trait Switch: Send + Sync + 'static {
    /// Called for the regulator's `enable` and `disable`. An error goes to the consumer.
    fn set(&self, on: bool) -> Result;

    /// Answers the regulator core's `is_enabled`.
    fn is_on(&self) -> bool;
}

/// What a registered regulator points to.
struct Raw<T> {
    description: bindings::regulator_desc,
    operations: bindings::regulator_ops,
    switch: T,
}

/// Keeps a switch registered as a regulator. Its consumers must be gone before it is dropped.
pub struct Registration<T: Switch> {
    regulator: *mut bindings::regulator_dev,
    _raw: KBox<Raw<T>>,
}

// SAFETY: Any thread may unregister a regulator, and `T` is `Send`.
unsafe impl<T: Switch> Send for Registration<T> {}
// SAFETY: A shared reference allows nothing.
unsafe impl<T: Switch> Sync for Registration<T> {}

impl<T: Switch> Registration<T> {
    /// Registers `switch` as the regulator that `node` describes.
    pub fn new(parent: &Bound, node: &Node, switch: T) -> Result<Self> {
        let raw = Raw {
            description: bindings::regulator_desc {
                name: char_ptr(c"switch"),
                type_: bindings::REGULATOR_VOLTAGE,
                // SAFETY: No preconditions.
                owner: unsafe { bindings::spiflash_this_module() },
                ..Default::default()
            },
            operations: bindings::regulator_ops {
                enable: Some(set::<T, true>),
                disable: Some(set::<T, false>),
                is_enabled: Some(is_enabled::<T>),
                ..Default::default()
            },
            switch,
        };
        let mut raw = KBox::new(raw, GFP_KERNEL)?;
        raw.description.ops = &raw.operations;

        let dev = parent.as_raw();
        // SAFETY: The node is live.
        let of_node = unsafe { bindings::spiflash_to_of_node(node.as_raw()) };
        let description = &raw.description;
        let config = bindings::regulator_config {
            dev,
            of_node,
            // SAFETY: The device is bound, and so frees the result.
            init_data: unsafe { bindings::spiflash_regulator_init_data(dev, of_node, description) },
            driver_data: ptr::from_ref(&raw.switch).cast_mut().cast(),
            ..Default::default()
        };
        if config.init_data.is_null() {
            return Err(EINVAL);
        }
        // SAFETY: It takes its own reference to the node, and `Self` keeps the box for it.
        let regulator = unsafe { bindings::regulator_register(dev, description, &config) };
        let regulator = from_err_ptr(regulator)?;
        Ok(Self {
            regulator,
            _raw: raw,
        })
    }
}

impl<T: Switch> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: `new` registered it.
        unsafe { bindings::regulator_unregister(self.regulator) }
    }
}

/// # Safety
///
/// Only for the regulator core to call.
unsafe extern "C" fn set<T: Switch, const ON: bool>(
    regulator: *mut bindings::regulator_dev,
) -> c_int {
    // SAFETY: The regulator is registered, and is one for `T`.
    let switch = unsafe { switch_of::<T>(regulator) };
    to_errno(switch.set(ON))
}

/// # Safety
///
/// Only for the regulator core to call.
unsafe extern "C" fn is_enabled<T: Switch>(regulator: *mut bindings::regulator_dev) -> c_int {
    // SAFETY: The regulator is registered, and is one for `T`.
    let switch = unsafe { switch_of::<T>(regulator) };
    switch.is_on().into()
}

/// # Safety
///
/// `regulator` must be that of a `Registration<T>` that lasts for `'a`.
unsafe fn switch_of<'a, T>(regulator: *mut bindings::regulator_dev) -> &'a T {
    // SAFETY: The regulator is registered.
    let data = unsafe { bindings::rdev_get_drvdata(regulator) };
    // SAFETY: Its data is the switch.
    unsafe { &*data.cast() }
}
