// SPDX-License-Identifier: GPL-2.0

//! Busy times, power-up delays and the clock limit.

use spiflash_host::models::{micros, Timing};

use crate::bench::*;

/// Asserts that OIP falls after just `us` microseconds.
#[track_caller]
fn assert_busy_for(bench: &mut Bench, us: u32) {
    bench.now += micros(us - 1);
    let almost = bench.now;
    assert_eq!(bench.get(STATUS) & OIP, OIP);
    bench.now = almost + micros(1);
    assert_eq!(bench.get(STATUS) & OIP, 0);
}

#[test]
fn busy_times_follow_table_20() {
    for (timing, program, erase) in [(Timing::Typical, 400, 4000), (Timing::Max, 1000, 10_000)] {
        let mut bench = Bench::unlocked();
        bench.socket.env.timing = timing;
        for (opcode, us) in [(EXECUTE, program), (ERASE, erase), (PAGE_READ, 85)] {
            bench.start(opcode, 0);
            assert_busy_for(&mut bench, us);
        }
        bench.set(CONFIG, 0);
        bench.row_command(PAGE_READ, 0);
        assert_busy_for(&mut bench, 30);
    }
}

#[test]
fn reset_time_depends_on_what_it_stops() {
    let mut bench = Bench::unlocked();
    for (opcode, us) in [(PAGE_READ, 5), (EXECUTE, 10), (ERASE, 500)] {
        bench.start(opcode, 0);
        bench.send(&[RESET]);
        assert_busy_for(&mut bench, us);
    }
    bench.erase(0);
    bench.send(&[RESET]);
    assert_busy_for(&mut bench, 5);
}

#[test]
fn a_busy_chip_answers_only_get_feature_and_read_id() {
    let mut bench = Bench::unlocked();
    bench.load(0, &[0x12]);
    bench.start(EXECUTE, 0);
    assert_eq!(bench.get(STATUS), WEL | OIP);
    assert_eq!(bench.get(CONFIG), ECC_E);
    assert_eq!(bench.ask(&[0x9f, 0], 2), [0xa1, 0xb6]);

    assert_eq!(bench.cache(0, 1), [0xff]);
    bench.load(0, &[0]);
    bench.set(CONFIG, 0);
    bench.start(ERASE, 0);
    assert_eq!(bench.take_violations(), ["command while busy"; 5]);
    assert_eq!(bench.wait(), 0);
    assert_eq!(bench.get(CONFIG), ECC_E);
    assert_eq!(bench.read(0).1[0], 0x12);
}

#[test]
fn ecc_status_shows_only_when_the_read_is_over() {
    let mut bench = Bench::locked();
    bench.socket.flip(0, 9).unwrap();
    bench.row_command(PAGE_READ, 0);
    assert_eq!(bench.get(STATUS), OIP);
    assert_eq!(bench.socket.counters().status_polls, 1);
    assert_eq!(bench.wait(), UNCORRECTABLE << 4);
}

#[test]
fn power_up_is_deaf_and_then_busy_even_after_a_reset() {
    let mut bench = Bench::locked();
    bench.socket.power_cycle(0);
    bench.now = micros(999);
    assert_eq!(bench.get(STATUS), 0xff);
    bench.expect_violation("selected within tVSL of power-on");
    bench.now = micros(1000);
    bench.send(&[RESET]);
    bench.now = micros(1001);
    assert_busy_for(&mut bench, 999);
}

#[test]
fn the_clock_limit_is_80_mhz() {
    let mut bench = Bench::locked();
    bench.hz += 1;
    bench.get(STATUS);
    bench.expect_violation("clock above 80 MHz");
}
