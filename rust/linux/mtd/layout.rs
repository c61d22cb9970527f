// SPDX-License-Identifier: GPL-2.0

//! The layout of the spare bytes. It needs no driver data, and so still works after unbinding.

use super::config::Oob;
use crate::linux::bindings::{mtd_info, mtd_oob_region, mtd_ooblayout_ops};
use crate::linux::{memory, prelude::*};
use core::ops::Range;
use kernel::ffi::c_int;

/// What `mtd_info::ooblayout` points to.
///
/// A concatenation copies that pointer into an `mtd_info` of its own, and the core passes that one
/// to the callbacks. So they use only that pointer, and no other field of the `mtd_info`.
#[repr(C)]
pub(super) struct OobLayout {
    /// Must be the first field: [`oob_section`] casts `mtd_info::ooblayout` to `Self`.
    callbacks: mtd_ooblayout_ops,
    free: KVec<Range<u32>>,
    ecc: KVec<Range<u32>>,
}

impl OobLayout {
    pub(super) fn new(oob: Oob<'_>) -> Result<Self> {
        Ok(Self {
            callbacks: mtd_ooblayout_ops {
                ecc: Some(oob_section::<true>),
                free: Some(oob_section::<false>),
            },
            free: memory::copy_of(oob.free)?,
            ecc: memory::copy_of(oob.ecc)?,
        })
    }
}

/// # Safety
///
/// Only for the MTD core to call.
unsafe extern "C" fn oob_section<const ECC: bool>(
    mtd: *mut mtd_info,
    index: c_int,
    section: *mut mtd_oob_region,
) -> c_int {
    // SAFETY: The core's caller holds the MTD.
    let layout = unsafe { (*mtd).ooblayout };
    // SAFETY: The core has found this function through it. Its MTD is held, directly or through a
    // concatenation.
    let layout = unsafe { &*layout.cast::<OobLayout>() };
    // SAFETY: The core passes a place to write to.
    let section = unsafe { &mut *section };
    let ranges: &[Range<u32>] = if ECC { &layout.ecc } else { &layout.free };
    let Some(range) = usize::try_from(index).ok().and_then(|i| ranges.get(i)) else {
        return ERANGE.to_errno();
    };
    section.offset = range.start;
    section.length = range.len() as u32;
    0
}
