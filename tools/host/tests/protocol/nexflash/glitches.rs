// SPDX-License-Identifier: GPL-2.0

//! A failed transfer, a dip in the supply and a slow sector go unnoticed, and cost nothing.

use super::*;
use spiflash_host::flash::{nexflash::parts, Claim};
use spiflash_host::models::nexflash::Part;

const FAULTS: [Fault; 5] = [
    Fault::FailBefore,
    Fault::FailAfter,
    Fault::FailPartway,
    Fault::PowerCycle,
    Fault::Dip,
];

struct Case {
    name: &'static str,
    device: Device,
    prepare: fn(&mut Rig),
    run: fn(&mut Rig) -> Result,
}

fn cases() -> Vec<Case> {
    let case = |name, device, prepare, run| Case {
        name,
        device,
        prepare,
        run,
    };
    let nothing: fn(&mut Rig) = |_| {};
    let fill: fn(&mut Rig) = |rig| drop(rig.fill(sectors(rig, 0, 40)));
    let write_across: fn(&mut Rig) -> Result = |rig| rig.write(200, &noise(5, 100));
    let mut cases = Vec::new();
    for device in LAYOUTS.map(in_layout) {
        let unverified = device.set(|settings| settings.no_verify = true);
        cases.extend([
            case("write", device, fill, write_across),
            case("unverified write", unverified, fill, write_across),
            case("first write", device, nothing, write_across),
            case("erase", device, fill, |rig| rig.erase(sectors(rig, 0, 33))),
            case("lock", device, fill, |rig| {
                rig.flash.lock(sectors(rig, 0, 32))
            }),
        ]);
    }
    let larger = Device {
        silicon: Silicon::NexFlash(Part::Nx25f021b, Default::default()),
        claim: Claim::NexFlash(&parts::NX25F021B),
        ..tagged()
    };
    let wear: fn(&mut Rig) = |rig| {
        rig.fill(sectors(rig, 0, 40));
        wear_out(rig, 1);
    };
    cases.extend([
        case("remap", remapped(), wear, write_across),
        case("size check", larger, nothing, |rig| {
            rig.write(600 * 256, b"x")
        }),
    ]);
    cases
}

/// All that the caller can see after a reboot.
fn outcome(rig: Rig) -> (Vec<u8>, Option<u32>, u16, bool) {
    let register = rig.register();
    let mut rig = rig.unbind().bind();
    let data = [0, 400].map(|first| rig.read(sectors(&rig, first, 41)).unwrap());
    let last = rig.block(600.min(rig.info().size / rig.info().page_size - 1));
    let data = [data.concat(), rig.read(last).unwrap()].concat();
    let has_bad = (0..41).any(|index| rig.flash.is_bad(rig.block(index).start()).unwrap());
    (data, rig.flash.spare_sectors(), register, has_bad)
}

/// `disturb` arranges for the `nth` mishap, and returns what it counts as.
fn sweep(board: Board, stride: u32, disturb: &dyn Fn(&Rig, u32) -> Fault) {
    for case in cases() {
        let prepared = || {
            let mut rig = Rig::new(case.device, board);
            (case.prepare)(&mut rig);
            rig
        };
        let mut rig = prepared();
        (case.run)(&mut rig).unwrap();
        let intended = outcome(rig);
        let mut nth = 1;
        loop {
            let mut rig = prepared();
            let fault = disturb(&rig, nth);
            rig.bench.case = format!("{}, {fault:?} at {nth}", case.name);
            assert_eq!((case.run)(&mut rig), Ok(()));
            rig.socket().cancel_plans();
            if rig.counters().faults == 0 {
                break;
            }
            rig.heal(fault);
            let case = rig.bench.case.clone();
            assert!(outcome(rig) == intended, "{case}");
            nth += 1 + nth / stride;
        }
        assert!(nth > 1, "{} met no fault", case.name);
    }
}

fn sweep_transfers(board: Board, stride: u32) {
    for fault in FAULTS {
        sweep(board, stride, &|rig, nth| {
            rig.socket().inject(fault, nth);
            fault
        });
    }
}

#[test]
fn a_fault_at_a_transfer_is_invisible() {
    sweep_transfers(QUAD, 40);
}

#[test]
#[ignore = "every transfer, also with a small FIFO"]
fn a_fault_at_any_transfer_is_invisible() {
    sweep_transfers(QUAD, u32::MAX);
    sweep_transfers(SMALL_FIFO, 400);
}

#[test]
fn a_dip_in_any_write_is_invisible() {
    for seed in 0..6 {
        sweep(QUAD, u32::MAX, &|rig, nth| {
            rig.socket().env.random = Random::new(u64::from(nth) * 10 + seed);
            rig.socket().dip_time = [micros(100), millis(20)][seed as usize % 2];
            rig.socket().plan(Mishap::Dip, nth, Among::All);
            Fault::Dip
        });
    }
}

#[test]
fn a_slow_sector_is_no_timeout() {
    sweep(QUAD, 4, &|rig, nth| {
        rig.socket().plan(Mishap::Overrun(300_000), nth, Among::All);
        Fault::FailBefore
    });
    let mut rig = Rig::new(nx25f011b(), QUAD);
    rig.socket().plan(Mishap::Overrun(300_000), 1, Among::All);
    rig.fill(rig.block(0));
    assert_eq!(rig.retries(), 0);
}

#[test]
fn a_silent_chip_fails_quickly_and_costs_no_spare() {
    for fault in [Fault::Stuck(0), Fault::Stuck(0xff), Fault::PowerLoss] {
        for nth in 1..40 {
            let mut rig = Rig::new(remapped(), QUAD);
            let data = rig.fill(sectors(&rig, 0, 2));
            rig.socket().inject(fault, nth);
            let start = rig.now();
            let error = rig.write(2 * 256, &noise(1, 20 * 256)).unwrap_err();
            assert!(matches!(error, Error::NoAnswer | Error::Timeout));
            assert!(rig.now() - start < millis(150));
            rig.heal(fault);
            assert_eq!(spares(&mut rig), SPARES);
            rig.assert_reads(0, &data);
        }
    }
}

#[test]
fn the_bytes_to_keep_are_forgotten_with_a_request_that_fails_for_good() {
    let mut rig = Rig::new(nx25f011b(), QUAD);
    rig.fill(rig.block(0));
    rig.set_wp_low(true);
    assert_eq!(rig.write(0, b"x"), Err(Error::Protected));
    rig.set_wp_low(false);
    rig.erase(rig.block(0)).unwrap();
    rig.write(0, b"x").unwrap();
    rig.assert_reads(1, &blank(263));
}
