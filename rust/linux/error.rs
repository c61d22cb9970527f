// SPDX-License-Identifier: GPL-2.0

//! Error numbers, and their conversion to and from C's conventions.

use kernel::ffi::c_int;

pub use kernel::error::{from_err_ptr, to_result, Error, Result};

/// The `kernel` crate's error numbers, and those that it lacks in some version.
pub mod code {
    pub use kernel::error::code::*;

    use super::Error;
    use crate::linux::bindings;

    macro_rules! declare {
        ($($name:ident: $doc:literal,)*) => {$(
            #[doc = $doc]
            pub const $name: Error =
                // SAFETY: `Error` has no public `const` constructor. Its only field is the
                // negative error number, and `transmute` checks that there is room for no other.
                unsafe { core::mem::transmute::<i32, Error>(-(bindings::$name as i32)) };
        )*};
    }

    declare! {
        EBADMSG: "Data that ECC could not correct.",
        ECOMM: "Communication error.",
        ENODATA: "No data available.",
        EOPNOTSUPP: "Operation not supported.",
        EOVERFLOW: "Value too large for its type.",
        ETIMEDOUT: "Timed out.",
        EUCLEAN: "Data that needed so much correction that it should be rewritten.",
    }
}

/// What a C callback returns for `result`: zero or a negative error number.
pub fn to_errno(result: Result) -> c_int {
    result.map_or_else(Error::to_errno, |()| 0)
}

/// Splits a C `ssize_t` into a length and an error.
pub fn to_length(value: isize) -> Result<usize> {
    usize::try_from(value).map_err(|_| Error::from_errno(value as c_int))
}

/// What a C callback returns for a length or an error.
pub fn to_ssize(result: Result<usize>) -> isize {
    result.map_or_else(|error| error.to_errno() as isize, |len| len as isize)
}
