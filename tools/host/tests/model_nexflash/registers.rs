// SPDX-License-Identifier: GPL-2.0

//! The configuration and status registers.

use spiflash_host::models::nexflash::{Options, Part, StatusLayout};
use spiflash_host::models::Chip;

use crate::bench::*;

/// Table 2, rows 1 to 14: the last sector for WD = 0, and the NX25F011B's first for WD = 1.
const RANGES: [(u16, u16); 14] = [
    (0x01f, 0x1e0),
    (0x03f, 0x1c0),
    (0x05f, 0x1a0),
    (0x07f, 0x180),
    (0x09f, 0x160),
    (0x0bf, 0x140),
    (0x0df, 0x120),
    (0x0ff, 0x100),
    (0x11f, 0x0e0),
    (0x13f, 0x0c0),
    (0x15f, 0x0a0),
    (0x17f, 0x080),
    (0x19f, 0x060),
    (0x1bf, 0x040),
];

/// The sectors that refuse an erase under `configuration`.
fn refusing(part: Part, configuration: u16) -> Vec<u16> {
    let mut bench = Bench::with(part, Options::default(), 1);
    bench.enable();
    bench.configure(configuration);
    let sectors = 0..part.sectors() as u16;
    let refused = sectors.filter(|sector| {
        bench.erase(*sector);
        let refused = bench.peek(*sector) != ERASED;
        if refused {
            bench.violated("protect range");
        }
        refused
    });
    refused.collect()
}

#[test]
fn every_row_of_the_protection_table_holds() {
    for (part, last) in Part::ALL.into_iter().zip([0x1ff, 0x3ff, 0x7ff]) {
        for direction in [0, 0x008] {
            assert_eq!(refusing(part, direction), []);
            assert_eq!(refusing(part, 0x0f0 | direction), Vec::from_iter(0..=last));
        }
        for (row, (bottom_last, top_first)) in (1..).zip(RANGES) {
            let top = top_first + (last - 0x1ff)..=last;
            assert_eq!(refusing(part, row << 4), Vec::from_iter(0..=bottom_last));
            assert_eq!(refusing(part, (row << 4) | 0x008), Vec::from_iter(top));
        }
    }
}

#[test]
fn the_configuration_is_non_volatile_and_its_reserved_bits_read_as_ones() {
    let mut bench = Bench::enabled();
    assert_eq!(bench.ask(&[0x8c], 2), [0xfe, 0x09]);
    bench.configure(0x156);
    bench.power_cycle();
    assert_eq!(bench.configuration(), 0x156);
    assert_eq!(bench.read(0x8b, 0, 0, 2), [0xff, 0x56]);
    assert_eq!(bench.socket.counters().nv_register_writes, 1);
}

#[test]
fn reserved_configuration_bits_must_be_written_as_zeros() {
    let mut bench = Bench::enabled();
    bench.configure(0xfe0b);
    bench.violated("reserved");
    assert_eq!(bench.socket.chip.configuration(), 0x00b);
}

#[test]
fn a_configuration_write_wants_write_enable_and_wp_high() {
    let mut bench = Bench::fresh();
    bench.configure(0x00a);
    bench.violated("without Write Enable");
    bench.enable();
    bench.socket.env.wp_low = true;
    bench.configure(0x00b);
    assert_eq!(bench.configuration(), 0x00a);
}

#[test]
fn the_configuration_survives_1000_writes() {
    let mut bench = Bench::enabled();
    for count in 1..=1000 {
        bench.configure(count % 4);
        assert_eq!(bench.configuration(), count % 4);
    }
    bench.configure(1);
    bench.violated("1,000");
    assert_eq!(bench.configuration(), 0);
}

#[test]
fn output_above_12_5_mhz_needs_the_rising_edge() {
    let mut bench = Bench::enabled();
    bench.hz = 12_500_000;
    assert_eq!(bench.status(), WE);
    bench.hz += 1;
    assert_eq!(bench.status(), 0x80 | (WE >> 1));
    bench.violated("RCE");

    bench.hz = 16_000_000;
    assert_eq!(bench.ask(&long(0x52, 0, 0), 3), [0xcc, 0xcc, 0xe4]);
    bench.violated("RCE");
    bench.send(&short(0x8a, 0x00d, 0));
    bench.status();
    bench.violated("RCE");
    bench.wait();
    assert_eq!(bench.sector(0), factory_sector());
}

#[test]
fn the_old_register_reads_work_while_busy() {
    let mut bench = Bench::enabled();
    assert_eq!(bench.read(0x83, 0, 0, 1), [WE]);
    bench.send(&short(0xf1, 0, 0));
    assert_eq!(bench.ask(&long(0x83, 0, 0), 3), [0x66, 0x66, BUSY | WE]);
    assert_eq!(bench.ask(&long(0x8b, 0, 0), 4), [0x66, 0x66, 0xfe, 0x09]);
}

#[test]
fn power_up_clears_the_flags_and_swallows_one_transaction() {
    let mut bench = Bench::enabled();
    bench.socket.chip.fail_erase(0).unwrap();
    bench.send(&[0x03]);
    bench.erase(0);
    assert_eq!(bench.complete(&long(0x8d, 0, 0)), WE | CNE | EE | PD);
    bench.socket.power_cycle(bench.now);
    assert_eq!(bench.status(), 0xff);
    assert_eq!(bench.status(), 0);
}

#[test]
fn the_unplaced_flags_follow_the_layout() {
    assert_eq!(StatusLayout::all().count(), 24);
    for status_layout in StatusLayout::all() {
        let options = Options {
            status_layout,
            spare_status_bit: true,
            ..Options::default()
        };
        let mut bench = Bench::with(Part::Nx25f011b, options, 1);
        bench.socket.chip.fail_erase(offset(1)).unwrap();
        bench.socket.chip.fail_program(offset(2)).unwrap();
        bench.enable();
        let idle = WE | status_layout.spare_mask();
        assert_eq!(bench.status(), idle);
        assert_eq!(bench.erase(1), idle | status_layout.erase_error.mask());
        assert_eq!(
            bench.write(2, &[0]),
            idle | status_layout.write_error.mask()
        );
        bench.erase(1);
        assert_eq!(bench.complete(&[0x03]), WE | 0b0010_0111);
    }
}
