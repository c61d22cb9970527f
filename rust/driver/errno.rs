// SPDX-License-Identifier: GPL-2.0

//! The errno and the log line for each way in which a request fails.

use crate::flash::Error as Failure;
use crate::linux::{
    log::{self, Level},
    prelude::*,
};

/// The errno for `failure`. No bus fault gets `EIO`, on which UBI may retire the block.
pub(crate) fn of(failure: Failure) -> Error {
    match failure {
        Failure::Invalid => EINVAL,
        Failure::Unsupported => EOPNOTSUPP,
        Failure::Protected => EROFS,
        Failure::Frozen => EPERM,
        Failure::Worn { .. } | Failure::Bad { .. } | Failure::Torn { .. } => EIO,
        Failure::Uncorrectable => EBADMSG,
        Failure::Erasing => EBUSY,
        Failure::Bus => ECOMM,
        Failure::Timeout => ETIMEDOUT,
        Failure::NoAnswer => ENXIO,
        Failure::NotOurs => ENODEV,
        Failure::NoMemory => ENOMEM,
    }
}

/// The log text for a transient fault; `None` for any other failure.
pub(super) fn cause(failure: Failure) -> Option<&'static str> {
    match failure {
        Failure::Bus => Some("the SPI transfer did not complete"),
        Failure::Timeout => Some("the chip stayed busy"),
        Failure::NoAnswer => Some("the chip does not answer, or lost power"),
        _ => None,
    }
}

/// Like [`report`], but not rate-limited: all chips share the limit, which could hide why one of
/// them failed to probe.
pub(super) fn report_probe(device: &Device, failure: Failure) -> Error {
    let Some(cause) = cause(failure) else {
        return report(device, "probe", failure, true);
    };
    dev_err!(device, "probe failed: {cause}\n");
    of(failure)
}

/// Logs a fault of the hardware, and returns the errno of any failure. The rate limit does not
/// hide a block that `is_new` to failing.
pub(super) fn report(device: &Device, request: &str, failure: Failure, is_new: bool) -> Error {
    let log_at = |offset: u32, cause| {
        let print = if is_new {
            log::print
        } else {
            log::print_ratelimited
        };
        print(
            Level::Error,
            device,
            format_args!("{request} failed at {offset:#x}: {cause}\n"),
        );
    };
    match (failure, cause(failure)) {
        (Failure::Worn { offset }, _) => log_at(offset, "the block has worn out"),
        (Failure::Bad { offset }, _) => log_at(offset, "the block is marked bad"),
        (Failure::Torn { offset }, _) => log_at(offset, "the program was cut short"),
        (_, Some(cause)) => dev_err_ratelimited!(device, "{request} failed: {cause}\n"),
        _ => {}
    }
    of(failure)
}
