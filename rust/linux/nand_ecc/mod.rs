// SPDX-License-Identifier: GPL-2.0

//! The kernel's NAND ECC engines: software BCH and Hamming, and the hardware of a host.
//!
//! An engine works on a `nand_device`, casts its `mtd_info` back to one, and counts errors in it.
//! So each [`Engine`] has a private one, which is never registered.
//!
//! The framework does not keep an engine's driver bound. Here, an engine is either the chip's own
//! controller or linked to the chip's device, so the chip is always unbound first. That ends the
//! use of the engine, whoever still holds the handle.

mod context;
mod page;

pub use context::{Chip, Layout};
pub use page::{Findings, Request};

use super::{bindings, error::to_result, prelude::*};
use context::Context;
use core::ops::Range;
use kernel::ffi::c_void;

type Shared = Mutex<Option<Context>>;

/// An engine that is set up for one chip. Once that is unbound, every call fails with `ENODEV`.
pub struct Engine {
    context: Arc<Shared>,
    layout: Layout,
}

impl Engine {
    /// Sets up the engine that the node of `device` names, as `spinand` would. `device` is the SPI
    /// device that is being probed. Logs why it fails; with `EPROBE_DEFER` if the engine is to come.
    pub fn new(device: &Bound, chip: &Chip) -> Result<Self> {
        let (context, layout) = Context::new(device, chip)?;
        let context = Arc::pin_init(new_mutex!(Some(context)), GFP_KERNEL)?;
        let held = Arc::into_raw(context.clone()).cast_mut().cast();
        // SAFETY: The device is live, and `revoke` gets what it asks for.
        let added =
            unsafe { bindings::spiflash_devm_add_action(device.as_raw(), Some(revoke), held) };
        // SAFETY: The device has not taken the reference.
        to_result(added).inspect_err(|_| unsafe { revoke(held) })?;
        Ok(Self { context, layout })
    }

    /// What the engine has made of the chip.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Prepares `request`, lets `on_bus` move the page, and finishes it. Returns what `on_bus` did,
    /// and what the engine found, which means nothing if `on_bus` failed.
    ///
    /// `page` has room for data and spare bytes, and comes from `kmalloc`. The engine may put
    /// parity into it before a write, and correct it after a read.
    pub fn transfer<E>(
        &mut self,
        request: &Request,
        page: &mut [u8],
        on_bus: impl FnOnce(&mut [u8]) -> Result<(), E>,
    ) -> Result<Result<Findings, E>> {
        let mut context = self.context.lock();
        Option::as_mut(&mut context)
            .ok_or(ENODEV)?
            .transfer(request, page, on_bus)
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        *self.context.lock() = None;
    }
}

/// Runs of spare bytes, in the engine's order.
pub type Regions = KVec<Range<u32>>;

/// # Safety
///
/// `held` must come from `Arc::<Shared>::into_raw`, and not be used again.
unsafe extern "C" fn revoke(held: *mut c_void) {
    // SAFETY: The caller's promise.
    let context = unsafe { Arc::<Shared>::from_raw(held.cast()) };
    *context.lock() = None;
}
