// SPDX-License-Identifier: GPL-2.0

//! Whoever runs a command.

use std::io;

/// Sees how a command is getting on, and can stop it.
pub trait User {
    /// Shows a line that is no failure.
    fn note(&self, line: &str);

    /// Starts a progress bar for `bytes` bytes.
    fn begin(&self, activity: &'static str, bytes: u32);

    /// Moves the bar on.
    fn advance(&self, bytes: u32);

    /// Whether the command should stop, at the next point where that loses no data.
    fn wants_to_stop(&self) -> bool;

    /// Stores the contents of the chip at `offset` where they outlast the program. Returns a name
    /// for that place.
    fn save_copy(&self, offset: u32, image: &[u8]) -> io::Result<String>;

    /// Removes what [`Self::save_copy`] has stored.
    fn drop_copy(&self, name: &str);
}
