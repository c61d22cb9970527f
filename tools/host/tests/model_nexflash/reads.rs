// SPDX-License-Identifier: GPL-2.0

//! Reading the array and the Device Information Sector.

use spiflash_host::models::nexflash::{Options, Part};
use spiflash_host::models::Chip;

use crate::bench::*;

/// A chip with `pattern(n)` in sector n, for n from 4 to 6.
fn filled() -> Bench {
    let mut bench = Bench::enabled();
    for sector in 4..=6 {
        bench.write(sector.into(), &pattern(sector));
    }
    bench
}

#[test]
fn every_sector_leaves_the_factory_tagged() {
    for (part, sectors) in Part::ALL.into_iter().zip([512, 1024, 2048]) {
        let mut bench = Bench::with(part, Options::default(), 1);
        assert_eq!(bench.socket.chip.size(), offset(sectors));
        bench.read(0x52, 0, 0, 0);
        let all = bench.read(0x50, 0, 0, usize::from(sectors) * LEN);
        assert!(all == factory_sector().repeat(sectors.into()));
    }
}

#[test]
fn a_read_rolls_over_within_its_sector() {
    let expected = [&pattern(5)[260..], &pattern(5), &pattern(5)[..3]].concat();
    assert_eq!(filled().read(0x52, 5, 260, expected.len()), expected);
}

#[test]
fn auto_increment_runs_on_into_the_next_sectors() {
    let expected = [&pattern(4), &pattern(5), &pattern(6)[..9]].concat();
    let mut bench = filled();
    bench.hz = 1_000_000;
    for opcode in [0x50, 0x5b] {
        bench.read(0x52, 4, 17, 0);
        assert_eq!(bench.read(opcode, 4, 0, expected.len()), expected);
    }
}

#[test]
fn auto_increment_starts_where_the_last_read_left_it() {
    let mut bench = filled();
    bench.read(0x52, 4, 0, 1);
    assert_eq!(bench.read(0x50, 6, 0, LEN), pattern(4));
    bench.violated("52h");
    assert_eq!(bench.read(0x50, 5, 0, LEN), pattern(5));
    bench.violated("52h");
}

#[test]
fn only_a_standard_read_just_before_prepares_auto_increment() {
    let mut bench = filled();
    bench.hz = 1_000_000;
    bench.read(0x51, 4, 0, 1);
    bench.read(0x5b, 4, 0, 1);
    bench.violated("52h");

    bench.read(0x52, 4, 0, 1);
    bench.status();
    bench.read(0x50, 4, 0, 1);
    bench.violated("52h");

    bench.send(&long(0x52, 4, 0));
    bench.read(0x50, 4, 0, 1);
    bench.violated("52h");
}

#[test]
fn auto_increment_wraps_after_the_last_sector() {
    let mut bench = Bench::enabled();
    bench.write(0, &pattern(1));
    bench.read(0x52, 511, 0, 0);
    assert_eq!(bench.read(0x50, 511, 0, 2 * LEN)[LEN..], pattern(1));
    bench.violated("past the last sector");
}

#[test]
fn low_frequency_reads_stop_at_1_mhz() {
    let mut bench = filled();
    bench.hz = 1_000_000;
    assert_eq!(bench.read(0x51, 5, 2, 8), pattern(5)[2..10]);
    bench.hz += 1;
    for opcode in [0x51, 0x5b] {
        bench.read(0x52, 5, 0, 0);
        assert_ne!(bench.ask(&long(opcode, 5, 0), 4)[..2], READY_WORD);
        bench.violated("above 1 MHz");
    }
}

#[test]
fn a_busy_array_answers_with_the_busy_word_and_no_data() {
    let mut bench = filled();
    bench.hz = 1_000_000;
    bench.send(&short(0xf1, 9, 0));
    let polls = bench.socket.counters().status_polls;
    for opcode in [0x52, 0x50, 0x51, 0x5b, 0x15, 0x86] {
        assert_eq!(bench.ask(&long(opcode, 0, 0), 4), BUSY_WORD.repeat(2));
    }
    assert_eq!(bench.socket.counters().status_polls, polls + 6);
    bench.wait();
    assert_eq!(bench.sector(5), pattern(5));
}

#[test]
fn the_information_sector_names_the_part_and_its_restricted_sectors() {
    let mut bench = Bench::with(Part::Nx25f021b, Options::default(), 1);
    bench.socket.chip.factory_bad(offset(0x123)).unwrap();
    let information = bench.read(0x15, 0, 0, LEN);
    assert!(information.starts_with(b"NX25F021B"));
    assert_eq!(information[64..68], [0x01, 0x23, 0xff, 0xff]);
    assert_eq!(information, bench.socket.chip.device_information());
    assert_eq!(bench.read(0x15, 0, 263, 3), b"\xffNX");
}

#[test]
fn peek_crosses_sectors_and_stops_at_the_end() {
    let bench = filled();
    let chip = &bench.socket.chip;
    let mut bytes = [0; 4];
    chip.peek(offset(5) - 2, &mut bytes).unwrap();
    assert_eq!(bytes[..], [&pattern(4)[262..], &pattern(5)[..2]].concat());
    assert!(chip.peek(chip.size() - 4, &mut bytes).is_ok());
    assert!(chip.peek(chip.size() - 3, &mut bytes).is_err());
    assert!(chip.peek(u32::MAX, &mut bytes).is_err());
}
