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
    /// Registers `switch` as the regulator that `node` describes. `parent` must be probing.
    pub fn new(parent: &Device, node: &Node, switch: T) -> Result<Self> {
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
        // SAFETY: The device and the node are live, and the regulator takes its own reference to
        // the node. `Self` keeps the box until the regulator is unregistered.
        let regulator = from_err_ptr(unsafe {
            let of_node = bindings::spiflash_to_of_node(node.as_raw());
            let config = bindings::regulator_config {
                dev,
                of_node,
                init_data: bindings::spiflash_regulator_init_data(dev, of_node, &raw.description),
                driver_data: ptr::from_ref(&raw.switch).cast_mut().cast(),
                ..Default::default()
            };
            if config.init_data.is_null() {
                return Err(EINVAL);
            }
            bindings::regulator_register(dev, &raw.description, &config)
        })?;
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
    // SAFETY: The regulator is registered, so its data is the switch.
    let switch = unsafe { &*bindings::rdev_get_drvdata(regulator).cast::<T>() };
    to_errno(switch.set(ON))
}

/// # Safety
///
/// Only for the regulator core to call.
unsafe extern "C" fn is_enabled<T: Switch>(regulator: *mut bindings::regulator_dev) -> c_int {
    // SAFETY: The regulator is registered, so its data is the switch.
    let switch = unsafe { &*bindings::rdev_get_drvdata(regulator).cast::<T>() };
    switch.is_on().into()
}
