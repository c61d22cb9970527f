// SPDX-License-Identifier: GPL-2.0

//! The properties of a chip's node that only some chips allow.

use super::{info::Family, nexflash::Layout, Info};
use core::ffi::CStr;

/// See [`Settings::erase_size`](super::Settings::erase_size).
pub const ERASE_SIZE: &CStr = c"spiflash,erase-size";
/// See [`Settings::wp_guards_locks`](super::Settings::wp_guards_locks).
pub const WP_GUARDS_LOCKS: &CStr = c"spiflash,wp-guards-locks";
/// See [`Settings::volatile_locks`](super::Settings::volatile_locks).
pub const VOLATILE_LOCKS: &CStr = c"spiflash,volatile-locks";
/// See [`Settings::no_verify`](super::Settings::no_verify).
pub const NO_VERIFY: &CStr = c"spiflash,no-verify";
/// Lets an idle chip enter deep power-down.
pub const DEEP_POWER_DOWN: &CStr = c"spiflash,deep-power-down";
/// See [`Settings::drive_strength`](super::Settings::drive_strength).
pub const DRIVE_STRENGTH: &CStr = c"fudan,drive-strength-percent";
/// See [`Settings::no_restricted_sectors`](super::Settings::no_restricted_sectors).
pub const NO_RESTRICTED_SECTORS: &CStr = c"nexflash,no-restricted-sectors";
/// See [`Configuration::hold_pin`](super::nexflash::Configuration::hold_pin).
pub const HOLD_PIN: &CStr = c"nexflash,hold-pin";
/// See [`Configuration::read_clock_edge`](super::nexflash::Configuration::read_clock_edge).
pub const READ_CLOCK_EDGE: &CStr = c"nexflash,read-clock-edge";
/// See [`Configuration::oscillator`](super::nexflash::Configuration::oscillator).
pub const OSCILLATOR: &CStr = c"nexflash,oscillator";
/// The flags that name a NexFlash's layout.
pub const LAYOUTS: [(&CStr, Layout); 3] = [
    (c"nexflash,raw-layout", Layout::Raw),
    (c"nexflash,tagged-layout", Layout::Tagged),
    (c"nexflash,remapped-layout", Layout::Remapped),
];

/// The first property that the board `has` for a feature that the chip lacks.
pub fn unsupported(info: &Info, has: &dyn Fn(&CStr) -> bool) -> Option<&'static CStr> {
    let is_nexflash = info.family == Family::NexFlash;
    let offers = [
        (WP_GUARDS_LOCKS, info.features.wp_guard),
        (VOLATILE_LOCKS, info.features.volatile_locks),
        (NO_VERIFY, info.family != Family::Nand),
        (DEEP_POWER_DOWN, info.features.deep_power_down),
        (DRIVE_STRENGTH, info.features.drive_strength),
        (LAYOUTS[0].0, is_nexflash),
        (LAYOUTS[1].0, is_nexflash),
        (LAYOUTS[2].0, is_nexflash),
        (NO_RESTRICTED_SECTORS, is_nexflash),
        (HOLD_PIN, is_nexflash),
        (READ_CLOCK_EDGE, is_nexflash),
        (OSCILLATOR, is_nexflash),
    ];
    let found = offers
        .iter()
        .find(|(name, is_offered)| !is_offered && has(name));
    found.map(|&(name, _)| name)
}
