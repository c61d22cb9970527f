// SPDX-License-Identifier: GPL-2.0

//! Holds an MTD on behalf of the devices that point to it without holding it.
//!
//! Each NVMEM device has a bare pointer to its MTD or partition, and a consumer of a cell keeps
//! that device alive for as long as it likes. A [platform device](super::platform) keeps a deleted
//! partition in the core's table in the same way.

use super::private::{is_referenced_elsewhere, Announced};
use super::shared::{Hold, Shared};
use super::{handle::Mtd, platform};
use crate::linux::{bindings, prelude::*};
use core::{mem, ptr::NonNull};
use kernel::types::Opaque;

/// How often a [`StandIn`] polls. The kernel has no callback for the release of a device that
/// module unloading could wait for.
const LOOK_AGAIN_MS: u32 = 100;

/// An NVMEM device that reads from one of our MTDs.
///
/// # Invariants
///
/// `raw` is registered, and nobody else will unregister it.
pub(super) struct Nvmem {
    raw: NonNull<bindings::nvmem_device>,
    pub(super) device: Option<Device>,
}

// SAFETY: Any thread may unregister it.
unsafe impl Send for Nvmem {}

impl Nvmem {
    /// # Safety
    ///
    /// `raw` must be null, or meet the type's invariant and be a child of `parent`.
    pub(super) unsafe fn adopt(
        parent: *mut bindings::device,
        raw: *mut bindings::nvmem_device,
    ) -> Option<Self> {
        let raw = NonNull::new(raw)?;
        // SAFETY: The caller's promise.
        let name = unsafe { bindings::spiflash_nvmem_dev_name(raw.as_ptr()) };
        // SAFETY: A child keeps its parent valid, and its name is a C string.
        let device = unsafe { bindings::spiflash_device_find_child_by_name(parent, name) };
        // SAFETY: The lookup has taken a reference, and an NVMEM device is never renamed.
        let device = unsafe { Device::adopt(device) };
        Some(Self { raw, device })
    }

    /// Unregisters it, and returns its device if a consumer may still read through it.
    ///
    /// Its registration has a reference until `device_del` returns, and each consumer has one.
    fn unregister(self) -> Option<Device> {
        // SAFETY: The type's invariant.
        unsafe { bindings::spiflash_nvmem_unregister(self.raw.as_ptr()) };
        self.device.filter(is_referenced_elsewhere)
    }

    /// Unregisters one that reads from `shared`, which then stays while it has consumers.
    pub(super) fn detach(self, shared: &Shared) {
        if let Some(nvmem) = self.unregister() {
            StandIn::start(shared, Some(nvmem), None);
        }
    }
}

/// Takes the NVMEM device away from `shared`, or a partition of it, that the core is about to drop.
pub(super) fn detach_from(shared: &Shared, leaving: Announced<'_>) {
    let mtd = leaving.mtd();
    // SAFETY: The core registered it as a child of the MTD, and has now forgotten it.
    let nvmem = unsafe { Nvmem::adopt(mtd.device(), leaving.take_nvmem()) };
    let nvmem = nvmem.and_then(Nvmem::unregister);
    let partition = Some(leaving).filter(|_| !mtd.is_master());
    if nvmem.is_some() || (partition.is_some() && platform::has_children(mtd)) {
        StandIn::start(shared, nvmem, partition.and_then(Announced::open));
    }
}

/// Keeps an MTD allocated until an NVMEM device and a partition's platform devices are gone.
///
/// # Invariants
///
/// It is a user of `partition`, and pins this module if `pins_module`.
#[repr(C)]
struct StandIn {
    /// Must be the first field: [`Self::look`] casts the work pointer to `Self`.
    work: Opaque<bindings::delayed_work>,
    shared: Hold,
    nvmem: Option<Device>,
    partition: Option<NonNull<bindings::mtd_info>>,
    pins_module: bool,
}

impl StandIn {
    fn start(
        shared: &Shared,
        nvmem: Option<Device>,
        partition: Option<NonNull<bindings::mtd_info>>,
    ) {
        let stand_in = Self {
            work: Opaque::uninit(),
            shared: shared.hold(),
            nvmem,
            partition,
            // So that `rmmod` is refused, rather than left waiting.
            // SAFETY: This module is running.
            pins_module: unsafe { bindings::spiflash_try_module_get(this_module()) },
        };
        let Ok(memory) = KBox::new_uninit(GFP_KERNEL) else {
            // Without memory the holds stay for ever, which is safe.
            return mem::forget(stand_in);
        };
        let work = KBox::into_raw(KBox::write(memory, stand_in)).cast();
        // SAFETY: The work is the first field of a box that stays in place until `look` frees it.
        unsafe { bindings::spiflash_init_delayed_work(work, Some(Self::look)) };
        // SAFETY: The work is initialised, and its hold keeps the queue.
        unsafe { bindings::spiflash_queue_delayed_work(shared.ticket.queue(), work, 0) };
    }

    /// # Safety
    ///
    /// `work` must be that of a stand-in from [`Self::start`].
    unsafe extern "C" fn look(work: *mut bindings::work_struct) {
        // SAFETY: The caller's promise. Only this function frees it, and never runs twice at once.
        let this = unsafe { &*work.cast::<Self>() };
        if let Some(partition) = this.partition {
            // SAFETY: We are a user of the partition.
            let partition = unsafe { Mtd::from_raw(partition.as_ptr()) };
            platform::remove_children(&this.shared.description, partition);
        }
        if this.nvmem.as_ref().is_some_and(is_referenced_elsewhere) {
            let queue = this.shared.ticket.queue();
            // SAFETY: As in `start`.
            unsafe { bindings::spiflash_queue_delayed_work(queue, work.cast(), LOOK_AGAIN_MS) };
            return;
        }
        // SAFETY: It came from a box, and the queue does not touch a work that it has begun.
        let this = KBox::into_inner(unsafe { KBox::<Self>::from_raw(work.cast()) });
        drop(this.nvmem);
        if let Some(partition) = this.partition {
            // SAFETY: We are a user of the partition, and hold no lock.
            unsafe { bindings::put_mtd_device(partition.as_ptr()) };
        }
        drop(this.shared);
        if this.pins_module {
            // SAFETY: `start` took the reference, and unloading waits for this work.
            unsafe { bindings::spiflash_module_put(this_module()) };
        }
    }
}

fn this_module() -> *mut bindings::module {
    // SAFETY: No preconditions.
    unsafe { bindings::spiflash_this_module() }
}
