// SPDX-License-Identifier: GPL-2.0

//! A driver's handle on its MTD.

use super::config::Description;
use super::{callbacks::Callbacks, lifetime::Owner, Config, Operations};
use crate::linux::prelude::*;
use core::ptr;

/// A registered MTD, with the partitions and NVMEM cells that the device tree gives it.
///
/// Dropping it waits for calls in flight and then lets go of the driver's data. Users that still
/// have the MTD open get `ENODEV` from then on.
pub struct Registration<T: Operations> {
    // First, so that it is dropped before the data.
    _owner: Owner,
    data: Arc<T>,
}

impl<T: Operations> Registration<T> {
    /// Registers an MTD named by the `label` property of `parent`, or else after `parent`.
    ///
    /// `data` is already called before this returns, so hold none of its locks.
    pub fn new(parent: &Device, config: &Config<'_>, data: Arc<T>) -> Result<Self> {
        let description = Description::new(parent, config)?;
        let fill = |mtd: &mut _| {
            config.describe(mtd);
            Callbacks::<T>::install(config, mtd);
        };
        let raw_data = ptr::from_ref::<T>(&data).cast();
        // SAFETY: The callbacks are those for `T`, and `data` outlives the owner.
        let owner = unsafe { Owner::register(description, raw_data, fill) }?;
        Ok(Self {
            _owner: owner,
            data,
        })
    }

    /// The driver's data.
    pub fn data(&self) -> &Arc<T> {
        &self.data
    }
}
