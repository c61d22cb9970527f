// SPDX-License-Identifier: GPL-2.0

//! The device-tree properties of a chip.

use super::ecc::Engine;
use crate::flash::{
    nand::DriveStrength,
    nexflash::{ClockEdge, Configuration, HoldPin, Layout, Oscillator},
    properties::{
        self, DEEP_POWER_DOWN, ERASE_SIZE, LAYOUTS, NO_RESTRICTED_SECTORS, NO_VERIFY,
        VOLATILE_LOCKS, WP_GUARDS_LOCKS,
    },
    Info, Settings,
};
use crate::linux::prelude::*;
use core::fmt::{self, Display};

const ERASE_REGIONS: &CStr = c"spiflash,erase-regions";
const NO_BAD_BLOCK_COUNT: &CStr = c"spiflash,no-bad-block-count";
const POWER_OFF: &CStr = c"spiflash,power-off-in-suspend";

/// A property that takes one of a few values.
struct Choice<Key: 'static, Value: 'static> {
    name: &'static CStr,
    values: &'static [(Key, Value)],
}

const DRIVE_STRENGTH: Choice<u32, DriveStrength> = Choice {
    name: properties::DRIVE_STRENGTH,
    values: &[
        (25, DriveStrength::Quarter),
        (50, DriveStrength::Half),
        (75, DriveStrength::ThreeQuarters),
        (100, DriveStrength::Full),
    ],
};
const HOLD_PIN: Choice<&str, HoldPin> = Choice {
    name: properties::HOLD_PIN,
    values: &[
        ("hold", HoldPin::Hold),
        ("unused", HoldPin::Unused),
        ("ready-busy-open-drain", HoldPin::ReadyBusyOpenDrain),
        ("ready-busy", HoldPin::ReadyBusy),
    ],
};
const READ_CLOCK_EDGE: Choice<&str, ClockEdge> = Choice {
    name: properties::READ_CLOCK_EDGE,
    values: &[
        ("falling", ClockEdge::Falling),
        ("rising", ClockEdge::Rising),
    ],
};
const OSCILLATOR: Choice<&str, Oscillator> = Choice {
    name: properties::OSCILLATOR,
    values: &[
        ("standard", Oscillator::Standard),
        ("alternate", Oscillator::Alternate),
    ],
};

impl<Key: Display, Value: Copy> Choice<Key, Value> {
    /// The value whose key `matches` the property, if the device has it.
    fn read(&self, device: &Bound, matches: impl Fn(&Key) -> bool) -> Result<Option<Value>> {
        if !device.properties().has(self.name) {
            return Ok(None);
        }
        match self.values.iter().find(|(key, _)| matches(key)) {
            Some(&(_, value)) => Ok(Some(value)),
            None => Err(refuse(
                device,
                self.name,
                format_args!("the values allowed are{self}"),
            )),
        }
    }
}

impl<Value: Copy> Choice<u32, Value> {
    fn read_number(&self, device: &Bound) -> Result<Option<Value>> {
        let found = device.properties().u32(self.name);
        self.read(device, |&key| found == Ok(Some(key)))
    }
}

impl<Value: Copy> Choice<&'static str, Value> {
    fn read_string(&self, device: &Bound) -> Result<Option<Value>> {
        let found = device.properties().string(self.name).ok().flatten();
        self.read(device, |key| {
            found.is_some_and(|found| found.to_bytes() == key.as_bytes())
        })
    }
}

/// The keys, each after a space.
impl<Key: Display, Value> Display for Choice<Key, Value> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.values
            .iter()
            .try_for_each(|(key, _)| write!(f, " {key}"))
    }
}

fn refuse(device: &Bound, property: &CStr, reason: fmt::Arguments<'_>) -> Error {
    let property = property.to_str().unwrap_or_default();
    dev_err_probe!(device, EINVAL, "{property}: {reason}\n")
}

