// SPDX-License-Identifier: GPL-2.0

//! How an `mtd_info` outlives its driver.
//!
//! `mtd_device_unregister` does not wait for users, and they go on calling. So there are two ends:
//!
//! - The driver's data is cut off when the [`Owner`] is dropped. Each call holds a semaphore for
//!   reading; taking it for writing waits for them.
//! - The memory is freed when its last holder has gone. Holders are the owner, everyone who has
//!   got the MTD or a partition of it, and the NVMEM devices, which the core gives a bare pointer.

use super::{config::Description, reaper::Ticket};
use crate::linux::error::{from_err_ptr, to_errno, to_result};
use crate::linux::{bindings, char_ptr, prelude::*};
use core::ffi::c_void;
use core::mem::{self, offset_of};
use core::ptr::{self, addr_of_mut, NonNull};
use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering};
use kernel::{ffi::c_int, types::Opaque};

/// Set in [`Shared::holders`] once no new user is let in.
const CLOSING: usize = 1 << (usize::BITS - 1);

/// The name of an MTD that lingers without a driver, so that its own finds the successor.
const UNBOUND_NAME: &CStr = c"(unbound)";

type ReleaseResource = unsafe extern "C" fn(*mut bindings::device, *mut c_void);

/// An `mtd_info` and all that must live as long.
#[repr(C)]
pub(super) struct Shared {
    /// First, so that a pointer to it is one to the whole.
    mtd: Opaque<bindings::mtd_info>,
    calls: Opaque<bindings::rw_semaphore>,
    /// The driver's data, or null. Changes only while `calls` is held for writing.
    data: AtomicPtr<c_void>,
    holders: AtomicUsize,
    /// Whether it was still held at unregistration, which leaves a second one to do.
    lingered: AtomicBool,
    /// Whether the next call on the factory OTP area is one of the core's during registration.
    awaits_factory_read: AtomicBool,
    reap: Opaque<bindings::work_struct>,
    pub(super) description: Description,
    ticket: Ticket,
}

impl Shared {
    /// # Safety
    ///
    /// `mtd` must be the master that an [`Owner`] registered, and be held for `'a`.
    pub(super) unsafe fn from_mtd<'a>(mtd: *mut bindings::mtd_info) -> &'a Self {
        // SAFETY: The caller's promise; `mtd` is the first field.
        unsafe { &*mtd.cast() }
    }

    /// Runs `action` on the driver's data, unless that is gone.
    #[inline]
    pub(super) fn call<R>(&self, action: impl FnOnce(NonNull<c_void>) -> Result<R>) -> Result<R> {
        // SAFETY: `Owner::register` initialised the semaphore.
        unsafe { bindings::down_read(self.calls.get()) };
        let data = NonNull::new(self.data.load(Ordering::Relaxed));
        let result = data.ok_or(ENODEV).and_then(action);
        // SAFETY: Taken above.
        unsafe { bindings::up_read(self.calls.get()) };
        result
    }

    /// Takes note of how a look at the factory OTP area has ended.
    ///
    /// If the one during registration fails, the core of 6.12.117 unregisters the user area's NVMEM
    /// device twice. Doing that here leaves it nothing to do.
    pub(super) fn end_factory_read(&self, has_failed: bool) {
        if self.awaits_factory_read.swap(false, Ordering::Relaxed) && has_failed {
            // SAFETY: The registering task is in this call, and nobody else looks at the field.
            unsafe {
                let nvmem = addr_of_mut!((*self.mtd.get()).otp_user_nvmem);
                bindings::spiflash_nvmem_unregister(nvmem.replace(ptr::null_mut()));
            }
        }
    }

    fn cut_off_data(&self) {
        // SAFETY: `Owner::register` initialised the semaphore.
        unsafe { bindings::down_write(self.calls.get()) };
        self.data.store(ptr::null_mut(), Ordering::Relaxed);
        // SAFETY: Taken above.
        unsafe { bindings::up_write(self.calls.get()) };
    }

    /// Gives up one hold, and returns whether it was the last.
    ///
    /// # Safety
    ///
    /// The caller must have a hold, and may use `this` afterwards only if it was the last.
    unsafe fn release(this: *mut Self) -> bool {
        // SAFETY: The caller's hold.
        unsafe { (*this).holders.fetch_sub(1, Ordering::AcqRel) == CLOSING + 1 }
    }

