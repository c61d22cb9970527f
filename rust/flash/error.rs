// SPDX-License-Identifier: GPL-2.0

//! Why a request failed.

/// What every fallible call in `flash` returns. The driver turns the error into an errno.
pub type Result<T = ()> = core::result::Result<T, Error>;

/// Why a request failed. Layers above retire a block on [`Error::Worn`], so nothing else may be
/// reported as that.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
// Numbering from 1 leaves 0 for `Ok`, which saves an instruction at every `?`.
#[repr(u32)]
pub enum Error {
    /// The request is misaligned, out of range or more than the chip can express.
    Invalid = 1,
    /// The chip or the controller has no such feature.
    Unsupported,
    /// The range is write-protected.
    Protected,
    /// A register write was ignored, because WP# or a lock-down bit protects the register.
    Frozen,
    /// The cells did not take a program or an erase.
    Worn {
        /// The byte offset in the array or the OTP area. An erase reports it as `fail_addr`.
        offset: u32,
    },
    /// The block is marked bad, and has been left alone.
    Bad {
        /// The byte offset in the array. An erase reports it as `fail_addr`.
        offset: u32,
    },
    /// A program was cut short and cannot be repeated. The block is good, but needs an erase.
    Torn {
        /// The byte offset of the half-programmed page.
        offset: u32,
    },
    /// OTP data, or bytes that a write has to keep, are beyond error correction.
    Uncorrectable,
    /// The request has to wait for the erase in progress.
    Erasing,
    /// The controller failed a transfer.
    Bus,
    /// The chip stayed busy past the deadline.
    Timeout,
    /// The chip does not answer, or lost power during the request.
    NoAnswer,
    /// No supported chip was found, or the chip has been shut down for a reboot.
    NotOurs,
    /// The buffers for a new chip could not be allocated.
    NoMemory,
}

impl Error {
    /// Whether the same request may well succeed once the chip has been recovered.
    pub fn may_pass(self) -> bool {
        matches!(self, Self::Bus | Self::Timeout | Self::NoAnswer)
    }
}

/// Fails with `error` unless `condition` holds.
pub(super) fn ensure(condition: bool, error: Error) -> Result {
    if condition {
        Ok(())
    } else {
        Err(error)
    }
}
