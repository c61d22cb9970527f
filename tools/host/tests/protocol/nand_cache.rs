// SPDX-License-Identifier: GPL-2.0

//! Reuse of the page that is still in the NAND's cache.

use crate::support::*;

const PAGE: Span = Span::at(NAND_BLOCK + 2 * NAND_PAGE, NAND_PAGE);
const FIRST: Span = Span::at(PAGE.start(), 256);
const SECOND: Span = Span::at(FIRST.end(), 256);

fn with_data(board: Board) -> Rig {
    let mut rig = Rig::new(fm25ls02bi3(), board);
    rig.fill(Span::at(0, NAND_PAGE));
    rig.fill(PAGE);
    rig.take_transfers();
    rig
}

fn page_loads(rig: &Rig) -> usize {
    rig.take_opcodes(&[0x13]).len()
}

#[test]
fn reads_along_a_page_load_it_once() {
    for board in BOARDS {
        let mut rig = with_data(board);
        for piece in PAGE.pieces(256) {
            let expected = rig.cells(piece);
            rig.assert_reads(piece.start(), &expected);
        }
        assert_eq!(page_loads(&rig), 1);
    }
}

#[test]
fn a_short_read_moves_only_its_bytes() {
    let mut rig = with_data(QUAD);
    rig.read(Span::at(1000, 64)).unwrap();
    let sent = rig.take_transfers();
    let reads = sent.iter().filter(|sent| sent.op.opcode == 0x6b);
    assert_eq!(reads.map(|read| read.len).sum::<usize>(), 64);
}

#[test]
fn whatever_comes_between_two_reads_the_second_is_right() {
    let interruptions: [fn(&mut Rig); 10] = [
        |rig| drop(rig.fill(Span::at(PAGE.end(), NAND_PAGE))),
        |rig| rig.erase(rig.block(1)).unwrap(),
        |rig| rig.flash.mark_bad(0).unwrap(),
        |rig| assert_eq!(rig.flash.is_bad(2 * NAND_BLOCK), Ok(false)),
        |rig| drop(rig.read_in(Mode::Raw, Span::at(PAGE.end() - 1, 1)).unwrap()),
        |rig| drop(rig.read_otp(OtpArea::User, Span::at(0, 1)).unwrap()),
        |rig| drop(rig.read_otp(OtpArea::Factory, Span::at(0, 1)).unwrap()),
        |rig| rig.flash.release().unwrap(),
        |rig| rig.socket().inject(Fault::PowerCycle, 1),
        |rig| {
            rig.socket().inject(Fault::FailAfter, 2);
            rig.read(Span::at(0, 1)).unwrap();
            assert_eq!(rig.retries(), 1);
        },
    ];
    for board in [QUAD, SINGLE] {
        for (index, interrupt) in interruptions.iter().enumerate() {
            let mut rig = with_data(board);
            rig.bench.case = format!("interruption {index}");
            // So quick that the page is not forgotten through age alone.
            rig.socket().env.timing = Timing::Quick;
            rig.read(FIRST).unwrap();
            interrupt(&mut rig);
            rig.take_transfers();
            let expected = rig.cells(SECOND);
            rig.assert_reads(SECOND.start(), &expected);
            assert_eq!(page_loads(&rig), 1);
            // The power cycle falls in the midst of a page.
            assert!(rig.take_violations(&["quad command without QE"]) <= usize::from(index == 8));
        }
    }
}

#[test]
fn the_second_piece_of_a_page_fetches_the_rest() {
    let mut rig = with_data(QUAD);
    rig.read(FIRST).unwrap();
    rig.read(SECOND).unwrap();
    rig.take_transfers();
    for piece in Span::new(SECOND.end(), PAGE.end()).pieces(256) {
        let expected = rig.cells(piece);
        rig.assert_reads(piece.start(), &expected);
    }
    assert!(rig.take_transfers().is_empty());
}

#[test]
fn pieces_of_a_page_are_right_in_any_order() {
    let mut random = Random::new(3);
    let mut rig = with_data(QUAD);
    rig.fill(Span::at(PAGE.end(), NAND_PAGE));
    let mut start = PAGE.start();
    for _ in 0..2000 {
        if random.below(3) == 0 || start >= PAGE.end() {
            start = PAGE.start() + random.below(NAND_PAGE);
        }
        let piece = Span::at(start, 1 + random.below(300));
        let expected = rig.cells(piece);
        rig.assert_reads(start, &expected);
        start = piece.end();
    }
}

#[test]
fn a_page_with_flips_is_loaded_and_reported_every_time() {
    for (flips, expected) in [(1, (3, 0)), (9, (0, 1))] {
        let mut rig = with_data(QUAD);
        rig.socket().flip(PAGE.start(), flips).unwrap();
        for piece in [FIRST, SECOND] {
            let (_, progress) = rig.read_in(Mode::Place, piece).unwrap();
            assert_eq!((progress.corrected, progress.uncorrectable), expected);
            assert_eq!(page_loads(&rig), 1);
        }
    }
}

