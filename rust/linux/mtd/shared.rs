// SPDX-License-Identifier: GPL-2.0

//! The memory of an MTD, which its driver and its users hold together.

use super::{config::Description, hooks::Ticket};
use crate::linux::{bindings, error::to_errno, prelude::*};
use core::ffi::c_void;
use core::mem::offset_of;
use core::ptr::{self, addr_of_mut, NonNull};
use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering};
use kernel::{ffi::c_int, types::Opaque};

/// Its address, in `mtd_info::priv`, tells this module's MTDs from all others.
static OURS: AtomicBool = AtomicBool::new(false);

/// An `mtd_info` and all that must live as long.
///
/// # Invariants
///
/// It is freed once `holders` is zero and the core no longer lists it. While it is valid, `data`
/// is null or points to the driver's data.
#[repr(C)]
pub(super) struct Shared {
    /// Must be the first field: [`Self::from_mtd`] casts the `mtd_info` pointer to `Self`.
    mtd: Opaque<bindings::mtd_info>,
    /// Held for reading by each call, and for writing while `data` changes.
    calls: Opaque<bindings::rw_semaphore>,
    data: AtomicPtr<c_void>,
    holders: AtomicUsize,
    /// How many references this MTD's users have to the bus controller's module.
    controller_pins: AtomicUsize,
    /// Set until registration has read the factory OTP area, or has ended. See
    /// [`super::core_faults::end_factory_read`].
    pub(super) awaits_factory_read: AtomicBool,
    finish: Opaque<bindings::work_struct>,
    pub(super) description: Description,
    pub(super) ticket: Ticket,
}

impl Shared {
    /// Makes an MTD that `fill` describes, and returns it with one hold.
    ///
    /// # Safety
    ///
    /// `data` must be what the callbacks set by `fill` expect, until [`Self::cut_off_driver`].
    pub(super) unsafe fn new(
        description: Description,
        data: *const c_void,
        fill: impl FnOnce(&mut bindings::mtd_info),
    ) -> Result<NonNull<Self>> {
        let ticket = Ticket::new()?;
        let this = KBox::into_raw(KBox::<Self>::new_uninit(GFP_KERNEL)?).cast::<Self>();

        // SAFETY: The memory is ours alone, and too large to be put together on the stack. Zero
        // is valid for every field but the two written next. It never moves, and so keeps the
        // description in place for the pointers into it.
        unsafe {
            this.write_bytes(0, 1);
            addr_of_mut!((*this).description).write(description);
            addr_of_mut!((*this).ticket).write(ticket);
            (*this).data.store(data.cast_mut(), Ordering::Relaxed);
            (*this).holders.store(1, Ordering::Relaxed);
            (*this).awaits_factory_read.store(true, Ordering::Relaxed);
            bindings::spiflash_init_rwsem((*this).calls.get());
            bindings::spiflash_init_work((*this).finish.get(), Some(Self::finish_work));

            let mtd = &mut *(*this).mtd.get();
            fill(mtd);
            (*this).description.link(mtd);
            mtd.owner = bindings::spiflash_this_module();
            mtd.priv_ = OURS.as_ptr().cast();
            mtd._get_device = Some(Self::get_device);
            mtd._put_device = Some(Self::put_device);
            Ok(NonNull::new_unchecked(this))
        }
    }

    /// # Safety
    ///
    /// `mtd` must come from [`Self::new`], and be held for `'a`.
    pub(super) unsafe fn from_mtd<'a>(mtd: *mut bindings::mtd_info) -> &'a Self {
        // SAFETY: The caller's promise; `mtd` is the first field.
        unsafe { &*mtd.cast() }
    }

    /// The master of any MTD or partition, if it is one of this module's.
    ///
    /// # Safety
    ///
    /// `mtd` and its master must be valid.
    pub(super) unsafe fn behind(mtd: *mut bindings::mtd_info) -> Option<NonNull<Self>> {
        // SAFETY: The caller's promise.
        unsafe {
            let master = bindings::spiflash_mtd_get_master(mtd);
            NonNull::new(master.cast()).filter(|_| (*master).priv_ == OURS.as_ptr().cast())
        }
    }

    pub(super) fn mtd(&self) -> *mut bindings::mtd_info {
        self.mtd.get()
    }

    /// Runs `action` on the driver's data, unless that is gone.
    #[inline]
    pub(super) fn call<R>(&self, action: impl FnOnce(NonNull<c_void>) -> Result<R>) -> Result<R> {
        // SAFETY: `new` initialised the semaphore.
        unsafe { bindings::down_read(self.calls.get()) };
        let data = NonNull::new(self.data.load(Ordering::Relaxed));
        let result = data.ok_or(ENODEV).and_then(action);
        // SAFETY: Taken above.
        unsafe { bindings::up_read(self.calls.get()) };
        result
    }

