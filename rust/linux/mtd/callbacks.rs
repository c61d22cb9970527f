// SPDX-License-Identifier: GPL-2.0

//! The MTD core's callbacks: they check what the core does not, and call the [`Operations`].
//!
//! The core calls each one with the master MTD, on behalf of someone who holds it, and with
//! pointers that are valid for their lengths. The comments below call this "the core's contract".

use super::buffers::{Destination, Source};
use super::operations::{EccReport, Mode, Operations, Progress, Read, Write};
use super::{config::Config, shared::Shared};
use crate::linux::bindings::{self, loff_t, mtd_info, mtd_oob_ops};
use crate::linux::{error::to_errno, prelude::*};
use core::sync::atomic::{AtomicU32, Ordering};
use core::{marker::PhantomData, mem::offset_of, ptr::addr_of_mut};
use kernel::ffi::c_int;

/// One call from the core.
///
/// # Invariants
///
/// `shared` was registered with data of type `T`.
pub(super) struct Callbacks<'a, T> {
    pub(super) shared: &'a Shared,
    data: PhantomData<T>,
}

impl<T: Operations> Callbacks<'_, T> {
    /// Sets the callbacks that `config` asks for. MTD users take a null one for a missing feature.
    pub(super) fn install(config: &Config<'_>, mtd: &mut mtd_info) {
        let features = config.features;
        mtd._erase = Some(Self::erase);
        // `read(2)` hides ECC results, and `MEMREAD`, which shows them, needs the `_oob` form.
        if config.oob.is_some() || config.ecc.is_some() {
            mtd._read_oob = Some(Self::read_oob);
        } else {
            mtd._read = Some(Self::read);
        }
        if config.oob.is_some() {
            mtd._write_oob = Some(Self::write_oob);
        } else {
            mtd._write = Some(Self::write);
        }
        if features.bad_blocks {
            mtd._block_isbad = Some(Self::is_bad);
            mtd._block_markbad = Some(Self::mark_bad);
        }
        if config.max_bad_blocks.is_some() {
            mtd._max_bad_blocks = Some(Self::max_bad_blocks);
        }
        if features.locks {
            mtd._lock = Some(Self::lock);
            mtd._unlock = Some(Self::unlock);
            mtd._is_locked = Some(Self::is_locked);
        }
    }

    /// # Safety
    ///
    /// `mtd` must have been registered with data of type `T`, and be held while this lives.
    pub(super) unsafe fn new(mtd: *mut mtd_info) -> Self {
        Self {
            // SAFETY: The caller's promise.
            shared: unsafe { Shared::from_master(mtd) },
            data: PhantomData,
        }
    }

    /// Runs `action` on the driver's data; `ENODEV` if that is gone.
    #[inline]
    pub(super) fn call<R>(&self, action: impl FnOnce(&T) -> Result<R>) -> Result<R> {
        // SAFETY: The type's invariant. `Shared::call` keeps the data alive meanwhile.
        self.shared
            .call(|data| action(unsafe { data.cast().as_ref() }))
    }

    /// Adds to the counter at `offset` in the MTD's `ecc_stats`.
    fn count(&self, offset: usize, amount: u32) {
        // SAFETY: The MTD is valid.
        let stats = unsafe { addr_of_mut!((*self.shared.mtd().as_raw()).ecc_stats) };
        // SAFETY: Every counter is a `u32`, and a master's are changed only here.
        let counter = unsafe { AtomicU32::from_ptr(stats.wrapping_byte_add(offset).cast()) };
        counter.fetch_add(amount, Ordering::Relaxed);
    }

    /// Returns `offset` if the range is within the device. The core's own checks can overflow.
    fn within(&self, offset: loff_t, len: u64) -> Result<u64> {
        let size = self.shared.mtd().size();
        let offset = u64::try_from(offset)?;
        if offset >= size || len > size - offset {
            return Err(EINVAL);
        }
        Ok(offset)
    }

    /// Adds `ecc` to the statistics of the device, and to those of the request if it has any.
    fn record(&self, ecc: &EccReport, request: Option<&mut bindings::mtd_req_stats>) {
        self.count(
            offset_of!(bindings::mtd_ecc_stats, corrected),
            ecc.corrected,
        );
        self.count(offset_of!(bindings::mtd_ecc_stats, failed), ecc.failed);
        if let Some(stats) = request {
            stats.corrected_bitflips = stats.corrected_bitflips.saturating_add(ecc.corrected);
            stats.uncorrectable_errors = stats.uncorrectable_errors.saturating_add(ecc.failed);
            stats.max_bitflips = stats.max_bitflips.max(ecc.max_bitflips);
        }
    }

    /// Checks a read or write, has `action` do it, and stores how far it got.
    #[inline]
    fn transfer(
        &self,
        offset: loff_t,
        ops: &mut mtd_oob_ops,
        action: impl FnOnce(&T, Checked, &mut Progress) -> Result,
    ) -> Result {
        let mode = match ops.mode {
            bindings::MTD_OPS_PLACE_OOB => Mode::Place,
            bindings::MTD_OPS_AUTO_OOB => Mode::Auto,
            bindings::MTD_OPS_RAW => Mode::Raw,
            _ => return Err(EINVAL),
        };
        let all = Progress {
            data: if ops.datbuf.is_null() { 0 } else { ops.len },
            oob: if ops.oobbuf.is_null() { 0 } else { ops.ooblen },
        };
        if all == Progress::default() {
            return self.call(|_| Ok(()));
        }
        let checked = Checked {
            offset: self.within(offset, all.data as u64)?,
            len: all,
            oob_offset: if all.oob > 0 { ops.ooboffs as usize } else { 0 },
            mode,
        };
        let mut progress = Progress::default();
        let result = self.call(|data| action(data, checked, &mut progress));
        let done = if result.is_ok() { all } else { progress };
        ops.retlen = done.data.min(all.data);
        ops.oobretlen = done.oob.min(all.oob);
        result
    }

    /// # Safety
    ///
    /// The core's contract.
    unsafe extern "C" fn read_oob(
        mtd: *mut mtd_info,
        from: loff_t,
        ops: *mut mtd_oob_ops,
    ) -> c_int {
        // SAFETY: The core's contract.
        let this = unsafe { Self::new(mtd) };
        // SAFETY: The request is this call's alone.
        let ops = unsafe { &mut *ops };
        let (data, oob) = (ops.datbuf, ops.oobbuf);
        let mut ecc = EccReport::default();
        let result = this.transfer(from, ops, |flash, checked, progress| {
            // SAFETY: The buffer has that length, and is this call's alone.
            let mut data = unsafe { Destination::new(data, checked.len.data) }?;
            // SAFETY: So is the one for spare bytes.
            let mut oob = unsafe { Destination::new(oob, checked.len.oob) }?;
            let request = Read {
                offset: checked.offset,
                data: data.bytes(),
                oob: oob.bytes(),
                oob_offset: checked.oob_offset,
                mode: checked.mode,
            };
            flash.read(request, progress, &mut ecc)
        });
        if ecc != EccReport::default() {
            // SAFETY: The core's contract.
            this.record(&ecc, unsafe { ops.stats.as_mut() });
        }
        match result {
            Err(error) => error.to_errno(),
            Ok(()) if ecc.failed > 0 => EBADMSG.to_errno(),
            // The core compares this with the threshold.
            Ok(()) => c_int::try_from(ecc.max_bitflips).unwrap_or(c_int::MAX),
        }
    }

    /// # Safety
    ///
    /// The core's contract.
    unsafe extern "C" fn write_oob(mtd: *mut mtd_info, to: loff_t, ops: *mut mtd_oob_ops) -> c_int {
        // SAFETY: The core's contract.
        let this = unsafe { Self::new(mtd) };
        // SAFETY: The request is this call's alone.
        let ops = unsafe { &mut *ops };
        let (data, oob) = (ops.datbuf, ops.oobbuf);
        to_errno(this.transfer(to, ops, |flash, checked, progress| {
            // SAFETY: The buffer has that length, and the caller waits for this call.
            let data = unsafe { Source::new(data, checked.len.data) }?;
            // SAFETY: So has the one for spare bytes.
            let oob = unsafe { Source::new(oob, checked.len.oob) }?;
            let request = Write {
                offset: checked.offset,
                data: data.bytes(),
                oob: oob.bytes(),
                oob_offset: checked.oob_offset,
                mode: checked.mode,
            };
            flash.write(request, progress)
        }))
    }

    /// # Safety
    ///
    /// The core's contract.
    unsafe extern "C" fn read(
        mtd: *mut mtd_info,
        from: loff_t,
        len: usize,
        done: *mut usize,
        data: *mut u8,
    ) -> c_int {
        let mut ops = without_oob(data, len);
        // SAFETY: The core's contract, passed on.
        let status = unsafe { Self::read_oob(mtd, from, &mut ops) };
        // SAFETY: The core passes a place to write to.
        unsafe { done.write(ops.retlen) };
        status
    }

    /// # Safety
    ///
    /// The core's contract.
    unsafe extern "C" fn write(
        mtd: *mut mtd_info,
        to: loff_t,
        len: usize,
        done: *mut usize,
        data: *const u8,
    ) -> c_int {
        let mut ops = without_oob(data.cast_mut(), len);
        // SAFETY: The core's contract, passed on. The data is only read.
        let status = unsafe { Self::write_oob(mtd, to, &mut ops) };
        // SAFETY: The core passes a place to write to.
        unsafe { done.write(ops.retlen) };
        status
    }

    /// # Safety
    ///
    /// The core's contract.
    unsafe extern "C" fn erase(mtd: *mut mtd_info, request: *mut bindings::erase_info) -> c_int {
        // SAFETY: The core's contract.
        let this = unsafe { Self::new(mtd) };
        // SAFETY: The request is this call's alone.
        let request = unsafe { &mut *request };
        let mtd = this.shared.mtd();
        to_errno(this.call(|flash| {
            let offset = this.within(request.addr.try_into()?, request.len)?;
            if !mtd.is_block_boundary(offset) || !mtd.is_block_boundary(request.len) {
                return Err(this.shared.description.concatenations.misalignment(mtd));
            }
            flash.erase(offset, request.len).map_err(|failure| {
                request.fail_addr = failure.address.unwrap_or(request.fail_addr);
                failure.error
            })
        }))
    }

    /// # Safety
    ///
    /// The core's contract.
    unsafe extern "C" fn is_bad(mtd: *mut mtd_info, offset: loff_t) -> c_int {
        // SAFETY: The core's contract.
        let this = unsafe { Self::new(mtd) };
        to_answer(this.call(|flash| flash.is_bad(this.within(offset, 1)?)))
    }

    /// # Safety
    ///
    /// The core's contract.
    unsafe extern "C" fn mark_bad(mtd: *mut mtd_info, offset: loff_t) -> c_int {
        // SAFETY: The core's contract.
        let this = unsafe { Self::new(mtd) };
        to_errno(this.call(|flash| {
            let was_good = flash.mark_bad(this.within(offset, 1)?)?;
            // The core keeps this count for partitions only.
            this.count(
                offset_of!(bindings::mtd_ecc_stats, badblocks),
                was_good.into(),
            );
            Ok(())
        }))
    }

    /// The chip's limit on bad blocks, capped at the blocks in `len` bytes. The offset is ignored,
    /// because all of the bad blocks may lie in one partition.
    ///
    /// # Safety
    ///
    /// The core's contract.
    unsafe extern "C" fn max_bad_blocks(mtd: *mut mtd_info, _: loff_t, len: usize) -> c_int {
        // SAFETY: The core's contract.
        let shared = unsafe { Self::new(mtd) }.shared;
        let blocks = len.div_ceil(shared.mtd().erase_size().max(1) as usize);
        let most = blocks.min(shared.description.max_bad_blocks as usize);
        c_int::try_from(most).unwrap_or(c_int::MAX)
    }

    /// # Safety
    ///
    /// The core's contract.
    unsafe extern "C" fn lock(mtd: *mut mtd_info, offset: loff_t, len: u64) -> c_int {
        // SAFETY: The core's contract.
        let this = unsafe { Self::new(mtd) };
        to_errno(this.call(|flash| flash.lock(this.within(offset, len)?, len)))
    }

    /// # Safety
    ///
    /// The core's contract.
    unsafe extern "C" fn unlock(mtd: *mut mtd_info, offset: loff_t, len: u64) -> c_int {
        // SAFETY: The core's contract.
        let this = unsafe { Self::new(mtd) };
        to_errno(this.call(|flash| flash.unlock(this.within(offset, len)?, len)))
    }

    /// # Safety
    ///
    /// The core's contract.
    unsafe extern "C" fn is_locked(mtd: *mut mtd_info, offset: loff_t, len: u64) -> c_int {
        // SAFETY: The core's contract.
        let this = unsafe { Self::new(mtd) };
        to_answer(this.call(|flash| flash.is_locked(this.within(offset, len)?, len)))
    }
}

/// A read or write that lies within the device.
struct Checked {
    offset: u64,
    len: Progress,
    oob_offset: usize,
    mode: Mode,
}

/// The `_oob` form of a plain read or write.
fn without_oob(data: *mut u8, len: usize) -> mtd_oob_ops {
    mtd_oob_ops {
        mode: bindings::MTD_OPS_PLACE_OOB,
        len,
        datbuf: data,
        ..Default::default()
    }
}

fn to_answer(result: Result<bool>) -> c_int {
    result.map_or_else(Error::to_errno, c_int::from)
}
