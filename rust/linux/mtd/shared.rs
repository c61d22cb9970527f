// SPDX-License-Identifier: GPL-2.0

//! The memory of an MTD, which its driver and its users hold together.

use super::{description::Description, handle::Mtd, private, ticket::Ticket};
use crate::linux::{bindings, error::to_errno, prelude::*};
use core::ffi::c_void;
use core::mem::{self, offset_of};
use core::ops::Deref;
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
    /// Must be the first field: a pointer to it is cast to one to `Self`.
    mtd: Opaque<bindings::mtd_info>,
    /// The pointer that the allocator gave, through which alone the whole may be freed.
    this: *mut Self,
    /// Held for reading by each call, and for writing while `data` changes.
    calls: Opaque<bindings::rw_semaphore>,
    data: AtomicPtr<c_void>,
    holders: AtomicUsize,
    /// How many references this MTD's users have to the bus controller's module.
    controller_pins: AtomicUsize,
    /// Set once the core has added an MTD of this chip. Before, its lists may not even be set up.
    pub(super) was_added: AtomicBool,
    finish: Opaque<bindings::work_struct>,
    pub(super) description: Description,
    pub(super) ticket: Ticket,
}

/// Keeps a [`Shared`] valid. To drop the last one takes the MTD core's locks.
pub(super) struct Hold(*mut Shared);

// SAFETY: Any thread may unregister and free an MTD.
unsafe impl Send for Hold {}

impl Deref for Hold {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        // SAFETY: This hold is counted in `holders`.
        unsafe { &*self.0 }
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        // SAFETY: This hold is counted in `holders`, and ends here.
        if unsafe { Shared::was_last_hold(self.0) } {
            // SAFETY: As just seen.
            unsafe { Shared::finish(self.0) };
        }
    }
}

impl Shared {
    /// Makes an MTD that `fill` describes.
    ///
    /// # Safety
    ///
    /// `data` must be what the callbacks set by `fill` expect, until [`Self::cut_off_driver`].
    pub(super) unsafe fn create(
        description: Description,
        data: *const c_void,
        fill: impl FnOnce(&mut bindings::mtd_info),
    ) -> Result<Hold> {
        let ticket = Ticket::new()?;
        // It is too large to be put together on the stack.
        let raw = KBox::into_raw(KBox::<Self>::new_uninit(GFP_KERNEL)?).cast::<Self>();
        // SAFETY: The memory is ours alone.
        unsafe { raw.write_bytes(0, 1) };
        // SAFETY: The field lies within that memory.
        let field = unsafe { addr_of_mut!((*raw).description) };
        // SAFETY: Its zeros need no dropping.
        unsafe { field.write(description) };
        // SAFETY: The field lies within that memory.
        let field = unsafe { addr_of_mut!((*raw).ticket) };
        // SAFETY: Its zeros need no dropping.
        unsafe { field.write(ticket) };
        // SAFETY: Zero is valid for every other field.
        let this = unsafe { &mut *raw };

        this.this = raw;
        this.data = AtomicPtr::new(data.cast_mut());
        this.holders = AtomicUsize::new(1);
        // SAFETY: The semaphore never moves.
        unsafe { bindings::spiflash_init_rwsem(this.calls.get()) };
        // SAFETY: Nor does the work.
        unsafe { bindings::spiflash_init_work(this.finish.get(), Some(Self::finish_work)) };

        // SAFETY: It is zeroed, and nobody else knows it yet.
        let mtd = unsafe { &mut *this.mtd.get() };
        fill(mtd);
        this.description.link(mtd);
        // SAFETY: No preconditions.
        mtd.owner = unsafe { bindings::spiflash_this_module() };
        mtd.priv_ = OURS.as_ptr().cast();
        mtd._get_device = Some(Self::get_device);
        mtd._put_device = Some(Self::put_device);
        Ok(Hold(raw))
    }

    /// # Safety
    ///
    /// `master` must come from [`Self::create`], and be held for `'a`.
    pub(super) unsafe fn from_master<'a>(master: *mut bindings::mtd_info) -> &'a Self {
        // SAFETY: The caller's promise; `mtd` is the first field.
        unsafe { &*master.cast() }
    }

    /// The master of any MTD or partition, if it is one of this module's.
    pub(super) fn behind(mtd: Mtd<'_>) -> Option<&Self> {
        let master = mtd.master();
        // SAFETY: Only `create` sets that tag, and the master is valid for as long as `mtd` is.
        (master.driver_tag() == OURS.as_ptr().cast())
            .then(|| unsafe { Self::from_master(master.as_raw()) })
    }