    /// Waits for the calls in flight. Later ones, and new users, get `ENODEV`.
    pub(super) fn cut_off_driver(&self) {
        // SAFETY: `new` initialised the semaphore.
        unsafe { bindings::down_write(self.calls.get()) };
        self.data.store(ptr::null_mut(), Ordering::Relaxed);
        // SAFETY: Taken above.
        unsafe { bindings::up_write(self.calls.get()) };
        // The users that remain no longer reach the controller.
        while self.unpin_controller() {}
    }

    /// Adds a hold. Having `&self` means that there is one already, so the count is not zero.
    pub(super) fn hold(&self) {
        self.holders.fetch_add(1, Ordering::AcqRel);
    }

    /// Whether there is a hold besides the caller's.
    pub(super) fn has_other_holders(&self) -> bool {
        self.holders.load(Ordering::Acquire) > 1
    }

    /// Gives up a hold, and frees the MTD if it was the last.
    ///
    /// # Safety
    ///
    /// The caller must have a hold, and none of the MTD core's locks.
    pub(super) unsafe fn release(this: NonNull<Self>) {
        // SAFETY: The caller's promise.
        unsafe {
            if Self::was_last_hold(this.as_ptr()) {
                Self::finish(this.as_ptr());
            }
        }
    }

    /// # Safety
    ///
    /// The caller gives up a hold, and may use `this` afterwards only if it was the last.
    unsafe fn was_last_hold(this: *mut Self) -> bool {
        // SAFETY: The caller's hold.
        unsafe { (*this).holders.fetch_sub(1, Ordering::AcqRel) == 1 }
    }

    /// Unregisters whatever the core still lists, such as partitions added after unbinding, and
    /// frees the MTD. Unregistering can add holders; the last of those then calls this again.
    ///
    /// # Safety
    ///
    /// The last hold must be gone, and none of the MTD core's locks be held.
    unsafe fn finish(this: *mut Self) {
        // SAFETY: The caller's promise. Without a driver nobody can take a first hold, and the
        // memory came from a `KBox`.
        unsafe {
            while bindings::spiflash_mtd_is_listed((*this).mtd()) {
                (*this).holders.store(1, Ordering::Release);
                // After a failure the core may still point to it, so that hold is never given up.
                if bindings::mtd_device_unregister((*this).mtd()) != 0 || !Self::was_last_hold(this)
                {
                    return;
                }
            }
            drop(KBox::from_raw(this));
        }
    }

    /// # Safety
    ///
    /// `work` must have been queued by [`Self::put_device`].
    unsafe extern "C" fn finish_work(work: *mut bindings::work_struct) {
        // SAFETY: `put_device` queued this field after the last hold had gone.
        unsafe { Self::finish(work.byte_sub(offset_of!(Self, finish)).cast()) }
    }

    /// Drops one reference to the controller's module. Returns false if there was none.
    fn unpin_controller(&self) -> bool {
        let pins = &self.controller_pins;
        let had_one = pins
            .fetch_update(Ordering::AcqRel, Ordering::Acquire, |n| n.checked_sub(1))
            .is_ok();
        if had_one {
            // SAFETY: `get_device` took the reference that was counted.
            unsafe { bindings::spiflash_module_put(self.description.controller_module) };
        }
        had_one
    }

    /// # Safety
    ///
    /// Only for the MTD core to call.
    unsafe extern "C" fn get_device(mtd: *mut bindings::mtd_info) -> c_int {
        // SAFETY: The core found `mtd` in its table, and an MTD is removed from that before it is
        // freed. Early 6.12 kernels pass the partition rather than the master.
        let this = unsafe { Self::from_mtd(bindings::spiflash_mtd_get_master(mtd)) };
        to_errno(this.call(|_| {
            // SAFETY: The controller's module cannot go without unbinding our driver first.
            if !unsafe { bindings::spiflash_try_module_get(this.description.controller_module) } {
                return Err(ENODEV);
            }
            this.controller_pins.fetch_add(1, Ordering::AcqRel);
            this.hold();
            Ok(())
        }))
    }

    /// # Safety
    ///
    /// Only for the MTD core to call.
    unsafe extern "C" fn put_device(master: *mut bindings::mtd_info) {
        let this = master.cast::<Self>();
        // SAFETY: The core pairs this with a successful `get_device`, and does not touch the MTD
        // afterwards. It may hold its table lock, so the rest is left to the work queue.
        unsafe {
            (*this).unpin_controller();
            if Self::was_last_hold(this) {
                bindings::spiflash_queue_work((*this).ticket.queue(), (*this).finish.get());
            }
        }
    }
}
