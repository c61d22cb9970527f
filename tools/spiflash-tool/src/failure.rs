// SPDX-License-Identifier: GPL-2.0

//! Why a command did not finish.

use std::fmt;

/// What every command returns.
pub type Result<T = ()> = std::result::Result<T, Failure>;

/// One line for the user.
#[derive(Debug, Eq, PartialEq)]
pub struct Failure(pub String);

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Returns a [`Failure`] with this formatted line.
#[macro_export]
macro_rules! fail {
    ($($line:tt)*) => {
        return Err($crate::Failure(format!($($line)*)))
    };
}
