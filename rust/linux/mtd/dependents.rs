// SPDX-License-Identifier: GPL-2.0

//! Holds an MTD on behalf of the devices that point to it without holding it.
//!
//! The core gives each NVMEM device a bare pointer to its MTD or partition, and a consumer of a
//! cell keeps that device alive for as long as it likes. A [platform device](super::platform)
//! keeps a deleted partition in the core's table in the same way.

use super::{core_faults, platform, shared::Shared};
use crate::linux::{bindings, prelude::*};
use core::ptr::{addr_of_mut, NonNull};
use kernel::ffi::{c_int, c_void};
use kernel::types::Opaque;

/// How often a [`StandIn`] polls. The kernel has no callback for the release of a device that
/// module unloading could wait for.
const LOOK_AGAIN_MS: u32 = 100;

/// Keeps an MTD allocated until an NVMEM device and a partition's platform devices are gone.
///
/// # Invariants
///
/// It has a hold on `shared`, is a user of `partition`, and pins this module if `pins_module`.
#[repr(C)]
struct StandIn {
    /// Must be the first field: [`Self::look`] casts the work pointer to `Self`.
    work: Opaque<bindings::delayed_work>,
    shared: NonNull<Shared>,
    nvmem: Option<Device>,
    partition: Option<NonNull<bindings::mtd_info>>,
    pins_module: bool,
}

impl StandIn {
    /// # Safety
    ///
    /// The caller must hold `shared`. A `partition` must be its own and still be registered, and
    /// the core's table lock be held for it.
    unsafe fn start(
        shared: NonNull<Shared>,
        nvmem: Option<Device>,
        partition: Option<NonNull<bindings::mtd_info>>,
    ) {
        // SAFETY: The caller's promise. The box stays in place until `look` frees it.
        unsafe {
            shared.as_ref().hold();
            let stand_in = Self {
                work: Opaque::uninit(),
                shared,
                nvmem,
                // Opened so that the core does not list it with a reference count of zero. Opening
                // fails only when nobody else can open it either.
                partition: partition.filter(|mtd| bindings::__get_mtd_device(mtd.as_ptr()) == 0),
                // So that `rmmod` is refused, rather than left waiting.
                pins_module: bindings::spiflash_try_module_get(bindings::spiflash_this_module()),
            };
            // Without memory the holds stay for ever, which is safe.
            if let Ok(stand_in) = KBox::new(stand_in, GFP_KERNEL) {
                let work = KBox::into_raw(stand_in).cast();
                bindings::spiflash_init_delayed_work(work, Some(Self::look));
                bindings::spiflash_queue_delayed_work(shared.as_ref().ticket.queue(), work, 0);
            }
        }
    }

    /// # Safety
    ///
    /// `work` must be that of a stand-in from [`Self::start`].
    unsafe extern "C" fn look(work: *mut bindings::work_struct) {
        let this = work.cast::<Self>();
        // SAFETY: The type's invariant. The queue runs one work at a time, with no lock held.
        unsafe {
            let (shared, partition) = ((*this).shared, (*this).partition);
            if let Some(partition) = partition {
                platform::remove_children(shared.as_ref(), partition.as_ptr());
            }
            if (*this).nvmem.as_ref().is_some_and(is_in_use) {
                let queue = shared.as_ref().ticket.queue();
                bindings::spiflash_queue_delayed_work(queue, this.cast(), LOOK_AGAIN_MS);
                return;
            }
            let pins_module = KBox::from_raw(this).pins_module;
            if let Some(partition) = partition {
                bindings::put_mtd_device(partition.as_ptr());
            }
            Shared::release(shared);
            if pins_module {
                bindings::spiflash_module_put(bindings::spiflash_this_module());
            }
        }
    }
}

