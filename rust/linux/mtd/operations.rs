// SPDX-License-Identifier: GPL-2.0

//! The requests that a driver serves.

use crate::linux::{bindings, prelude::*};
use core::{mem::MaybeUninit, slice::IterMut};

/// How a request treats spare bytes and ECC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Spare bytes as they lie in the page; ECC on.
    Place,
    /// Only the free spare bytes, end to end; ECC on.
    Auto,
    /// Spare bytes as they lie in the page; ECC off.
    Raw,
}

/// A read. `offset` and `data` lie within the device; one of the buffers may be empty.
pub struct Read<'a> {
    /// Where `data` starts. Spare bytes start in the page that holds this offset.
    pub offset: u64,
    /// Receives the main bytes, those outside the spare area. It arrives zeroed.
    pub data: &'a mut [u8],
    /// Receives the spare (out-of-band) bytes, laid out as `mode` says. It arrives zeroed.
    pub oob: &'a mut [u8],
    /// The spare bytes to skip in the first page.
    pub oob_offset: usize,
    /// How to treat spare bytes and ECC.
    pub mode: Mode,
}

/// A write, with the fields of a [`Read`]. Alignment is the driver's to check.
pub struct Write<'a> {
    /// The byte offset in the device at which `data` goes, not counting spare bytes.
    pub offset: u64,
    /// The bytes for the main area; empty if only spare bytes are written.
    pub data: &'a [u8],
    /// The spare (out-of-band) bytes, laid out as `mode` says; may be empty.
    pub oob: &'a [u8],
    /// The spare bytes to skip in the first page.
    pub oob_offset: usize,
    /// How to treat spare bytes and ECC.
    pub mode: Mode,
}

/// How far a request got. It matters only after an error: success means all of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// Main bytes read or written, which the caller sees as `retlen`.
    pub data: usize,
    /// Spare bytes read or written, which the caller sees as `oobretlen`.
    pub oob: usize,
}

/// What ECC found during a read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EccReport {
    /// Bits corrected in all.
    pub corrected: u32,
    /// The most bits corrected in one step.
    pub max_bitflips: u32,
    /// Steps or pages beyond correction.
    pub failed: u32,
}

/// Why an erase failed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct EraseError {
    /// The error number that `mtd_erase` returns.
    pub error: Error,
    /// The byte offset of the block that failed, if one did; it becomes `fail_addr`.
    pub address: Option<u64>,
}

impl From<Error> for EraseError {
    fn from(error: Error) -> Self {
        Self {
            error,
            address: None,
        }
    }
}

/// One of the two one-time programmable areas. Each has its own offsets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OtpArea {
    /// Written by the user.
    User,
    /// Written by the chip's maker.
    Factory,
}

/// The list that [`Operations::otp_regions`] fills.
pub struct OtpRegions<'a> {
    pub(super) free: IterMut<'a, MaybeUninit<bindings::otp_info>>,
    pub(super) total_len: u32,
}

impl<'a> OtpRegions<'a> {
    pub(super) fn new(list: &'a mut [MaybeUninit<bindings::otp_info>]) -> Self {
        Self {
            free: list.iter_mut(),
            total_len: 0,
        }
    }

    /// Adds a region; `ENOSPC` if the caller has no room for it.
    pub fn push(&mut self, start: u32, length: u32, locked: bool) -> Result {
        self.free.next().ok_or(ENOSPC)?.write(bindings::otp_info {
            start,
            length,
            locked: locked.into(),
        });
        self.total_len = self.total_len.saturating_add(length);
        Ok(())
    }
}

/// A flash. Calls come from many threads at once, and start during registration.
///
/// No length is zero, and no offset plus length overflows. Outside the OTP areas, every range
/// lies within the device. Optional methods are called only if their [`super::Features`] is set.
pub trait Operations: Send + Sync + 'static {
    /// Reads. Data beyond correction is not an error here: count it in `ecc`, and go on.
    fn read(&self, request: Read<'_>, progress: &mut Progress, ecc: &mut EccReport) -> Result;

    /// Programs the request's bytes. Before returning an error, set `progress` to what was done.
    fn write(&self, request: Write<'_>, progress: &mut Progress) -> Result;

    /// Erases `len` bytes from `offset`. Both are multiples of the erase size.
    fn erase(&self, offset: u64, len: u64) -> Result<(), EraseError>;

    /// Whether the block that holds `offset` is bad.
    fn is_bad(&self, _offset: u64) -> Result<bool> {
        Err(EOPNOTSUPP)
    }

    /// Marks the block that holds `offset` as bad. Returns whether it was good until now.
    fn mark_bad(&self, _offset: u64) -> Result<bool> {
        Err(EOPNOTSUPP)
    }

    /// Protects `len` bytes from `offset` against writes and erases, as for `MEMLOCK`.
    fn lock(&self, _offset: u64, _len: u64) -> Result {
        Err(EOPNOTSUPP)
    }

    /// Allows writes and erases of `len` bytes from `offset` again, as for `MEMUNLOCK`.
    fn unlock(&self, _offset: u64, _len: u64) -> Result {
        Err(EOPNOTSUPP)
    }

    /// Whether all of a range is protected.
    fn is_locked(&self, _offset: u64, _len: u64) -> Result<bool> {
        Err(EOPNOTSUPP)
    }

    /// Lists the regions of an area. Registration fails if this does.
    fn otp_regions(&self, _area: OtpArea, _regions: &mut OtpRegions<'_>) -> Result {
        Err(EOPNOTSUPP)
    }

    /// Reads as much as the area holds from `offset`, and returns that length: zero past its end.
    fn read_otp(&self, _area: OtpArea, _offset: u64, _data: &mut [u8]) -> Result<usize> {
        Err(EOPNOTSUPP)
    }

    /// Writes to the user area and returns the length written. Users see zero as `ENOSPC`.
    fn write_otp(&self, _offset: u64, _data: &[u8]) -> Result<usize> {
        Err(EOPNOTSUPP)
    }

    /// Locks a range of the user area for ever.
    fn lock_otp(&self, _offset: u64, _len: u64) -> Result {
        Err(EOPNOTSUPP)
    }

    /// Erases a range of the user area.
    fn erase_otp(&self, _offset: u64, _len: u64) -> Result {
        Err(EOPNOTSUPP)
    }
}