fn flag(device: &Bound, name: &CStr) -> Result<bool> {
    let found = device.properties().flag(name);
    found.map_err(|_| {
        refuse(
            device,
            name,
            format_args!("no value is allowed: it is a flag"),
        )
    })
}

fn read_layout(device: &Bound) -> Result<Layout> {
    let mut named: Option<(&CStr, Layout)> = None;
    for (name, layout) in LAYOUTS {
        if flag(device, name)? {
            if let Some((other, _)) = named.replace((name, layout)) {
                let other = other.to_str().unwrap_or_default();
                return Err(refuse(device, name, format_args!("it excludes {other}")));
            }
        }
    }
    Ok(named.map_or(Layout::Unknown, |(_, layout)| layout))
}

/// How deeply the chip may sleep. By default not at all, since a boot ROM may have to read it
/// after a reset or on waking.
#[derive(Clone, Copy)]
pub(crate) struct Sleep {
    pub(super) deep_power_down: bool,
    /// Its supply is switched off while the system sleeps.
    pub(super) power_off: bool,
}

impl Sleep {
    fn read(device: &Bound) -> Result<Self> {
        let deep_power_down = flag(device, DEEP_POWER_DOWN)?;
        Ok(Self {
            deep_power_down,
            power_off: flag(device, POWER_OFF)? || deep_power_down,
        })
    }
}

/// What the device tree asks for.
pub(crate) struct Board {
    pub(crate) settings: Settings,
    pub(super) ecc_engine: Engine,
    pub(crate) lists_erase_regions: bool,
    pub(super) counts_bad_blocks: bool,
    pub(super) sleep: Sleep,
}

impl Board {
    pub(crate) fn read(device: &Bound) -> Result<Self> {
        let layout = read_layout(device)?;
        let ecc_engine = Engine::read(device);
        let settings = Settings {
            // A malformed size is refused like a wrong one, once the chip's sizes are known.
            erase_size: device.properties().u32(ERASE_SIZE).unwrap_or(Some(0)),
            wp_guards_locks: flag(device, WP_GUARDS_LOCKS)?,
            no_wp: device.properties().has(c"no-wp"),
            volatile_locks: flag(device, VOLATILE_LOCKS)?,
            no_verify: flag(device, NO_VERIFY)?,
            // The on-die ECC would corrupt good data, going by parity that it did not write.
            no_ecc: ecc_engine != Engine::OnDie,
            is_forced: false,
            drive_strength: DRIVE_STRENGTH.read_number(device)?,
            layout,
            no_restricted_sectors: flag(device, NO_RESTRICTED_SECTORS)?,
            configuration: Configuration {
                hold_pin: HOLD_PIN.read_string(device)?,
                read_clock_edge: READ_CLOCK_EDGE.read_string(device)?,
                oscillator: OSCILLATOR.read_string(device)?,
            },
        };
        Ok(Self {
            settings,
            ecc_engine,
            lists_erase_regions: flag(device, ERASE_REGIONS)?,
            counts_bad_blocks: !flag(device, NO_BAD_BLOCK_COUNT)?,
            sleep: Sleep::read(device)?,
        })
    }

    /// Refuses what the chip cannot do, rather than leave the board believing that it does.
    pub(crate) fn check_against(&self, device: &Bound, info: &Info) -> Result {
        if self
            .settings
            .erase_size
            .is_some_and(|size| !info.allows_erase_size(size))
        {
            return Err(refuse(
                device,
                ERASE_SIZE,
                format_args!(
                    "it must be a multiple of {} that divides {}",
                    info.erase_sizes.smallest(),
                    info.size
                ),
            ));
        }
        if let Some(property) = properties::unsupported(info, &|name| device.properties().has(name))
        {
            return Err(refuse(
                device,
                property,
                format_args!("the {} has no such feature", info.name),
            ));
        }
        self.ecc_engine.report(device, info);
        Ok(())
    }
}
