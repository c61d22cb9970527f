// SPDX-License-Identifier: GPL-2.0

//! The callbacks for the one-time programmable areas, whose arguments the core does not check.

use super::buffers::{Destination, Source};
use super::operations::{Operations, OtpArea, OtpRegions};
use super::{callbacks::Callbacks, config::Features};
use crate::linux::bindings::{loff_t, mtd_info, otp_info};
use crate::linux::{error::to_errno, prelude::*};
use core::{mem, slice, sync::atomic::Ordering};
use kernel::ffi::c_int;

impl<T: Operations> Callbacks<'_, T> {
    pub(super) fn install_otp(features: Features, mtd: &mut mtd_info) {
        if features.user_otp {
            mtd._get_user_prot_info = Some(Self::otp_regions::<true>);
            mtd._read_user_prot_reg = Some(Self::read_otp::<true>);
            mtd._write_user_prot_reg = Some(Self::write_otp);
            mtd._lock_user_prot_reg = Some(Self::lock_otp);
        }
        if features.otp_erase {
            mtd._erase_user_prot_reg = Some(Self::erase_otp);
        }
        if features.factory_otp {
            mtd._get_fact_prot_info = Some(Self::otp_regions::<false>);
            mtd._read_fact_prot_reg = Some(Self::read_otp::<false>);
        }
    }

    /// # Safety
    ///
    /// The core's contract, as [`super::callbacks`] gives it.
    unsafe extern "C" fn otp_regions<const USER: bool>(
        mtd: *mut mtd_info,
        len: usize,
        done: *mut usize,
        list: *mut otp_info,
    ) -> c_int {
        const ENTRY_LEN: usize = mem::size_of::<otp_info>();
        if list.is_null() {
            return EINVAL.to_errno();
        }
        let room = len / ENTRY_LEN;
        // SAFETY: The core's contract.
        let this = unsafe { Self::new(mtd) };
        if !this.shared.was_added.load(Ordering::Relaxed) {
            // The core takes this for an empty area.
            return ENODATA.to_errno();
        }
        // SAFETY: The list has that room, is the kernel's own, and is this call's alone.
        let mut regions = OtpRegions::new(unsafe { slice::from_raw_parts_mut(list.cast(), room) });
        let result = this.call(|flash| flash.otp_regions(area(USER), &mut regions));
        // SAFETY: The core passes a place to write to.
        unsafe { done.write((room - regions.free.len()) * ENTRY_LEN) };
        to_errno(result)
    }

    /// # Safety
    ///
    /// The core's contract, as [`super::callbacks`] gives it.
    pub(super) unsafe extern "C" fn read_otp<const USER: bool>(
        mtd: *mut mtd_info,
        from: loff_t,
        len: usize,
        done: *mut usize,
        data: *mut u8,
    ) -> c_int {
        // SAFETY: The core's contract.
        let read = unsafe { Self::new(mtd) }.call(|flash| {
            // SAFETY: The buffer has that length, and is this call's alone.
            let mut data = unsafe { Destination::new(data, len) }?;
            flash.read_otp(area(USER), start(from, data.bytes().len())?, data.bytes())
        });
        // SAFETY: The core passes a place to write to.
        to_errno(read.map(|read| unsafe { done.write(read.min(len)) }))
    }

    /// # Safety
    ///
    /// The core's contract, as [`super::callbacks`] gives it.
    unsafe extern "C" fn write_otp(
        mtd: *mut mtd_info,
        to: loff_t,
        len: usize,
        done: *mut usize,
        data: *const u8,
    ) -> c_int {
        // SAFETY: The core's contract.
        let written = unsafe { Self::new(mtd) }.call(|flash| {
            // SAFETY: The buffer has that length, and the caller waits for this call.
            let data = unsafe { Source::new(data, len) }?;
            flash.write_otp(start(to, data.bytes().len())?, data.bytes())
        });
        // SAFETY: The core passes a place to write to.
        to_errno(written.map(|written| unsafe { done.write(written.min(len)) }))
    }

    /// # Safety
    ///
    /// The core's contract, as [`super::callbacks`] gives it.
    unsafe extern "C" fn lock_otp(mtd: *mut mtd_info, from: loff_t, len: usize) -> c_int {
        // SAFETY: The core's contract.
        let this = unsafe { Self::new(mtd) };
        to_errno(this.call(|flash| flash.lock_otp(start(from, len)?, len as u64)))
    }

    /// # Safety
    ///
    /// The core's contract, as [`super::callbacks`] gives it.
    unsafe extern "C" fn erase_otp(mtd: *mut mtd_info, from: loff_t, len: usize) -> c_int {
        // SAFETY: The core's contract.
        let this = unsafe { Self::new(mtd) };
        to_errno(this.call(|flash| flash.erase_otp(start(from, len)?, len as u64)))
    }
}

fn area(user: bool) -> OtpArea {
    if user {
        OtpArea::User
    } else {
        OtpArea::Factory
    }
}

/// Returns `offset` as unsigned; `EINVAL` if the range is empty, negative or overflows.
fn start(offset: loff_t, len: usize) -> Result<u64> {
    if len == 0 || offset.checked_add(len.try_into()?).is_none() {
        return Err(EINVAL);
    }
    Ok(offset.try_into()?)
}
