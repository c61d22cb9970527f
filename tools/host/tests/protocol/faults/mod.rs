// SPDX-License-Identifier: GPL-2.0

//! Each kind of request on each chip, with a fault at each of its transfers in turn.

mod requests;
mod state;

use crate::support::*;
use requests::{prepare, Request, Target, REQUESTS, SPARE_BLOCK};
use spiflash_host::models::nor::{Addressing, Jesd216};
use state::State;

/// The longest wait that these requests meet, an SFDP part's erase, and the tries after it.
const SFDP_TIME_LIMIT: Nanos = millis(5600);
/// The same for the parts with a datasheet: a 4 KiB erase of 300 ms.
const TIME_LIMIT: Nanos = millis(850);

fn setups() -> Vec<(Device, Board)> {
    let four_byte_mode = Jesd216 {
        addressing: Addressing::ModeAfterWriteEnable,
        ..Jesd216::default()
    };
    let nand_fifo = Board { fifo: 512, ..DUAL };
    let nexflash_fifo = Board {
        fifo: 100,
        ..SMALL_FIFO
    };
    let guarded = |device: Device| device.set(|settings| settings.wp_guards_locks = true);
    let volatile = guarded(th25d()).set(|settings| settings.volatile_locks = true);
    vec![
        (fm25ls02bi3(), QUAD),
        (guarded(fm25ls02bi3()), nand_fifo),
        (fm25ls02bi3().set(|settings| settings.no_ecc = true), SINGLE),
        (fm25q16(), QUAD),
        (fm25q16(), OFFLOADING),
        (guarded(fm25q16()), Board { fifo: 64, ..SINGLE }),
        (ft25h04(), PLAIN_SPI),
        (ft25h02(), Board { fifo: 64, ..QUAD }),
        (th25d(), QUAD),
        (
            volatile,
            Board {
                fifo: 64,
                ..SMALL_FIFO
            },
        ),
        (nx25f011b(), QUAD),
        (nx25f011b(), nexflash_fifo),
        (tagged(), PLAIN_SPI),
        (sfdp_nor(four_byte_mode), QUAD),
    ]
}

fn is_bus_fault(fault: Fault) -> bool {
    matches!(
        fault,
        Fault::FailBefore | Fault::FailAfter | Fault::FailPartway
    )
}

fn loses_power(fault: Fault) -> bool {
    !is_bus_fault(fault) && !matches!(fault, Fault::Stuck(_))
}

fn assert_is_symptom(error: Error, fault: Fault) {
    if is_bus_fault(fault) {
        assert_eq!(error, Error::Bus);
    } else {
        assert!(
            matches!(error, Error::NoAnswer | Error::Timeout),
            "{error:?}"
        );
    }
}

/// A fault that passes by itself never reaches the caller, unless it tears a NAND page.
fn assert_is_unavoidable(error: Error, fault: Fault, rig: &Rig, target: Target) {
    if matches!(fault, Fault::Stuck(_) | Fault::PowerLoss) {
        return assert_is_symptom(error, fault);
    }
    let programs_nand =
        rig.info().family == Family::Nand && matches!(target, Target::LaterPages | Target::OtpData);
    let is_torn = matches!(error, Error::Torn { .. });
    assert!(is_torn && programs_nand && loses_power(fault), "{error:?}");
}

/// What a request does when nothing goes wrong.
struct Intent {
    before: State,
    after: State,
    answer: Vec<u8>,
}

impl Intent {
    fn of(device: Device, board: Board, request: &Request) -> Self {
        let mut rig = prepare(device, board);
        let before = State::of(&mut rig);
        let answer = (request.run)(&mut rig).unwrap();
        let after = State::of(&mut rig);
        assert_eq!(before == after, request.target == Target::Nothing);
        Self {
            before,
            after,
            answer,
        }
    }

    /// Returns false once the request has fewer than `nth` transfers.
    fn check(&self, rig: &mut Rig, request: &Request, fault: Fault, nth: u32) -> bool {
        rig.bench.case = format!("{}, {fault:?} at transfer {nth}", request.name);
        rig.socket().inject(fault, nth);
        let start = rig.now();
        let result = (request.run)(rig);
        let limit = match rig.info().name {
            "sfdp-nor" => SFDP_TIME_LIMIT,
            _ => TIME_LIMIT,
        };
        assert!(rig.now() - start < limit, "{} ns", rig.now() - start);
        if rig.socket().cancel_fault().is_some() {
            return false;
        }
        if is_bus_fault(fault) {
            assert!(rig.is_ready_for_boot_rom());
        }
        rig.heal(fault);
        if request.name.contains("OTP") {
            assert!(rig.is_ready_for_boot_rom(), "not back in array mode");
        }

        let first_bytes = rig.cells(Span::at(0, 40));
        rig.assert_reads(0, &first_bytes);
        let found = State::of(rig);
        match result {
            Ok(answer) => {
                assert_same(&answer, &self.answer);
                found.assert_is(&self.after);
            }
            Err(error) => {
                assert_is_unavoidable(error, fault, rig, request.target);
                let mut expected = self.before.clone();
                expected.excuse(rig, request.target, loses_power(fault), &found);
                expected.excuse_marks(&self.after, &found);
                found.assert_is(&expected);
                if request.target == Target::Protection && !loses_power(fault) {
                    assert!(found == self.before || found == self.after);
                }
            }
        }
        // A torn register write can leave any locks.
        if request.target == Target::Protection {
            rig.flash.unlock(rig.info().span()).unwrap();
        }
        rig.assert_works(rig.block(SPARE_BLOCK));
        assert!(rig.is_ready_for_boot_rom());
        true
    }
}

