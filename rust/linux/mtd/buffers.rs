// SPDX-License-Identifier: GPL-2.0

//! Slices for the buffers that callers pass.
//!
//! mtdblock passes a process's own pages for direct I/O, and file systems pass the page cache.
//! User space can change those at any moment, so no slice may cover them: they are copied.

use crate::linux::{bindings, prelude::*};
use core::{marker::PhantomData, slice};

/// A zeroed buffer in place of the one at `data`, if user space can reach that.
fn private_copy(data: *const u8, len: usize) -> Result<Option<KVVec<u8>>> {
    // SAFETY: This only looks at the address, and at its page if it has one.
    if len == 0 || !unsafe { bindings::spiflash_user_may_reach(data.cast()) } {
        return Ok(None);
    }
    Ok(Some(KVVec::from_elem(0, len, GFP_KERNEL)?))
}

/// The bytes that a caller wants written.
pub(super) enum Source<'a> {
    Direct(&'a [u8]),
    Copied(KVVec<u8>),
}

impl Source<'_> {
    /// # Safety
    ///
    /// `data` must be null, or valid for reading `len` bytes that the kernel leaves alone while
    /// this lives.
    pub(super) unsafe fn new(data: *const u8, len: usize) -> Result<Self> {
        if data.is_null() {
            return Ok(Self::Direct(&[]));
        }
        let Some(mut copy) = private_copy(data, len)? else {
            // SAFETY: The caller's promise, and user space cannot change them either.
            return Ok(Self::Direct(unsafe { slice::from_raw_parts(data, len) }));
        };
        // SAFETY: Both have `len` bytes. The copying is left to C, where a race on them is allowed.
        unsafe { bindings::spiflash_memcpy(copy.as_mut_ptr().cast(), data.cast(), len) };
        Ok(Self::Copied(copy))
    }

    pub(super) fn bytes(&self) -> &[u8] {
        match self {
            Self::Direct(bytes) => bytes,
            Self::Copied(bytes) => bytes,
        }
    }
}

/// Where a caller wants the bytes that are read. They are there once this is dropped.
///
/// # Invariants
///
/// `data` is null, or valid for writing `len` bytes. Without a copy, they are ours alone, and
/// initialised.
pub(super) struct Destination<'a> {
    data: *mut u8,
    len: usize,
    copy: Option<KVVec<u8>>,
    borrow: PhantomData<&'a mut [u8]>,
}

impl Destination<'_> {
    /// The buffer starts as zeros. Callers pass uninitialised memory, which a slice must not cover,
    /// and whose old contents must not reach user space.
    ///
    /// # Safety
    ///
    /// `data` must be null, or valid for writing `len` bytes that the kernel leaves alone while
    /// this lives.
    pub(super) unsafe fn new(data: *mut u8, len: usize) -> Result<Self> {
        let len = if data.is_null() { 0 } else { len };
        let copy = private_copy(data, len)?;
        if len > 0 && copy.is_none() {
            // SAFETY: The caller's promise, and user space cannot reach them either.
            unsafe { data.write_bytes(0, len) };
        }
        Ok(Self {
            data,
            len,
            copy,
            borrow: PhantomData,
        })
    }

    pub(super) fn bytes(&mut self) -> &mut [u8] {
        match &mut self.copy {
            Some(copy) => copy,
            None if self.len == 0 => &mut [],
            // SAFETY: The type's invariant.
            None => unsafe { slice::from_raw_parts_mut(self.data, self.len) },
        }
    }
}

impl Drop for Destination<'_> {
    fn drop(&mut self) {
        if let Some(copy) = &self.copy {
            // SAFETY: Both have `len` bytes. The copying is left to C, as for a source.
            unsafe { bindings::spiflash_memcpy(self.data.cast(), copy.as_ptr().cast(), self.len) };
        }
    }
}