    /// # Safety
    ///
    /// The last hold must be gone, and the core's table lock not be held.
    unsafe fn free(this: *mut Self) {
        // SAFETY: The caller's promise; the memory came from a `KBox`.
        unsafe {
            if (*this).lingered.load(Ordering::Relaxed) {
                // Drops the reference that `Owner::unregister` took, and any partition that a
                // user has added since.
                bindings::mtd_device_unregister((*this).mtd.get());
            }
            // The core calls `_put_device` under its table lock, no longer pinning the module.
            // This lookup of nothing takes that lock, and so waits until the call has returned.
            bindings::get_mtd_device(ptr::null_mut(), c_int::MIN);
            drop(KBox::from_raw(this));
        }
    }

    /// # Safety
    ///
    /// Only for the MTD core to call.
    unsafe extern "C" fn get_device(mtd: *mut bindings::mtd_info) -> c_int {
        // SAFETY: The core found `mtd` in its table, which it leaves before it is freed.
        let this = unsafe { Self::from_mtd(bindings::spiflash_mtd_get_master(mtd)) };
        let admit = |holders| (holders & CLOSING == 0).then(|| holders + 1);
        let admitted = this
            .holders
            .fetch_update(Ordering::AcqRel, Ordering::Acquire, admit);
        to_errno(admitted.map(drop).map_err(|_| ENODEV))
    }

    /// # Safety
    ///
    /// Only for the MTD core to call.
    unsafe extern "C" fn put_device(master: *mut bindings::mtd_info) {
        // SAFETY: The core pairs this with a successful `get_device`.
        unsafe { Self::release_later(master.cast()) }
    }

    /// Hands a hold to a managed resource of `device`, and with it to `release`.
    ///
    /// # Safety
    ///
    /// The caller must have a hold, and `device` be valid and never have a driver.
    unsafe fn pass_hold(this: *mut Self, device: *mut bindings::device, release: ReleaseResource) {
        // SAFETY: The caller's promise. The allocation has room for a pointer, and cannot fail.
        unsafe {
            let resource =
                bindings::spiflash_devres_alloc_nofail(Some(release), mem::size_of::<*mut Self>());
            resource.cast::<*mut Self>().write(this);
            bindings::devres_add(device, resource);
        }
    }

    /// `device_del` still has to let go of the parent, our MTD. A resource that is added now is
    /// released after that, when the device is freed.
    ///
    /// # Safety
    ///
    /// `resource` must come from [`Self::pass_hold`] on `device`.
    unsafe extern "C" fn nvmem_deleted(device: *mut bindings::device, resource: *mut c_void) {
        // SAFETY: The resource has a hold.
        unsafe { Self::pass_hold(*resource.cast(), device, Self::nvmem_freed) }
    }

    /// # Safety
    ///
    /// `resource` must come from [`Self::pass_hold`].
    unsafe extern "C" fn nvmem_freed(_: *mut bindings::device, resource: *mut c_void) {
        // SAFETY: The resource has a hold.
        unsafe { Self::release_later(*resource.cast()) }
    }

    /// Gives up a hold from where the core's table lock may be held.
    ///
    /// # Safety
    ///
    /// The caller must have a hold.
    unsafe fn release_later(this: *mut Self) {
        // SAFETY: The caller's hold. After the last one nobody else touches the work item.
        unsafe {
            if Self::release(this) {
                bindings::spiflash_queue_work((*this).ticket.queue(), (*this).reap.get());
            }
        }
    }

    /// # Safety
    ///
    /// `work` must have been queued by [`Self::release_later`].
    unsafe extern "C" fn reap(work: *mut bindings::work_struct) {
        // SAFETY: `release_later` queued this field after the last hold had gone.
        unsafe { Self::free(work.byte_sub(offset_of!(Self, reap)).cast()) }
    }
}

/// The driver's hold on a [`Shared`].
pub(super) struct Owner {
    shared: NonNull<Shared>,
    registered: bool,
}

