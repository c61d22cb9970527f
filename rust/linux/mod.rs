// SPDX-License-Identifier: GPL-2.0

//! Safe abstractions over the kernel, with no knowledge of any chip.
//!
//! All `unsafe` code lives here, and what older kernels need is in `compat`. Start with the module
//! documentation of [`mtd`] and [`spi`].

#![deny(clippy::multiple_unsafe_ops_per_block)]

mod bindings;
pub mod bound;
mod compat;
#[cfg(spiflash_sim)]
pub mod controller;
pub mod device;
pub mod error;
pub mod gpio;
#[cfg(spiflash_kunit)]
pub mod kunit;
pub mod log;
pub mod memory;
pub mod module;
pub mod mtd;
pub mod nand_ecc;
mod of;
pub mod pm;
pub mod prelude;
pub mod property;
pub mod regulator;
pub mod spi;
pub mod sysfs;
pub mod task;
pub mod time;

use core::ffi::CStr;
use kernel::ffi::c_char;

/// A pointer to `string` as the kernel's `char`, which is unsigned on every architecture, unlike
/// the one that [`CStr::as_ptr`] returns.
const fn char_ptr(string: &CStr) -> *const c_char {
    string.to_bytes_with_nul().as_ptr()
}

/// One of the `kernel` crate's `repr(transparent)` wrappers of a C structure.
trait Wrapper {
    /// That structure, as our own bindings declare it.
    type Raw;
}

/// The structure behind `wrapper`. The `kernel` crate keeps its own `as_raw` methods private.
const fn c_pointer<W: Wrapper>(wrapper: &W) -> *mut W::Raw {
    core::ptr::from_ref(wrapper).cast_mut().cast()
}

/// Borrows a C string.
///
/// # Safety
///
/// `ptr` must point to a NUL-terminated string that stays valid and unchanged for `'a`.
#[allow(clippy::disallowed_methods)] // The replacement that newer kernels want is not in 6.12.
unsafe fn borrow_c_str<'a>(ptr: *const c_char) -> &'a CStr {
    // SAFETY: The caller's promise.
    unsafe { CStr::from_ptr(ptr.cast()) }
}
