// SPDX-License-Identifier: GPL-2.0

//! Reading a chip's properties.

use super::idle_chip::*;
use crate::driver::{errno, properties::Board};
use crate::flash::{
    nand::DriveStrength,
    nexflash::{HoldPin, Layout},
    Claim, Settings,
};
use crate::linux::{
    kunit::device::{TestDevice, Value},
    prelude::*,
};
use crate::{check_eq, kunit_suite};

fn settings(name: &'static CStr, value: Value) -> Result<Settings> {
    let node = TestDevice::new(&[(name, value)])?;
    Ok(Board::read(node.device())?.settings)
}

fn values_become_settings() -> Result {
    let drive = settings(c"fudan,drive-strength-percent", Value::Cells(&[75]))?;
    check_eq!(drive.drive_strength, Some(DriveStrength::ThreeQuarters));
    let pin = settings(c"nexflash,hold-pin", Value::Text(c"ready-busy"))?.configuration;
    check_eq!(
        (pin.hold_pin, pin.oscillator),
        (Some(HoldPin::ReadyBusy), None)
    );
    for (name, layout) in [
        (c"nexflash,raw-layout", Layout::Raw),
        (c"nexflash,tagged-layout", Layout::Tagged),
        (c"nexflash,no-restricted-sectors", Layout::Unknown),
    ] {
        check_eq!(settings(name, Value::Flag)?.layout, layout);
    }
    Ok(())
}

fn malformed_values_are_refused() -> Result {
    for (name, value) in [
        (c"fudan,drive-strength-percent", Value::Cells(&[60])),
        (c"fudan,drive-strength-percent", Value::Cells(&[25, 50])),
        (c"nexflash,hold-pin", Value::Text(c"ready")),
        (c"nexflash,oscillator", Value::Flag),
    ] {
        check_eq!(settings(name, value).err(), Some(EINVAL));
    }
    Ok(())
}

fn a_feature_that_the_chip_lacks_is_refused() -> Result {
    let node = TestDevice::new(&[(c"spiflash,volatile-locks", Value::Flag)])?;
    let board = Board::read(node.device())?;
    for (id, expected) in [(TH25D_40LA, Ok(())), (FM25Q16, Err(EINVAL))] {
        let info = probe(id, Claim::Nor(None), Wiring::lanes(1), &Settings::default());
        check_eq!(
            board.check_against(node.device(), &info.map_err(errno::of)?),
            expected
        );
    }
    Ok(())
}

kunit_suite!(
    "spiflash_properties",
    [
        values_become_settings,
        malformed_values_are_refused,
        a_feature_that_the_chip_lacks_is_refused
    ]
);
