// SPDX-License-Identifier: GPL-2.0

//! A driver's handle on its MTD.

use super::operations::{Operations, OtpArea};
use super::shared::{Hold, Shared};
use super::{callbacks::Callbacks, config::Config, dependents::Nvmem, description::Description};
use super::{otp_nvmem, platform};
use crate::linux::{bindings, error::to_result, of::Node, prelude::*};
use core::ptr;

/// A registered MTD, with the partitions and NVMEM cells that the board gives it.
///
/// It ends when it is dropped, or when its device is unbound if that comes first. That waits for
/// calls in flight, and users that still have the MTD open get `ENODEV` from then on.
pub struct Registration<T: Operations> {
    // First, so that it is dropped before the data.
    _revoke: Revoke,
    data: Arc<T>,
}

impl<T: Operations> Registration<T> {
    /// Registers an MTD named by the board's data, by the `label` of `parent`, or after `parent`.
    ///
    /// The core calls into `data` before this returns, so the caller must hold none of its locks.
    pub fn new(parent: &Bound, config: &Config<'_>, data: Arc<T>) -> Result<Self> {
        let revoke = Revoke(Arc::pin_init(new_mutex!(None), GFP_KERNEL)?);
        parent.drop_at_unbind(Revoke(revoke.0.clone()))?;
        // SAFETY: `revoke` drops the owner before this function or `Self` lets go of `data`.
        let register =
            |numbering| unsafe { Owner::register::<T>(parent, config, &data, numbering) };
        let owner = match register(Numbering::ByAlias) {
            Err(error) if error == ENOSPC => {
                dev_warn!(parent, "the number of its mtd alias is still in use\n");
                register(Numbering::FirstFree)
            }
            owner => owner,
        }?;
        *revoke.0.lock() = Some(owner);
        Ok(Self {
            _revoke: revoke,
            data,
        })
    }

    /// The data that was given to [`Self::new`], on which the MTD's requests run.
    pub fn data(&self) -> &Arc<T> {
        &self.data
    }
}

/// Drops the owner when it is dropped itself, or waits for the other one that is doing so.
struct Revoke(Arc<Mutex<Option<Owner>>>);

impl Drop for Revoke {
    fn drop(&mut self) {
        *self.0.lock() = None;
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Numbering {
    ByAlias,
    /// The MTD gets its node only once it has been added, too late for cells of its own.
    FirstFree,
}

/// The driver's hold on a [`Shared`].
struct Owner {
    otp: [Option<Nvmem>; 2],
    is_registered: bool,
    shared: Hold,
}

impl Owner {
    /// # Safety
    ///
    /// `data` must outlive the result.
    unsafe fn register<T: Operations>(
        parent: &Bound,
        config: &Config<'_>,
        data: &T,
        numbering: Numbering,
    ) -> Result<Self> {
        let description = Description::new(parent, config)?;
        let node = description.node.as_ref();
        let node = node.filter(|_| numbering == Numbering::ByAlias);
        let node = node.map_or(ptr::null_mut(), Node::as_raw);
        let fill = |mtd: &mut bindings::mtd_info| {
            mtd.dev.of_node = node;
            config.describe(mtd);
            Callbacks::<T>::install(config, mtd);
            Callbacks::<T>::install_otp(config.features, mtd);
        };
        let mut owner = Self {
            otp: [None, None],
            is_registered: false,
            // SAFETY: The callbacks are those for `T`, and `drop` cuts the driver off.
            shared: unsafe { Shared::create(description, ptr::from_ref(data).cast(), fill) }?,
        };
        for (area, slot) in [OtpArea::User, OtpArea::Factory]
            .into_iter()
            .zip(&mut owner.otp)
        {
            // SAFETY: It was made with this data, and `drop` detaches what is in the slot.
            unsafe { otp_nvmem::register(&owner.shared, data, config, area, slot) }?;
        }

        let (mtd, parsers) = (
            owner.shared.mtd().as_raw(),
            owner.shared.description.parsers(),
        );
        let (list, len) = config
            .board
            .map_or((ptr::null(), 0), |board| board.partitions);
        let register = bindings::mtd_device_parse_register;
        // SAFETY: The MTD is complete. The parsers end with null, and the list has its length.
        to_result(unsafe { register(mtd, parsers, ptr::null_mut(), list, len) })?;
        owner.is_registered = true;
        Ok(owner)
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        platform::remove_all(&self.shared.description);
        for nvmem in self.otp.iter_mut().filter_map(Option::take) {
            nvmem.detach(&self.shared);
        }
        // Before the driver is cut off, because mtdblock writes back its cache on removal.
        if self.is_registered {
            // SAFETY: It is registered, and nobody else unregisters it while we have a hold.
            unsafe { self.shared.unregister() };
        }
        self.shared.cut_off_driver();
    }
}