// SAFETY: Any thread may unregister and free an MTD.
unsafe impl Send for Owner {}
// SAFETY: A shared reference allows nothing.
unsafe impl Sync for Owner {}

impl Owner {
    /// Registers the MTD that `fill` describes.
    ///
    /// # Safety
    ///
    /// `data` must be what the callbacks set by `fill` expect, and outlive the owner.
    pub(super) unsafe fn register(
        description: Description,
        data: *const c_void,
        fill: impl FnOnce(&mut bindings::mtd_info),
    ) -> Result<Self> {
        let ticket = Ticket::new()?;
        let this = KBox::into_raw(KBox::<Shared>::new_uninit(GFP_KERNEL)?).cast::<Shared>();

        // SAFETY: The memory is ours alone, and too large to be put together on the stack. Zero
        // is valid for every field but the two written next. It never moves, and keeps the name,
        // the erase region and the parent alive for the pointers to them.
        let mut owner = unsafe {
            this.write_bytes(0, 1);
            addr_of_mut!((*this).description).write(description);
            addr_of_mut!((*this).ticket).write(ticket);
            (*this).data.store(data.cast_mut(), Ordering::Relaxed);
            (*this).holders.store(1, Ordering::Relaxed);
            (*this).awaits_factory_read.store(true, Ordering::Relaxed);
            bindings::spiflash_init_rwsem((*this).calls.get());
            bindings::spiflash_init_work((*this).reap.get(), Some(Shared::reap));

            let (mtd, description) = (&mut *(*this).mtd.get(), &mut (*this).description);
            fill(mtd);
            mtd.name = description.name.as_ptr();
            mtd.owner = bindings::spiflash_this_module();
            mtd.dev.parent = description.parent.as_raw();
            mtd.dev.of_node = (*mtd.dev.parent).of_node;
            if let Some(region) = &mut description.erase_region {
                mtd.numeraseregions = 1;
                mtd.eraseregions = region;
            }
            mtd._get_device = Some(Shared::get_device);
            mtd._put_device = Some(Shared::put_device);
            Self {
                shared: NonNull::new_unchecked(this),
                registered: false,
            }
        };

        let (parsers, parser_data, partitions) = (ptr::null(), ptr::null_mut(), ptr::null());
        // SAFETY: The MTD is complete. Null asks for the default parsers and no fixed partitions.
        to_result(unsafe {
            bindings::mtd_device_parse_register(owner.mtd(), parsers, parser_data, partitions, 0)
        })?;
        owner.shared().end_factory_read(false);
        owner.registered = true;
        Ok(owner)
    }

    fn shared(&self) -> &Shared {
        // SAFETY: We have a hold.
        unsafe { self.shared.as_ref() }
    }

    fn mtd(&self) -> *mut bindings::mtd_info {
        self.shared.as_ptr().cast()
    }

    /// Adds a hold that lasts until `nvmem` is freed, which its consumers can delay at will.
    ///
    /// # Safety
    ///
    /// `nvmem` must be null, or a registered child of `parent`.
    unsafe fn hold_for(&self, parent: *mut bindings::device, nvmem: *mut bindings::nvmem_device) {
        if nvmem.is_null() {
            return;
        }
        // SAFETY: The caller's promise. The hold taken here goes to the device.
        unsafe {
            let name = bindings::spiflash_nvmem_dev_name(nvmem);
            let device = bindings::spiflash_device_find_child_by_name(parent, name);
            if device.is_null() {
                return;
            }
            self.shared().holders.fetch_add(1, Ordering::AcqRel);
            Shared::pass_hold(self.shared.as_ptr(), device, Shared::nvmem_deleted);
            bindings::put_device(device);
        }
    }

    /// Sees to it that no partition below `parent` outlives its holds once it is deleted.
    ///
    /// # Safety
    ///
    /// `parent` must be our MTD or a partition of it, and the partition lock be held.
    unsafe fn prepare_partitions(&self, parent: *mut bindings::mtd_info) {
        const NODE: usize =
            offset_of!(bindings::mtd_info, part) + offset_of!(bindings::mtd_part, node);
        // SAFETY: The lock keeps the lists still. A partition is listed just before it is added,
        // and until then its `nvmem` is null, or an error if that fails.
        unsafe {
            let head = addr_of_mut!((*parent).partitions);
            let mut node = (*head).next;
            while node != head {
                let partition = node.byte_sub(NODE).cast::<bindings::mtd_info>();
                if let Ok(nvmem) = from_err_ptr((*partition).nvmem) {
                    self.hold_for(addr_of_mut!((*partition).dev), nvmem);
                }
                self.prepare_partitions(partition);
                node = (*node).next;
            }
        }
    }

