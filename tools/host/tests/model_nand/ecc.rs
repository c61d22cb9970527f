// SPDX-License-Identifier: GPL-2.0

//! The on-die ECC.

use spiflash_host::models::nand::Identity;
use spiflash_host::models::{Random, Refusal};

use crate::bench::*;

/// Table 3, by the number of flipped bits.
const CODES: [u8; 10] = [0, 1, 1, 1, 3, 3, 3, 5, 5, UNCORRECTABLE];

/// The columns of one step: main bytes, spare bytes and parity.
fn step_columns(step: usize) -> Vec<usize> {
    let part = |start: usize, len: usize| start + step * len..start + (step + 1) * len;
    part(0, 512)
        .chain(part(MAIN, 16))
        .chain(part(USER, 16))
        .collect()
}

#[test]
fn status_follows_the_flips_in_programmed_and_erased_pages() {
    let mut bench = Bench::unlocked();
    bench.program(0, &pattern(1));
    for (row, data) in [(0, pattern(1)), (1, erased().1)] {
        for (flips, code) in (0..).zip(CODES) {
            let raw = bench.read_raw(row);
            assert_eq!(differing_bits(&raw[1024..1536], &data[1024..1536]), flips);
            let expected = if flips <= 8 { &data } else { &raw[..USER] };
            assert_eq!(bench.read(row), (code, expected.to_vec()));
            bench.socket.flip(offset_of(row) + 1100, 1).unwrap();
        }
    }
}

#[test]
fn kioxia_reports_the_count_in_feature_30h() {
    let mut bench = Bench::unlocked();
    bench.socket.chip.set_identity(Identity::Kioxia);
    for (flips, code) in (0..).zip([0, 1, 1, 1, 3, 3, 3, 3, 3]) {
        assert_eq!((bench.fetch(0), bench.get(0x30)), (code, flips << 4));
        bench.socket.flip(0, 1).unwrap();
    }
    assert_eq!(bench.fetch(0), UNCORRECTABLE);
}

#[test]
fn steps_are_corrected_apart_and_the_worst_is_reported() {
    let mut bench = Bench::unlocked();
    bench.program(0, &pattern(2));
    for (step, flips) in (0..).zip([2, 8, 5, 3]) {
        bench.socket.flip(step * 512, flips).unwrap();
    }
    assert_eq!(bench.read(0), (0b101, pattern(2)));
    bench.socket.flip(0, 7).unwrap();
    let (code, data) = bench.read(0);
    assert_eq!(
        (code, differing_bits(&data, &pattern(2))),
        (UNCORRECTABLE, 9)
    );
    assert_eq!(bench.read(1), erased());
}

#[test]
fn a_raw_dump_restores_with_errors_anywhere_in_a_step() {
    let mut bench = Bench::unlocked();
    let mut random = Random::new(3);
    for round in 0..1300 {
        bench.erase(0);
        bench.program(0, &pattern(round));
        let good = bench.read_raw(0);
        let flips = round as usize % 13;
        let columns = step_columns(random.below(4) as usize);
        let mut dump = good.clone();
        while differing_bits(&dump, &good) as usize != flips {
            dump[columns[random.below(544) as usize]] ^= 1 << random.below(8);
        }

        bench.erase(0);
        bench.program_raw(0, &dump);
        assert_eq!(bench.fetch(0), CODES[flips.min(9)], "round {round}");
        assert_eq!(bench.cache(0, PAGE), if flips <= 8 { good } else { dump });
    }
}

#[test]
fn every_bit_of_a_step_is_protected() {
    let mut bench = Bench::unlocked();
    for column in step_columns(3) {
        for bit in 0..8 {
            bench.erase(0);
            bench.without_ecc(|bench| bench.program_at(0, column, &[!(1 << bit)]));
            assert_eq!(bench.fetch(0), 1, "column {column}, bit {bit}");
            assert_eq!(bench.cache(0, PAGE), BLANK);
        }
    }
}

#[test]
fn raw_rewrites_add_errors_as_mtd_nandbiterrs_expects() {
    let mut bench = Bench::unlocked();
    let mut data = [0x0f; MAIN];
    bench.program(0, &data);
    for (cleared, code) in [(3, 0b001), (8, 0b101), (9, UNCORRECTABLE)] {
        data[..cleared].fill(0x0e);
        bench.program_raw(0, &data);
        assert_eq!(bench.fetch(0), code);
        assert_eq!(bench.cache(0, MAIN) == [0x0f; MAIN], cleared <= 8);
    }
}

#[test]
fn programming_a_step_twice_spoils_its_parity() {
    let mut bench = Bench::unlocked();
    bench.program_at(0, MAIN + 2, b"cleanmark");
    assert_eq!(bench.fetch(0), 0);
    bench.program(0, &pattern(4)[..MAIN]);
    assert_eq!(bench.fetch(0), UNCORRECTABLE);

    bench.program(1, &pattern(4));
    bench.program(1, &pattern(4));
    assert_eq!(bench.read(1), (0, pattern(4)));
}

#[test]
fn parity_is_the_same_whenever_it_is_first_read() {
    let mut bench = Bench::unlocked();
    bench.program(0, &pattern(5));
    bench.program(1, &pattern(5));
    let parity = bench.read_raw(0)[USER..].to_vec();
    assert_ne!(parity, BLANK[USER..]);

    // The host's bytes in the parity area do not count.
    bench.program(2, &[pattern(5), vec![0; PAGE - USER]].concat());
    for row in [1, 2] {
        bench.fetch(row);
        assert_eq!(bench.cache(USER, 1), parity[..1]);
        assert_eq!(bench.cache(USER, PAGE - USER), parity);
    }
    bench.program(3, &[]);
    assert_eq!(bench.read_raw(3), BLANK);
}

#[test]
fn status_after_a_raw_read_is_not_to_be_believed() {
    let mut bench = Bench::unlocked();
    assert_eq!(bench.without_ecc(|bench| bench.fetch(0)), UNCORRECTABLE);
}

#[test]
fn flips_are_distinct_until_the_erase() {
    let mut bench = Bench::unlocked();
    bench.socket.flip(512, 4000).unwrap();
    bench.socket.flip(1023, 96).unwrap();
    assert_eq!(bench.socket.flip(512, 1), Err(Refusal::OutOfRange));
    let mut expected = BLANK;
    expected[512..1024].fill(0);
    assert_eq!(bench.read_raw(0), expected);

    bench.erase(0);
    assert_eq!(bench.read(0), erased());
    bench.socket.flip(512, 1).unwrap();
    assert_eq!(bench.socket.flip(256 << 20, 1), Err(Refusal::OutOfRange));
}
