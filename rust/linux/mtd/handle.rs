// SPDX-License-Identifier: GPL-2.0

//! A borrowed `mtd_info`, and the fields of it that any driver may read.

use crate::linux::bindings::{self, mtd_info};
use crate::linux::{borrow_c_str, of};
use core::{ffi::CStr, marker::PhantomData, ptr::addr_of_mut};

/// An MTD or a partition, of any driver.
///
/// # Invariants
///
/// It is valid for `'a`, and so are all the MTDs that it is a partition of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Mtd<'a>(*mut mtd_info, PhantomData<&'a ()>);

impl<'a> Mtd<'a> {
    /// # Safety
    ///
    /// `mtd` must meet the type's invariant.
    pub(super) unsafe fn from_raw(mtd: *mut mtd_info) -> Self {
        Self(mtd, PhantomData)
    }

    pub(super) fn as_raw(self) -> *mut mtd_info {
        self.0
    }

    /// The whole chip's MTD, which may be this one.
    pub(super) fn master(self) -> Self {
        // SAFETY: The type's invariant.
        Self(unsafe { bindings::spiflash_mtd_get_master(self.0) }, self.1)
    }

    pub(super) fn is_master(self) -> bool {
        self == self.master()
    }

    pub(super) fn device(self) -> *mut bindings::device {
        // SAFETY: The type's invariant.
        unsafe { addr_of_mut!((*self.0).dev) }
    }

    pub(super) fn node(self) -> Option<of::Node> {
        // SAFETY: The type's invariant.
        let node = unsafe { (*self.0).dev.of_node };
        // SAFETY: An MTD's node is null, or held by the MTD or by whoever is registering it.
        unsafe { of::Node::get(node) }
    }

    pub(super) fn name_is(self, name: &CStr) -> bool {
        // SAFETY: The type's invariant.
        let own = unsafe { (*self.0).name };
        // SAFETY: An MTD has a name, which only its removal changes.
        name == unsafe { borrow_c_str(own) }
    }

    pub(super) fn size(self) -> u64 {
        // SAFETY: The type's invariant; it never changes.
        unsafe { (*self.0).size }
    }

    pub(super) fn erase_size(self) -> u32 {
        // SAFETY: The type's invariant; it never changes.
        unsafe { (*self.0).erasesize }
    }

    pub(super) fn erase_regions(self) -> i32 {
        // SAFETY: The type's invariant; it never changes.
        unsafe { (*self.0).numeraseregions }
    }

    pub(super) fn is_block_boundary(self, offset: u64) -> bool {
        // SAFETY: The type's invariant. The helper is C, as Rust has no 64-bit division on ARM32.
        unsafe { bindings::spiflash_mtd_mod_by_eb(offset, self.0) == 0 }
    }

    /// The value that its driver has put in `priv`.
    pub(super) fn driver_tag(self) -> *mut kernel::ffi::c_void {
        // SAFETY: The type's invariant; it is set before registration.
        unsafe { (*self.0).priv_ }
    }
}
