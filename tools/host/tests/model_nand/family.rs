// SPDX-License-Identifier: GPL-2.0

//! The parts that are known from other drivers.

use crate::bench::*;
use spiflash_host::models::nand::{Options, Part};
use spiflash_host::models::{Chip, Clock, Data, Lanes, Phase, Transaction};

const SECOND_PLANE: usize = 0x1000;

fn locked(part: Part) -> Bench {
    let options = Options {
        part,
        ..Options::default()
    };
    Bench::with(options, 0)
}

fn chip(part: Part) -> Bench {
    let mut bench = locked(part);
    bench.set(PROTECTION, 0);
    bench
}

#[test]
fn each_part_has_its_id_and_geometry() {
    let expected = [
        (0xb6, 128, 2048),
        (0xa1, 128, 1024),
        (0xa5, 128, 1024),
        (0xe4, 64, 1024),
        (0xe5, 64, 2048),
        (0xd4, 128, 1024),
        (0xd6, 128, 2048),
        (0xd1, 128, 1024),
        (0xd2, 128, 2048),
    ];
    for (part, (id, spare, blocks)) in Part::ALL.into_iter().zip(expected) {
        let mut bench = chip(part);
        assert_eq!(bench.ask(&[0x9f, 0], 2), [0xa1, id]);
        assert_eq!(bench.socket.chip.size(), offset_of(blocks * 64));

        bench.program(0, &pattern(0));
        assert_eq!(bench.read(blocks * 32), erased());
        assert_eq!(bench.read(blocks * 64), (0, pattern(0)), "rows wrap");
        bench.cache(0, MAIN + spare);
        assert!(bench.take_violations().is_empty());
        bench.cache(0, MAIN + spare + 1);
        bench.expect_violation("read past the end of the cache");

        bench.set(CONFIG, OTP_EN);
        bench.fetch(1);
        assert_eq!(bench.cache(44, 20), format!("{:20}", part.name).as_bytes());
        assert_eq!(bench.cache(84, 2), [spare as u8, 0]);
        assert_eq!(bench.cache(96, 4), blocks.to_le_bytes());
    }
}

#[test]
fn each_part_corrects_and_reports_in_its_own_way() {
    use Part as P;
    let ranges = [1, 1, 1, 3, 3, 3, 5, 5, 2];
    let counts = [1, 1, 1, 2, 3, 4, 5, 6, 7];
    for (parts, codes) in [
        (
            &[P::FM25S01, P::FM25LS01, P::FM25S01A, P::FM25S02A][..],
            &[1, 2][..],
        ),
        (&[P::FM25S01BI3, P::FM25S02BI3], &ranges),
        (&[P::FM25G01B, P::FM25G02B], &counts),
    ] {
        for part in parts {
            let mut bench = chip(*part);
            bench.program(0, &pattern(0));
            for (flips, code) in (1..).zip(codes) {
                bench.socket.flip(0, 1).unwrap();
                let (found, bytes) = bench.read(0);
                let left = if flips == codes.len() { flips } else { 0 };
                let wrong = differing_bits(&bytes, &pattern(0)) as usize;
                assert_eq!((found, wrong), (*code, left), "{}", part.name);
            }
        }
    }
}

#[test]
fn hidden_parity_does_not_travel_through_the_cache() {
    let mut bench = chip(Part::FM25S01A);
    bench.program(0, &pattern(0));
    bench.fetch(0);
    bench.program_raw(1, &BLANK);
    assert_eq!(bench.read(1), erased());
}

#[test]
fn odd_blocks_go_through_the_second_plane() {
    let mut bench = chip(Part::FM25S02A);
    bench.load(SECOND_PLANE, &pattern(0));
    assert_eq!(bench.execute(64), 0);
    bench.fetch(64);
    assert_eq!(bench.cache(SECOND_PLANE, USER), pattern(0));
    assert_ne!(bench.cache(0, USER), pattern(0));
    bench.expect_violation("read from the other plane's cache");

    bench.program(65, &pattern(1));
    bench.expect_violation("program from the other plane's cache");
    bench.fetch(65);
    assert_ne!(bench.cache(SECOND_PLANE, USER), pattern(1));

    let mut bench = chip(Part {
        two_planes: false,
        ..Part::FM25S02A
    });
    bench.program(64, &pattern(0));
    assert_eq!(bench.read(64), (0, pattern(0)));
    assert_eq!(bench.cache(SECOND_PLANE, USER), pattern(0));
}

fn read_wide(bench: &mut Bench, opcode: u8, lanes: Lanes, dummy_clocks: u32) -> Vec<u8> {
    let (opcode, mut reply) = ([opcode], vec![0; 16]);
    let mut transaction = Transaction {
        clock: Clock::new(bench.hz),
        start: bench.now,
        phases: &mut [
            Phase::new(Lanes::One, Data::Out(&opcode)),
            Phase::new(lanes, Data::Out(&[0, 0])),
            Phase::new(lanes, Data::Dummy(dummy_clocks)),
            Phase::new(lanes, Data::In(&mut reply)),
        ],
    };
    bench.socket.transfer(&mut transaction).unwrap();
    bench.now = transaction.end();
    reply
}

#[test]
fn wide_addresses_take_the_dummy_clocks_that_mainline_sends() {
    for (part, right, wrong) in [(Part::FM25S01BI3, 4, 2), (Part::FM25G01B, 2, 4)] {
        let mut bench = chip(part);
        bench.program(0, &pattern(0));
        bench.fetch(0);
        let start = &pattern(0)[..16];
        assert_eq!(read_wide(&mut bench, 0xbb, Lanes::Two, 4), start);
        read_wide(&mut bench, 0xeb, Lanes::Four, right);
        bench.expect_violation("quad command without QE");
        bench.set(CONFIG, ECC_E | QE);
        assert_eq!(read_wide(&mut bench, 0xeb, Lanes::Four, right), start);
        assert_ne!(read_wide(&mut bench, 0xeb, Lanes::Four, wrong), start);
        assert!(!bench.take_violations().is_empty());
    }
}

#[test]
fn a_part_without_qe_reads_on_four_lanes_at_once() {
    let mut bench = chip(Part::FM25LS01);
    bench.program(0, &pattern(0));
    bench.fetch(0);
    let found = bench.ask_on(&[0x6b, 0, 0, 0], Lanes::Four, USER);
    assert_eq!(found, pattern(0));
    bench.set(CONFIG, ECC_E | QE);
    bench.expect_violation("reserved bit set");
}

#[test]
fn what_no_source_describes_is_a_violation() {
    let mut bench = locked(Part {
        all_protected: 0x7c,
        has_factory_pages: false,
        ..Part::FM25S02BI3
    });
    assert_eq!((bench.get(PROTECTION), bench.erase(0)), (0x7c, E_FAIL));
    bench.set(PROTECTION, 0x08);
    bench.expect_violation("no source gives this protection");
    assert_eq!(bench.erase(0), E_FAIL);
    bench.get(DRIVE);
    bench.expect_violation("no feature at this address");
    bench.set(CONFIG, OTP_EN);
    assert_eq!(bench.read_raw(1), BLANK);
    assert_eq!(bench.program_at(2, 0, &[0]), P_FAIL);
    bench.expect_violation("no source gives this part an OTP area");
}
