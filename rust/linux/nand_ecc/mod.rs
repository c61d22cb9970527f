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

use super::prelude::*;
use context::Context;
use core::ops::Range;

/// One of the two holders of a context: the handle and the device. The first to go ends it.
struct Holder(Arc<Mutex<Option<Context>>>);

impl Drop for Holder {
    fn drop(&mut self) {
        *self.0.lock() = None;
    }
}

/// An engine that is set up for one chip. Once that is unbound, every call fails with `ENODEV`.
pub struct Engine {
    context: Holder,
    layout: Layout,
}

impl Engine {
    /// Sets up the engine that the node of the SPI device names, as `spinand` would. Logs why it
    /// fails, which is with `EPROBE_DEFER` if the engine is still to come.
    pub fn new(device: &Bound, chip: &Chip) -> Result<Self> {
        let (context, layout) = Context::new(device, chip)?;
        let context = Holder(Arc::pin_init(new_mutex!(Some(context)), GFP_KERNEL)?);
        device.drop_at_unbind(Holder(context.0.clone()))?;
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
        let mut context = self.context.0.lock();
        Option::as_mut(&mut context)
            .ok_or(ENODEV)?
            .transfer(request, page, on_bus)
    }
}

/// Runs of spare bytes, in the engine's order.
pub type Regions = KVec<Range<u32>>;