    pub(super) fn mtd(&self) -> Mtd<'_> {
        // SAFETY: It is valid while `self` is, and is no partition.
        unsafe { Mtd::from_raw(self.this.cast()) }
    }

    /// Runs `action` on the driver's data, unless that is gone.
    #[inline]
    pub(super) fn call<R>(&self, action: impl FnOnce(NonNull<c_void>) -> Result<R>) -> Result<R> {
        // SAFETY: `create` initialised the semaphore.
        unsafe { bindings::down_read(self.calls.get()) };
        let data = NonNull::new(self.data.load(Ordering::Relaxed));
        let result = data.ok_or(ENODEV).and_then(action);
        // SAFETY: Taken above.
        unsafe { bindings::up_read(self.calls.get()) };
        result
    }

    /// Waits for the calls in flight. Later ones, and new users, get `ENODEV`.
    pub(super) fn cut_off_driver(&self) {
        // SAFETY: `create` initialised the semaphore.
        unsafe { bindings::down_write(self.calls.get()) };
        self.data.store(ptr::null_mut(), Ordering::Relaxed);
        // SAFETY: Taken above.
        unsafe { bindings::up_write(self.calls.get()) };
        // The users that remain no longer reach the controller.
        while self.unpin_controller() {}
    }

    /// Adds a hold. Having `&self` means that there is one already, so the count is not zero.
    pub(super) fn hold(&self) -> Hold {
        self.holders.fetch_add(1, Ordering::AcqRel);
        Hold(self.this)
    }

    /// Whether there is a hold besides the caller's.
    pub(super) fn has_other_holders(&self) -> bool {
        self.holders.load(Ordering::Acquire) > 1
    }

    /// Removes the MTD and its partitions from the core, whose locks this takes.
    ///
    /// # Safety
    ///
    /// It must have been registered, and no other task be registering or unregistering it.
    pub(super) unsafe fn unregister(&self) {
        // SAFETY: The caller's promise.
        if unsafe { bindings::mtd_device_unregister(self.mtd().as_raw()) } != 0 {
            // The core may still point to it, so it can never be freed.
            mem::forget(self.hold());
        }
    }

    /// # Safety
    ///
    /// The caller gives up a hold, and may use `this` afterwards only if it was the last.
    unsafe fn was_last_hold(this: *mut Self) -> bool {
        // SAFETY: The caller's hold.
        let holders = unsafe { &(*this).holders };
        holders.fetch_sub(1, Ordering::AcqRel) == 1
    }

    /// Unregisters whatever the core still lists, such as partitions added after unbinding, and
    /// frees the MTD. Unregistering can add holders; the last of those then calls this again.
    ///
    /// # Safety
    ///
    /// The last hold must be gone.
    unsafe fn finish(raw: *mut Self) {
        loop {
            // SAFETY: Without a driver nobody can take a first hold, so it is ours alone.
            let this = unsafe { &*raw };
            if !this.was_added.load(Ordering::Relaxed) || !private::is_listed(this.mtd()) {
                break;
            }
            this.holders.store(1, Ordering::Release);
            // SAFETY: It is listed, and whoever else would unregister it needs a hold.
            unsafe { this.unregister() };
            // SAFETY: This gives up the hold that was stored above.
            if !unsafe { Self::was_last_hold(raw) } {
                return;
            }
        }
        // SAFETY: The memory came from a `KBox`, and nothing points to it any more.
        drop(unsafe { KBox::from_raw(raw) });
    }

    /// # Safety
    ///
    /// `work` must have been queued by [`Self::put_device`].
    unsafe extern "C" fn finish_work(work: *mut bindings::work_struct) {
        let this = work.wrapping_byte_sub(offset_of!(Self, finish));
        // SAFETY: `put_device` queued this field after the last hold had gone.
        unsafe { Self::finish(this.cast()) }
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
        let Some(this) = Self::behind(unsafe { Mtd::from_raw(mtd) }) else {
            return ENODEV.to_errno();
        };
        to_errno(this.call(|_| {
            // SAFETY: The controller's module cannot go without unbinding our driver first.
            if !unsafe { bindings::spiflash_try_module_get(this.description.controller_module) } {
                return Err(ENODEV);
            }
            this.controller_pins.fetch_add(1, Ordering::AcqRel);
            // `put_device` gives it up.
            mem::forget(this.hold());
            Ok(())
        }))
    }

    /// # Safety
    ///
    /// Only for the MTD core to call.
    unsafe extern "C" fn put_device(master: *mut bindings::mtd_info) {
        // SAFETY: The core pairs this with a successful `get_device`, which took a hold.
        let this = unsafe { Self::from_master(master) };
        this.unpin_controller();
        let (raw, queue) = (this.this, this.ticket.queue());
        let work = raw.wrapping_byte_add(offset_of!(Self, finish)).cast();
        // SAFETY: That hold ends here, and the core does not touch the MTD afterwards.
        if unsafe { Self::was_last_hold(raw) } {
            // SAFETY: The work and the ticket stay until the work runs. The core may hold its table
            // lock, which is why this cannot finish here.
            unsafe { bindings::spiflash_queue_work(queue, work) };
        }
    }
}