/// Whether a consumer may still read through `nvmem`. Its registration has a reference until
/// `device_del` returns, and each consumer has one. If only ours is left, no read can happen.
///
/// An OTP area's device can have several stand-ins, which would count each other's references. It
/// is not a child of the MTD, so it needs the MTD only while it is still registered.
fn is_in_use(nvmem: &Device) -> bool {
    // SAFETY: The device is valid.
    unsafe {
        match is_otp(nvmem) {
            true => bindings::spiflash_device_is_registered(nvmem.as_raw()),
            false => bindings::spiflash_device_references(nvmem.as_raw()) > 1,
        }
    }
}

fn is_otp(device: &Device) -> bool {
    let name = device.name().to_bytes();
    name.starts_with(b"user-otp") || name.starts_with(b"factory-otp")
}

/// Unregisters an NVMEM device, and returns it if a consumer keeps it alive.
///
/// # Safety
///
/// `nvmem` must be null, or a registered child of `parent` that nobody else will unregister.
unsafe fn unregister(
    parent: *mut bindings::device,
    nvmem: *mut bindings::nvmem_device,
) -> Option<Device> {
    NonNull::new(nvmem)?;
    // SAFETY: The caller's promise. The lookup takes a reference.
    unsafe {
        let name = bindings::spiflash_nvmem_dev_name(nvmem);
        let device = Device::adopt(bindings::spiflash_device_find_child_by_name(parent, name));
        bindings::spiflash_nvmem_unregister(nvmem);
        device.filter(is_in_use)
    }
}

/// Takes the NVMEM device away from an MTD or partition that the core is about to drop.
///
/// # Safety
///
/// The caller must hold `shared` and the core's table lock. `mtd` must be registered, and be
/// `shared` or a partition of it.
pub(super) unsafe fn detach_from(shared: NonNull<Shared>, mtd: *mut bindings::mtd_info) {
    // SAFETY: The caller's promise.
    unsafe {
        let nvmem = unregister(addr_of_mut!((*mtd).dev), core_faults::take_nvmem(mtd));
        let partition = NonNull::new(mtd).filter(|_| mtd != shared.as_ref().mtd());
        if nvmem.is_some() || (partition.is_some() && platform::has_children(mtd)) {
            StandIn::start(shared, nvmem, partition);
        }
    }
}

/// Unregisters the NVMEM devices of the OTP areas.
///
/// # Safety
///
/// The caller must hold `shared`, whose registration must have succeeded.
pub(super) unsafe fn detach_otp(shared: NonNull<Shared>) {
    // SAFETY: The caller's promise. The core makes them children of the MTD's parent.
    unsafe {
        let parent = shared.as_ref().description.parent.as_raw();
        for nvmem in core_faults::take_otp_nvmems(shared.as_ref().mtd()) {
            if let Some(nvmem) = unregister(parent, nvmem) {
                StandIn::start(shared, Some(nvmem), None);
            }
        }
    }
}

/// Starts a stand-in for each OTP NVMEM device that survives a failed registration. The core has
/// unregistered them, so a survivor has gained a consumer or is left from an earlier bind.
///
/// # Safety
///
/// The caller must hold `shared`, whose registration must have failed.
pub(super) unsafe fn find_abandoned_otp(shared: NonNull<Shared>) {
    /// # Safety
    ///
    /// `child` must be valid, and `shared` be held.
    unsafe extern "C" fn visit(child: *mut bindings::device, shared: *mut c_void) -> c_int {
        // SAFETY: The caller's promise.
        unsafe {
            let child = Device::from_raw(child);
            if is_otp(&child) {
                StandIn::start(NonNull::new_unchecked(shared.cast()), Some(child), None);
            }
        }
        0
    }
    // SAFETY: The caller's promise. The pointers that the core has left are not followed.
    unsafe {
        core_faults::take_otp_nvmems(shared.as_ref().mtd());
        let parent = shared.as_ref().description.parent.as_raw();
        bindings::device_for_each_child(parent, shared.as_ptr().cast(), Some(visit));
    }
}
