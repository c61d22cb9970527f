// SPDX-License-Identifier: GPL-2.0

//! What most files need, under the same names on every kernel.
//!
//! Import this in place of `kernel::prelude`, whose contents differ between versions.

pub use super::bound::Bound;
pub use super::device::Device;
pub use super::error::{code::*, Error, Result};
pub use crate::{
    dev_err, dev_err_probe, dev_err_ratelimited, dev_info, dev_warn, dev_warn_ratelimited,
};
pub use core::{ffi::CStr, pin::Pin};
pub use kernel::prelude::{
    pin_data, pin_init, try_pin_init, InPlaceInit, KBox, KVVec, KVec, PinInit, GFP_KERNEL,
};
pub use kernel::sync::{new_mutex, Arc, Mutex};

/// Access to what a [`Mutex`] protects.
pub type MutexGuard<'a, T> =
    kernel::sync::lock::Guard<'a, T, kernel::sync::lock::mutex::MutexBackend>;
