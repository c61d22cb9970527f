// SPDX-License-Identifier: GPL-2.0

//! The errno and the log line for each way in which a request fails.

use crate::flash::Error as Failure;
use crate::linux::prelude::*;

/// UBI retires a block on `EIO`, so only wear gets that.
pub(crate) fn of(failure: Failure) -> Error {
    match failure {
        Failure::Invalid => EINVAL,
        Failure::Unsupported => EOPNOTSUPP,
        Failure::Protected => EROFS,
        Failure::Frozen => EPERM,
        Failure::Worn { .. } => EIO,
        Failure::Uncorrectable => EBADMSG,
        Failure::Erasing => EBUSY,
        Failure::Bus => ECOMM,
        Failure::Timeout => ETIMEDOUT,
        Failure::NoAnswer => ENXIO,
        Failure::NotOurs => ENODEV,
        Failure::NoMemory => ENOMEM,
    }
}

/// Logs a fault of the hardware, and returns the errno of any failure.
pub(super) fn report(device: &Device, request: &str, failure: Failure) -> Error {
    let log = |cause| dev_err_ratelimited!(device, "{request} failed: {cause}\n");
    match failure {
        Failure::Worn { offset } => dev_err!(
            device,
            "{request} failed at {offset:#x}: worn or bad block\n"
        ),
        Failure::Bus => log("the SPI transfer did not complete"),
        Failure::Timeout => log("the chip stayed busy"),
        Failure::NoAnswer => log("the chip does not answer, or lost power"),
        _ => {}
    }
    of(failure)
}
