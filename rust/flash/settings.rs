// SPDX-License-Identifier: GPL-2.0

//! Per-chip options, which the driver reads from the device tree.

use super::{nand::DriveStrength, nexflash};

/// The options of one chip. The default changes as little on the chip as possible.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// The erase size to report: see [`Info::allows_erase_size`](super::Info::allows_erase_size).
    pub erase_size: Option<u32>,
    /// WP# guards the protection bits. That takes the pin away from x4 transfers.
    pub wp_guards_locks: bool,
    /// WP# is tied low or not connected, so a lock must not let it guard a NOR's range.
    pub no_wp: bool,
    /// Locks last only until power is lost, which avoids wearing the non-volatile register.
    pub volatile_locks: bool,
    /// Programs and erases of a NOR or a NexFlash are not read back.
    pub no_verify: bool,
    /// A NAND's on-die ECC stays off, so that pages are read and written raw.
    pub no_ecc: bool,
    /// The user has chosen this driver for the chip, even if the kernel's own has its part.
    pub is_forced: bool,
    /// The output drive to set on a NAND. `None` keeps the value found at probe.
    pub drive_strength: Option<DriveStrength>,
    /// Whether a NexFlash's sectors get ECC, bad-sector marks or spares.
    pub layout: nexflash::Layout,
    /// A NexFlash is no -R part, so a sector without its tag is not restricted.
    pub no_restricted_sectors: bool,
    /// The fields to set in a NexFlash's non-volatile configuration register.
    pub configuration: nexflash::Configuration,
}