    /// # Safety
    ///
    /// The MTD must be registered, and closed to new users.
    unsafe fn unregister(&self) {
        let mtd = self.mtd();
        // SAFETY: The caller's promise. The core reads the NVMEM fields only when unregistering.
        unsafe {
            let device = addr_of_mut!((*mtd).dev);
            let parent = (*device).parent;
            for (parent, nvmem) in [
                (device, addr_of_mut!((*mtd).nvmem)),
                (parent, addr_of_mut!((*mtd).otp_user_nvmem)),
                (parent, addr_of_mut!((*mtd).otp_factory_nvmem)),
            ] {
                let nvmem = mem::replace(&mut *nvmem, ptr::null_mut());
                self.hold_for(parent, nvmem);
                bindings::spiflash_nvmem_unregister(nvmem);
            }
        }

        let is_held = || self.shared().holders.load(Ordering::Acquire) != CLOSING + 1;
        let has_users = is_held();

        // SAFETY: The caller's promise. `Shared::free` drops the extra reference. Readers of the
        // name get the old or the new one, and both stay valid.
        unsafe {
            let lock = addr_of_mut!((*mtd).master.partitions_lock);
            bindings::spiflash_mutex_lock(lock);
            self.prepare_partitions(mtd);
            bindings::spiflash_mutex_unlock(lock);

            // The core would wipe the `struct device` of a whole device that still has children:
            // UBI's, or with `MTD_PARTITIONED_MASTER` a partition whose NVMEM device is in use.
            let keeps_device =
                is_held() && bindings::spiflash_device_is_registered(addr_of_mut!((*mtd).dev));
            if keeps_device {
                bindings::spiflash_kref_get(addr_of_mut!((*mtd).refcnt));
            }
            let lingers = has_users || keeps_device;
            self.shared().lingered.store(lingers, Ordering::Relaxed);

            if bindings::mtd_device_unregister(mtd) != 0 {
                // The core may still point to it, so it can never be freed.
                self.shared().holders.fetch_add(1, Ordering::AcqRel);
            }
            addr_of_mut!((*mtd).name).write_volatile(char_ptr(UNBOUND_NAME));
        }
    }
}

/// The partition parser makes platform devices of nodes such as `nvmem-layout`, and nothing removes
/// them, even when registration fails. Each would keep its MTD in the core's table for ever,
/// pointing to a freed master.
fn remove_platform_devices_below(chip: &Device) {
    /// # Safety
    ///
    /// `device` must be valid.
    unsafe extern "C" fn remove(device: *mut bindings::device, chip_node: *mut c_void) -> c_int {
        // SAFETY: The caller's promise. A device holds its node, and a node its parent.
        unsafe {
            let mut node = (*device).of_node;
            while !node.is_null() && (*node).parent != chip_node.cast() {
                node = (*node).parent;
            }
            if !node.is_null() {
                bindings::spiflash_of_platform_device_destroy(device);
            }
        }
        0
    }
    // SAFETY: The device is valid, and the walk holds each device while `remove` looks at it.
    unsafe {
        let node = (*chip.as_raw()).of_node;
        if !node.is_null() {
            bindings::spiflash_for_each_platform_device(node.cast(), Some(remove));
        }
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.shared().holders.fetch_or(CLOSING, Ordering::AcqRel);
        remove_platform_devices_below(&self.shared().description.parent);
        // Before the data is cut off, because mtdblock writes back its cache when told.
        if self.registered {
            // SAFETY: It is registered, and has just been closed.
            unsafe { self.unregister() };
        }
        self.shared().cut_off_data();
        // SAFETY: We have a hold, and are not inside the MTD core.
        unsafe {
            if Shared::release(self.shared.as_ptr()) {
                Shared::free(self.shared.as_ptr());
            }
        }
    }
}
