// SPDX-License-Identifier: GPL-2.0

//! Block protection and WP#.

use std::ops::RangeInclusive;

use spiflash_host::models::nand::Options;

use crate::bench::*;

/// Table 9 for BP = 1 to 6, by CMP and TB.
#[rustfmt::skip]
const TABLE: [[RangeInclusive<u32>; 6]; 4] = [
    [0x1f800..=0x1ffff, 0x1f000..=0x1ffff, 0x1e000..=0x1ffff,
     0x1c000..=0x1ffff, 0x18000..=0x1ffff, 0x10000..=0x1ffff],
    [0..=0x007ff, 0..=0x00fff, 0..=0x01fff, 0..=0x03fff, 0..=0x07fff, 0..=0x0ffff],
    [0..=0x1f7ff, 0..=0x1efff, 0..=0x1dfff, 0..=0x1bfff, 0..=0x17fff, 0..=0x0003f],
    [0x00800..=0x1ffff, 0x01000..=0x1ffff, 0x02000..=0x1ffff,
     0x04000..=0x1ffff, 0x08000..=0x1ffff, 0x00000..=0x0003f],
];

#[test]
fn every_register_value_protects_the_rows_of_table_9() {
    let mut bench = Bench::locked();
    for (cmp, tb) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        for bp in 0..8 {
            let value = ((bp << 3) | (tb << 2) | (cmp << 1)) as u8;
            bench.set(PROTECTION, value);
            for row in (0..0x20000).step_by(64) {
                let protected = match bp {
                    0 => false,
                    7 => true,
                    _ => TABLE[cmp * 2 + tb][bp - 1].contains(&row),
                };
                let expected = if protected { [E_FAIL, P_FAIL] } else { [0, 0] };
                let outcome = [bench.erase(row), bench.execute(row + 63)];
                assert_eq!(outcome, expected, "A0h = {value:02x}, row {row:x}");
                bench.erase(row);
            }
        }
    }
}

#[test]
fn a_refused_operation_changes_nothing_and_drops_wel() {
    let mut bench = Bench::unlocked();
    bench.program(0, &pattern(1));
    bench.power_cycle();
    bench.start(ERASE, 0);
    assert_eq!(bench.get(STATUS), E_FAIL);
    bench.start(EXECUTE, 1);
    assert_eq!(bench.get(STATUS), P_FAIL);
    assert_eq!(bench.read(0), (0, pattern(1)));
    assert_eq!(bench.read(1), erased());
}

#[test]
fn wp_holds_the_protection_only_with_brwd_and_without_qe() {
    for (brwd, wp_low, config, held) in [
        (BRWD, true, 0, true),
        (BRWD, true, QE, false),
        (BRWD, false, 0, false),
        (0, true, 0, false),
    ] {
        let mut bench = Bench::locked();
        bench.socket.env.wp_low = wp_low;
        bench.set(PROTECTION, brwd | 0x08);
        bench.set(CONFIG, config);
        bench.set(PROTECTION, 0);
        assert_eq!(bench.get(PROTECTION), if held { BRWD | 0x08 } else { 0 });
        assert_eq!(bench.get(CONFIG), config);
    }
}

#[test]
fn wp_can_be_made_to_hold_all_registers() {
    let options = Options {
        wp_holds_all_registers: true,
        ..Options::default()
    };
    let mut bench = Bench::with(options, 0);
    bench.socket.env.wp_low = true;
    bench.set(PROTECTION, BRWD);
    bench.set(CONFIG, 0);
    assert_eq!(bench.get(CONFIG), ECC_E);
}