#[test]
fn a_raw_read_does_not_stand_in_for_a_corrected_one() {
    let mut rig = with_data(QUAD);
    rig.socket().flip(PAGE.start(), 1).unwrap();
    rig.read_in(Mode::Raw, FIRST).unwrap();
    assert_eq!(rig.read_in(Mode::Place, SECOND).unwrap().1.corrected, 3);
}

#[test]
fn reading_again_or_later_looks_at_the_cells() {
    for (pause, piece) in [(0, FIRST), (millis(2), SECOND)] {
        let mut rig = with_data(QUAD);
        rig.read(FIRST).unwrap();
        rig.socket().flip(PAGE.start(), 1).unwrap();
        rig.pass(pause);
        assert_eq!(rig.read_in(Mode::Place, piece).unwrap().1.corrected, 3);
    }
}

/// Reads the start of each of `pages`, and returns the pages that the chip was told to load.
fn loads_for(rig: &mut Rig, pages: &[u32]) -> Vec<u64> {
    rig.take_transfers();
    for page in pages {
        let piece = Span::at(page * NAND_PAGE, 64);
        let expected = rig.cells(piece);
        rig.assert_reads(piece.start(), &expected);
    }
    let loads = rig.take_transfers().into_iter().map(|sent| sent.op);
    loads
        .filter(|op| op.opcode == 0x13)
        .map(|op| op.address)
        .collect()
}

fn filled(device: Device, board: Board) -> Rig {
    let mut rig = Rig::new(device, board);
    rig.fill(Span::at(0, 4 * NAND_BLOCK));
    rig
}

#[test]
fn the_next_page_of_a_pattern_is_loaded_ahead_and_only_once() {
    for device in [
        fm25ls02bi3(),
        fm25ls02bi3().with_host_ecc(),
        other_nands()[3],
    ] {
        for (pages, next) in [
            ([60, 61, 62, 63, 64, 65], 66),
            ([0, 1, 64, 65, 128, 129], 192),
        ] {
            let loads = loads_for(&mut filled(device, QUAD), &pages);
            let expected: Vec<u64> = pages
                .iter()
                .map(|&page| page.into())
                .chain([next])
                .collect();
            assert_eq!(loads, expected);
        }
    }
}

#[test]
fn nothing_is_loaded_ahead_for_scattered_reads_or_beyond_the_chip() {
    let mut rig = filled(fm25ls02bi3(), QUAD);
    let end = rig.info().size / NAND_PAGE;
    for pages in [
        [9, 3, 70, 71, 5],
        [5, 4, 3, 2, 1].map(|left| end - left),
        [4, 3, 2, 1, 0],
    ] {
        rig.pass(millis(2));
        assert_eq!(loads_for(&mut rig, &pages), pages.map(u64::from));
    }
}

#[test]
fn whatever_follows_a_load_ahead_goes_right() {
    let sequels: [fn(&mut Rig); 8] = [
        |rig| drop(rig.fill(Span::at(5 * NAND_BLOCK, NAND_PAGE))),
        |rig| rig.erase(rig.block(0)).unwrap(),
        |rig| assert_eq!(rig.flash.is_bad(9 * NAND_BLOCK), Ok(false)),
        |rig| drop(rig.read_in(Mode::Raw, Span::at(6 * NAND_PAGE, 8)).unwrap()),
        |rig| drop(rig.read_otp(OtpArea::User, Span::at(0, 1)).unwrap()),
        |rig| rig.flash.lock(rig.block(0)).unwrap(),
        |rig| rig.flash.release().unwrap(),
        |rig| {
            // Another master uses the cache during a pause.
            rig.pass(millis(1));
            rig.send(&[0x13, 0, 0, 99]);
            rig.pass(millis(1));
        },
    ];
    for (index, sequel) in sequels.iter().enumerate() {
        let mut rig = filled(fm25ls02bi3(), QUAD);
        rig.bench.case = format!("sequel {index}");
        assert_eq!(loads_for(&mut rig, &[1, 2, 3, 4, 5]).last(), Some(&6));
        sequel(&mut rig);
        assert_eq!(loads_for(&mut rig, &[6]).first(), Some(&6));
        assert_eq!(rig.retries(), 0);
    }
}

#[test]
fn a_run_of_reads_is_right_under_a_fault_at_any_transfer() {
    for fault in [
        Fault::FailBefore,
        Fault::FailAfter,
        Fault::Dip,
        Fault::PowerCycle,
    ] {
        let mut rig = filled(fm25ls02bi3(), SINGLE);
        rig.world().transfer_cost = micros(10);
        for nth in 1..60 {
            rig.socket().inject(fault, nth);
            loads_for(&mut rig, &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14]);
            assert_eq!(rig.socket().cancel_fault(), None);
            rig.heal(fault);
        }
    }
}

#[test]
fn a_request_that_begins_in_the_last_page_read_does_not_load_it_again() {
    let mut rig = filled(fm25ls02bi3(), QUAD);
    rig.take_transfers();
    for node in 0..4 {
        let piece = Span::at(node * 4144, 4144);
        let expected = rig.cells(piece);
        rig.assert_reads(piece.start(), &expected);
    }
    assert_eq!(page_loads(&rig), 9);
}
