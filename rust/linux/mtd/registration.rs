// SPDX-License-Identifier: GPL-2.0

//! A driver's handle on its MTD.

use super::{callbacks::Callbacks, config::Description, shared::Shared};
use super::{core_faults, dependents, names, platform, Config, Operations};
use crate::linux::{bindings, error::to_result, prelude::*};
use core::ptr::{self, NonNull};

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
    /// The core calls into `data` before this returns, so the caller must hold none of its locks.
    pub fn new(parent: &Device, config: &Config<'_>, data: Arc<T>) -> Result<Self> {
        let mut numbering = Numbering::ByAlias;
        loop {
            let description = Description::new(parent, config)?;
            let fill = |mtd: &mut _| {
                config.describe(mtd);
                Callbacks::<T>::install(config, mtd);
            };
            // SAFETY: The callbacks are those for `T`, and `data` outlives the owner.
            let shared =
                unsafe { Shared::new(description, ptr::from_ref::<T>(&data).cast(), fill) };
            match Owner::register(shared?, numbering) {
                Err(error) if error == ENOSPC && numbering == Numbering::ByAlias => {
                    dev_warn!(parent, "the number of its mtd alias is still in use\n");
                    numbering = Numbering::FirstFree;
                }
                result => return result.map(|_owner| Self { _owner, data }),
            }
        }
    }

    /// The data that was given to [`Self::new`], on which the MTD's requests run.
    pub fn data(&self) -> &Arc<T> {
        &self.data
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Numbering {
    ByAlias,
    /// See [`core_faults::restore_node`]. The chip's own NVMEM devices then have no cells.
    FirstFree,
}

/// The driver's hold on a [`Shared`].
struct Owner {
    shared: NonNull<Shared>,
    registered: bool,
}

// SAFETY: Any thread may unregister and free an MTD.
unsafe impl Send for Owner {}
// SAFETY: A shared reference allows nothing.
unsafe impl Sync for Owner {}

impl Owner {
    /// Takes over the hold that [`Shared::new`] has just returned.
    fn register(shared: NonNull<Shared>, numbering: Numbering) -> Result<Self> {
        let mut owner = Self {
            shared,
            registered: false,
        };
        let (mtd, description) = (owner.shared().mtd(), &owner.shared().description);
        let parsers = names::parsers_for(description);
        let parsers = parsers.as_ref().map_or(ptr::null(), |list| list.as_ptr());
        // SAFETY: The MTD is complete, and nobody else knows it yet. The list of parsers is null or
        // ends with null, and there are no fixed partitions.
        to_result(unsafe {
            if numbering == Numbering::ByAlias {
                (*mtd).dev.of_node = (*description.parent.as_raw()).of_node;
            }
            bindings::mtd_device_parse_register(mtd, parsers, ptr::null_mut(), ptr::null(), 0)
        })?;
        core_faults::end_factory_read(owner.shared(), false);
        owner.registered = true;
        Ok(owner)
    }

    fn shared(&self) -> &Shared {
        // SAFETY: We have a hold.
        unsafe { self.shared.as_ref() }
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        // SAFETY: We have a hold until the last line, and are not inside the MTD core.
        unsafe {
            platform::remove_all(self.shared());
            if self.registered {
                dependents::detach_otp(self.shared);
                // Before the driver is cut off, because mtdblock writes back its cache on removal.
                if bindings::mtd_device_unregister(self.shared().mtd()) != 0 {
                    // The core may still point to it, so it can never be freed.
                    self.shared().hold();
                }
            } else {
                dependents::find_abandoned_otp(self.shared);
            }
            self.shared().cut_off_driver();
            Shared::release(self.shared);
        }
    }
}
