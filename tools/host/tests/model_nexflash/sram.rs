// SPDX-License-Identifier: GPL-2.0

//! The SRAM: access, transfers and comparisons.

use crate::bench::*;

/// A chip with `pattern(1)` in sector 2 and `sram` in its SRAM.
fn loaded(sram: &[u8]) -> Bench {
    let mut bench = Bench::enabled();
    bench.write(2, &pattern(1));
    bench.send(&[0x04, 0]);
    bench.load(0, sram);
    bench
}

#[test]
fn both_command_sets_reach_the_same_sram_and_roll_over() {
    let mut bench = loaded(&ERASED);
    bench.load(263, &[1, 2]);
    assert_eq!(bench.read(0x81, 0, 262, 4), [0xff, 1, 2, 0xff]);
    bench.send(&with_data(0x82, 0, 263, &[3, 4]));
    assert_eq!(bench.ask(&[0x71, 0x01, 0x06, 0], 4), [0xff, 3, 4, 0xff]);

    bench.load(0, &[pattern(1), pattern(2)].concat());
    assert_eq!(bench.sram(), pattern(2));
}

#[test]
fn the_sram_is_out_of_reach_during_a_transfer() {
    let mut bench = loaded(&ERASED);
    bench.send(&long(0x53, 2, 0));
    assert_eq!(bench.ask(&long(0x81, 0, 0), 4), BUSY_WORD.repeat(2));
    bench.load(0, &[0xaa]);
    bench.violated("while busy");
    assert_ne!(bench.sram(), pattern(1));
    bench.violated("during a transfer");
    bench.wait();
    assert_eq!(bench.sram(), pattern(1));
}

#[test]
fn a_clocked_transfer_moves_one_byte_for_each_clocked() {
    let mut bench = loaded(&ERASED);
    bench.send(&with_data(0x54, 2, 262, &[0xa5; 3]));
    assert_eq!(bench.status(), 0);
    let expected = [&pattern(1)[..1], &ERASED[1..262], &pattern(1)[262..]].concat();
    assert_eq!(bench.sram(), expected);
}

#[test]
fn compare_not_equal_shows_at_the_end_and_stays_until_cleared() {
    let mut changed = pattern(1);
    changed[100] ^= 0x10;
    let mut bench = loaded(&changed);
    assert_eq!(bench.complete(&long(0x8d, 2, 101)), 0);
    bench.send(&long(0x8d, 2, 0));
    assert_eq!(bench.status(), BUSY | TR);
    bench.wait();
    assert_eq!(bench.status(), CNE);
    assert_eq!(bench.sram(), changed);

    bench.load(0, &pattern(1));
    assert_eq!(bench.complete(&long(0x8d, 2, 0)), CNE);
    bench.send(&[0x89]);
    assert_eq!(bench.complete(&long(0x8d, 2, 0)), 0);
}

#[test]
fn a_clocked_compare_sends_a_zero_for_each_unequal_bit() {
    let mut changed = pattern(1);
    changed[0] ^= 0x21;
    changed[50] ^= 0xff;
    let mut bench = loaded(&changed);
    assert_eq!(bench.read(0x86, 2, 1, 49), [0xff; 49]);
    assert_eq!(bench.status(), 0);
    assert_eq!(bench.read(0x86, 2, 263, 3), [0xff, 0xde, 0xff]);
    assert_eq!(bench.status(), CNE);

    changed[0] ^= 0x21;
    assert_eq!(bench.sram(), changed);
}

#[test]
fn the_sram_does_not_outlast_the_power() {
    let mut bench = loaded(&ERASED);
    bench.power_cycle();
    assert!(differing_bits(&bench.sram(), &ERASED) > 500);
}
