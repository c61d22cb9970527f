// SPDX-License-Identifier: GPL-2.0

//! Chips that overrun their datasheet, that hang, and that fall silent.

use crate::support::*;
use spiflash_host::models::nor::Jesd216;
use spiflash_host::models::{Among, Mishap};

/// What spi-nor allows any operation.
const MAINLINE_DEADLINE: Nanos = millis(40_000);
const TH25D_TOP_LOCKED: u8 = 1 << 2;

const REQUESTS: [fn(&mut Rig) -> Result; 5] = [
    |rig| rig.write(100, b"data"),
    |rig| rig.erase(rig.block(1)),
    |rig| rig.flash.write_otp(0, b"data"),
    |rig| rig.flash.erase_otp(Span::at(0, 512)),
    |rig| rig.flash.lock(rig.info().span()),
];

/// Runs each request that `device` takes, with `mishap` in its first operation.
fn with_mishap(device: Device, mishap: Mishap, check: impl Fn(&mut Rig, Result, Nanos)) {
    for request in REQUESTS {
        let mut rig = Rig::new(device, QUAD);
        rig.fill(rig.block(1));
        rig.socket().plan(mishap, 1, Among::All);
        let start = rig.now();
        let result = request(&mut rig);
        if result != Err(Error::Unsupported) {
            assert_eq!(rig.counters().faults, 1);
            let time = rig.now() - start;
            check(&mut rig, result, time);
        }
    }
}

#[test]
fn every_operation_gets_as_long_as_mainline_gives_it() {
    for device in nors().into_iter().chain([sfdp_nor(Jesd216::default())]) {
        with_mishap(device, Mishap::Overrun(39_000_000), |rig, result, _| {
            assert_eq!((result, rig.retries()), (Ok(()), 0));
        });
    }
}

#[test]
fn a_chip_erase_gets_forty_seconds_for_each_2_mib() {
    let mut rig = Rig::new(sfdp_nor(Jesd216::default()), QUAD);
    rig.socket()
        .plan(Mishap::Overrun(639_000_000), 1, Among::All);
    rig.flash.begin_erase(rig.info().span()).unwrap();
    rig.finish_erase().unwrap();
    assert_eq!((rig.counters().opcode(0xc7), rig.retries()), (1, 0));
}

#[test]
fn a_chip_that_hangs_is_reset_and_the_request_succeeds() {
    for device in [th25d(), sfdp_nor(Jesd216::default())] {
        with_mishap(device, Mishap::Hang, |rig, result, time| {
            assert_eq!(result, Ok(()));
            assert!((MAINLINE_DEADLINE..MAINLINE_DEADLINE + millis(1000)).contains(&time));
            rig.assert_logged(&["resetting"]);
        });
    }
}

#[test]
fn the_reset_keeps_a_boot_loaders_volatile_lock() {
    let bench = Bench::new(th25d(), QUAD);
    bench.send(&[0x50]);
    bench.send(&[0x01, TH25D_TOP_LOCKED]);
    let mut rig = bench.bind();
    rig.socket().plan(Mishap::Hang, 1, Among::All);
    rig.assert_works(rig.block(0));
    assert_eq!(rig.counters().opcode(0x99), 1);
    assert_eq!(rig.register(), TH25D_TOP_LOCKED.into());
    assert_eq!(rig.counters().nv_register_writes, 0);
}

#[test]
fn a_chip_without_a_reset_is_waited_for_once_and_works_when_it_is_back() {
    for device in [fm25q16(), ft25h04()] {
        with_mishap(device, Mishap::Hang, |rig, result, time| {
            assert_eq!(result, Err(Error::Timeout));
            assert!((MAINLINE_DEADLINE..MAINLINE_DEADLINE + millis(1000)).contains(&time));
            rig.power_cycle();
            rig.flash.unlock(rig.info().span()).unwrap();
            rig.assert_works(rig.block(2));
        });
    }
}

#[test]
fn a_chip_that_falls_silent_fails_quickly_and_is_not_reset() {
    for device in nors() {
        for (no_verify, level) in [(false, 0x00), (false, 0xff), (true, 0x00), (true, 0xff)] {
            for request in REQUESTS {
                for nth in 1..6 {
                    let mut rig = Rig::new(device.set(|set| set.no_verify = no_verify), QUAD);
                    rig.socket().inject(Fault::Stuck(level), nth);
                    let start = rig.now();
                    let error = request(&mut rig).unwrap_err();
                    assert!(error.may_pass() || error == Error::Unsupported, "{error:?}");
                    assert!(rig.now() - start < millis(800));
                    assert_eq!(rig.counters().opcode(0x99), 0);
                    rig.heal(Fault::Stuck(level));
                }
            }
        }
    }
}