fn sweep_requests(fault: Fault) {
    for (device, board) in setups() {
        let info = prepare(device, board).info();
        for request in REQUESTS.iter().filter(|request| (request.applies)(&info)) {
            let intent = Intent::of(device, board, request);
            let mut nth = 1;
            while intent.check(&mut prepare(device, board), request, fault, nth) {
                nth = next_transfer(board, nth);
            }
            assert!(nth > 1, "{} sends nothing", request.name);
        }
    }
}

/// A controller that polls makes hundreds of transfers that are all alike.
fn next_transfer(board: Board, nth: u32) -> u32 {
    nth + 1 + if board.polls { nth / 40 } else { 0 }
}

fn sweep_probes(fault: Fault) {
    for (device, board) in setups() {
        let intended = Rig::new(device, board).info();
        for nth in 1.. {
            let mut bench = Bench::new(device, board);
            bench.case = format!("probe, {fault:?} at transfer {nth}");
            bench.socket().inject(fault, nth);
            let start = bench.now();
            let result = bench.probe();
            assert!(bench.now() - start < millis(1500));
            if bench.socket().cancel_fault().is_some() {
                break;
            }
            bench.heal(fault);
            let mut rig = match result {
                Ok(flash) => Rig { flash, bench },
                Err(error) => {
                    if error != Error::NotOurs {
                        assert_is_symptom(error, fault);
                    }
                    bench.bind()
                }
            };
            assert_eq!(rig.info().size, intended.size);
            assert_eq!(rig.info().factory_otp, intended.factory_otp);
            assert!(!rig.has_permanent_bit());
            // Power that fails in a write of its register leaves a NexFlash with any locks.
            if loses_power(fault) && intended.family == Family::NexFlash {
                rig.flash.unlock(intended.span()).unwrap();
            }
            rig.assert_works(rig.block(1));
        }
    }
}

fn sweep(fault: Fault) {
    sweep_requests(fault);
    sweep_probes(fault);
}

#[test]
fn a_transfer_fails_before_the_chip_sees_it() {
    sweep(Fault::FailBefore);
}

#[test]
fn a_transfer_fails_after_the_chip_has_acted() {
    sweep(Fault::FailAfter);
}

#[test]
fn a_transfer_fails_part_way() {
    sweep(Fault::FailPartway);
}

#[test]
fn the_supply_dips_and_comes_back() {
    sweep(Fault::Dip);
}

#[test]
fn the_output_sticks_low() {
    sweep(Fault::Stuck(0x00));
}

#[test]
fn the_output_sticks_high() {
    sweep(Fault::Stuck(0xff));
}

#[test]
fn power_goes_and_stays_away() {
    sweep(Fault::PowerLoss);
}

#[test]
fn power_goes_and_is_back_by_the_next_transfer() {
    sweep(Fault::PowerCycle);
}

#[test]
fn power_dips_and_the_chip_is_still_starting() {
    sweep(Fault::PowerGlitch);
}

#[test]
fn nothing_but_an_otp_lock_sets_a_permanent_bit() {
    const FAULTS: [Fault; 7] = [
        Fault::FailBefore,
        Fault::FailAfter,
        Fault::Stuck(0x00),
        Fault::Stuck(0xff),
        Fault::PowerLoss,
        Fault::PowerCycle,
        Fault::PowerGlitch,
    ];
    let mut random = Random::new(5);
    for (device, board) in setups() {
        let mut rig = prepare(device, board);
        let info = rig.info();
        let harmless = |request: &&Request| request.target != Target::OtpLock;
        let requests = REQUESTS.iter().filter(|request| (request.applies)(&info));
        let requests: Vec<_> = requests.filter(harmless).collect();
        for step in 0..1500 {
            let (request, fault) = (pick(&mut random, &requests), pick(&mut random, &FAULTS));
            rig.bench.case = format!("step {step}: {}, {fault:?}", request.name);
            rig.set_wp_low(random.below(8) == 0);
            rig.socket().inject(fault, 1 + random.below(40));
            // Whether it works is for the sweeps to say.
            let _ = (request.run)(&mut rig);
            if random.below(8) == 0 {
                rig.flash = rig.probe().unwrap_or(rig.flash);
            }
            rig.socket().cancel_fault();
            rig.heal(fault);
            assert!(!rig.has_permanent_bit());
            // Nothing here erases a NAND block before it writes it again.
            rig.take_violations(&[
                "page programmed out of order",
                "more than four programs of a page",
            ]);
        }
    }
}
