// SPDX-License-Identifier: GPL-2.0

//! Random requests under random faults, checked against a shadow copy of the chip.
//!
//! The requests are reads, writes, erases, locks, OTP requests, suspends and rebinds, on every
//! family, layout and board, with transfers that cost up to 3 ms. Each request and each probe meets
//! up to two faults at any transfer: a failed transfer, a dip of 1 µs to 20 ms, a stuck output, an
//! overrun, a hang, wear or a crash. It may fail only for a fault that outlasts it, for wear, or
//! for a torn NAND page.
//!
//! `SEED` and `STEPS` in the environment change a run. `SETUP=th25d` keeps the setups whose names
//! contain that, and `FAULTS=Dip,Crash` such faults. A failure is shrunk to a few steps, and then
//! replayed with every transfer shown. For example: `SEED=7 cargo test --test random nor::quick`.

mod array;
mod case;
mod faults;
mod locks;
mod otp;
mod run;
mod setups;
mod shadow;
#[allow(dead_code, unused_imports)]
#[path = "../protocol/support/mod.rs"]
mod support;

use case::{Case, MOST_STEPS};
use proptest::test_runner::{Config, RngAlgorithm, TestError, TestRng, TestRunner};
use run::{Run, Tally};
use setups::Setup;
use std::{cell::RefCell, env};
use support::Random;

const QUICK_STEPS: u64 = 10_000;
/// For each of the five groups.
const LONG_STEPS: u64 = 2_000_000;

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().expect(name))
}

fn check(mut setups: Vec<Setup>, steps: u64) {
    let wanted = env::var("SETUP").unwrap_or_default();
    setups.retain(|setup| setup.name.contains(&wanted));
    assert!(!setups.is_empty(), "no setup has '{wanted}' in its name");
    let (seed, steps) = (setting("SEED", 1), setting("STEPS", steps));
    let faults = env::var("FAULTS").unwrap_or_default();
    let mut key = [0; 16];
    Random::new(seed).fill(&mut key);
    let mut random = TestRng::from_seed(RngAlgorithm::XorShift, &key);
    let (cases, tally) = (Case::any(&setups, &faults), RefCell::new(Tally::default()));

    while tally.borrow().steps < steps {
        let config = Config {
            cases: (steps - tally.borrow().steps).div_ceil(MOST_STEPS) as u32,
            max_shrink_iters: 20_000,
            failure_persistence: None,
            ..Config::default()
        };
        let mut runner = TestRunner::new_with_rng(config, random);
        let run = |case: Case| Run::check(&setups, &case, &mut tally.borrow_mut(), false);
        match runner.run(&cases, run) {
            Ok(()) => random = runner.new_rng(),
            Err(TestError::Abort(reason)) => panic!("{reason}"),
            Err(TestError::Fail(reason, case)) => {
                let _ = Run::check(&setups, &case, &mut Tally::default(), true);
                panic!("SEED={seed}: {reason}\n{}", case.describe(&setups));
            }
        }
    }
    let tally = tally.into_inner();
    println!("{tally:?}");
    // A test whose faults miss, or whose requests are all refused, would pass with any driver.
    let is_thorough = tally.met_two_faults > steps / 20
        && tally.changes_despite_faults > steps / 50
        && tally.crashes > 0
        && tally.failures > 0;
    assert!(is_thorough || !faults.is_empty());
}

macro_rules! groups {
    ($($group:ident)*) => {$(
        mod $group {
            #[test]
            fn quick() {
                crate::check(crate::setups::$group(), crate::QUICK_STEPS);
            }

            #[test]
            #[ignore = "long"]
            fn long() {
                crate::check(crate::setups::$group(), crate::LONG_STEPS);
            }
        }
    )*};
}

groups!(nand nor nexflash_raw nexflash_tagged nexflash_remapped);
