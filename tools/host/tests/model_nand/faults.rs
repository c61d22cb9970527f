// SPDX-License-Identifier: GPL-2.0

//! Wear, bad blocks and torn operations.

use std::collections::BTreeSet;

use spiflash_host::models::{micros, Chip};

use crate::bench::*;

/// Asserts that `torn` has no zero that `programmed` lacks, which holds for both directions.
#[track_caller]
fn assert_between_erased_and(programmed: &[u8], torn: &[u8]) {
    assert!(programmed
        .iter()
        .zip(torn)
        .all(|(full, torn)| full & torn == *full));
}

#[test]
fn a_worn_program_fails_but_clears_most_bits() {
    let mut bench = Bench::unlocked();
    bench.socket.chip.fail_program(offset_of(70)).unwrap();
    bench.load(0, &[0; USER]);
    bench.start(EXECUTE, 64);
    assert_eq!(bench.get(STATUS), WEL | OIP);
    assert_eq!(bench.wait(), P_FAIL);
    let left = differing_bits(&bench.read_raw(64), &[0; USER]) as usize;
    assert!((9..USER * 4).contains(&left));

    assert_eq!(bench.erase(64), 0);
    assert_eq!(
        bench.without_ecc(|bench| bench.program_at(64, MAIN, &[0])),
        P_FAIL
    );
    assert_ne!(bench.read_raw(64)[MAIN], 0xff);
    bench.program(128, &[0]);
}

#[test]
fn a_worn_erase_leaves_junk_and_restarts_the_order() {
    let mut bench = Bench::unlocked();
    bench.program(5, &pattern(1));
    bench.socket.chip.fail_erase(0).unwrap();
    assert_eq!(bench.erase(0), E_FAIL);
    let (code, junk) = bench.read(5);
    assert_eq!(code, UNCORRECTABLE);
    assert_between_erased_and(&pattern(1), &junk);
    bench.program(0, &[0]);
    assert_eq!(bench.erase(64), 0);
}

#[test]
fn a_factory_mark_shows_only_without_ecc_and_an_erase_loses_it() {
    for row in [64, 65] {
        let mut bench = Bench::unlocked();
        bench.socket.chip.factory_bad(offset_of(row)).unwrap();
        assert_eq!(bench.read_raw(row)[MAIN], 0);
        assert_eq!(bench.read_raw(row ^ 1), BLANK);
        assert_eq!(bench.read(row).1[MAIN], 0xff);

        assert_eq!(bench.erase(row), 0);
        bench.expect_violation("erase of a factory-bad block");
        assert_eq!(bench.read_raw(row), BLANK);
        bench.program(70, &[0]);
        bench.expect_violation("program of a factory-bad block");
    }
}

/// Cuts power in a program or erase of page 0. Returns its raw bytes and how it reads.
fn cut(opcode: u8, seed: u64) -> (Vec<u8>, &'static str) {
    let mut bench = Bench::seeded(seed);
    bench.program(64, &pattern(2));
    let complete = bench.read_raw(64);
    if opcode == ERASE {
        assert_eq!(bench.execute(0), 0);
    }
    bench.socket.cut_power(1);
    bench.start(opcode, 0);
    assert_eq!(bench.get(STATUS), 0xff);
    bench.power_cycle();

    let raw = bench.read_raw(0);
    assert_between_erased_and(&complete, &raw);
    assert_eq!(bench.read_raw(64), complete);
    let outcome = match bench.read(0) {
        (UNCORRECTABLE, _) => "uncorrectable",
        (0, _) => "clean",
        (_, data) if data == pattern(2) => "data with flips",
        (_, data) if data == erased().1 => "erased with flips",
        _ => panic!("wrong data passed the ECC"),
    };
    (raw, outcome)
}

#[test]
fn power_cuts_tear_in_every_way_and_repeatably() {
    for opcode in [EXECUTE, ERASE] {
        let outcomes: BTreeSet<_> = (0..100).map(|seed| cut(opcode, seed).1).collect();
        for outcome in ["uncorrectable", "data with flips", "erased with flips"] {
            assert!(outcomes.contains(outcome), "{opcode:02x}: never {outcome}");
        }
        assert_eq!(cut(opcode, 7), cut(opcode, 7));
    }
}

#[test]
fn reset_and_power_loss_tear_only_what_is_under_way() {
    let interruptions: [fn(&mut Bench); 2] = [Bench::power_cycle, |bench| {
        bench.reset();
    }];
    for interrupt in interruptions {
        for (opcode, delay, code) in [
            (EXECUTE, 200, UNCORRECTABLE),
            (EXECUTE, 400, 0),
            (ERASE, 2000, UNCORRECTABLE),
            (ERASE, 4000, 0),
        ] {
            let mut bench = Bench::unlocked();
            bench.program(0, &pattern(3));
            bench.start(opcode, 1);
            bench.now += micros(delay);
            interrupt(&mut bench);
            assert_eq!(bench.fetch(u32::from(opcode == EXECUTE)), code);
            assert_eq!(bench.cache(0, PAGE) == BLANK, (opcode, code) == (ERASE, 0));
        }
    }
}

#[test]
fn a_torn_erase_does_not_restart_the_order() {
    let mut bench = Bench::unlocked();
    bench.program(5, &[0]);
    bench.start(ERASE, 0);
    bench.reset();
    bench.program(0, &[0]);
    bench.expect_violation("page programmed out of order");
}
