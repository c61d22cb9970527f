// SPDX-License-Identifier: GPL-2.0

//! What board code says of a flash that no firmware describes.

use crate::linux::bindings::{flash_platform_data, mtd_partition};
use crate::linux::{borrow_c_str, prelude::*};
use kernel::ffi::c_int;

/// The name and the partitions in a `struct flash_platform_data`.
///
/// # Invariants
///
/// `partitions` is a list and its length, which stay valid for `'a`.
#[derive(Clone, Copy)]
pub struct BoardData<'a> {
    pub(super) name: Option<&'a CStr>,
    pub(super) partitions: (*const mtd_partition, c_int),
}

impl<'a> BoardData<'a> {
    /// # Safety
    ///
    /// All that `data` points to must be valid for `'a`.
    pub(in crate::linux) unsafe fn new(data: &'a flash_platform_data) -> Self {
        let count = c_int::try_from(data.nr_parts).ok();
        let count = count.filter(|_| !data.parts.is_null());
        Self {
            // SAFETY: The caller's promise.
            name: (!data.name.is_null()).then(|| unsafe { borrow_c_str(data.name) }),
            partitions: (data.parts.cast_const(), count.unwrap_or(0)),
        }
    }
}
