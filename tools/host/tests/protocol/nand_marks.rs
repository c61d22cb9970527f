// SPDX-License-Identifier: GPL-2.0

//! Bad blocks of the NAND.

use crate::nand::{nand, read_oob, write};
use crate::support::*;

const PAGE_READ: u8 = 0x13;

#[test]
fn a_factory_mark_on_page_0_or_1_keeps_the_block_from_any_change() {
    for board in BOARDS {
        let mut rig = nand(board);
        for page in 0..3 {
            let start = rig.block(page).start();
            rig.socket()
                .chip
                .factory_bad(start + page * NAND_PAGE)
                .unwrap();
        }
        assert_eq!(rig.flash.is_bad(rig.block(2).start()), Ok(false));
        for block in [rig.block(0), rig.block(1)] {
            let (offset, data) = (block.start(), noise(1, NAND_PAGE));
            assert_eq!(rig.erase(block), Err(Error::Bad { offset }));
            assert_eq!(rig.write(offset, &data), Err(Error::Bad { offset }));
            assert_eq!(rig.flash.is_bad(block.end() - 1), Ok(true));
            assert_eq!(rig.flash.mark_bad(offset), Ok(()));
        }
        assert_eq!((rig.counters().programs, rig.counters().erases), (0, 0));
    }
}

#[test]
fn a_mark_outlasts_a_rebind_even_on_a_worn_block() {
    for (fails_program, fails_erase) in [(false, false), (true, false), (false, true), (true, true)]
    {
        let mut rig = nand(QUAD);
        let start = NAND_BLOCK;
        rig.fill(Span::at(start, 5 * NAND_PAGE));
        if fails_program {
            rig.socket().chip.fail_program(start).unwrap();
        }
        if fails_erase {
            rig.socket().chip.fail_erase(start).unwrap();
        }
        assert_eq!(rig.flash.mark_bad(start + 5), Ok(()));
        assert_eq!(rig.flash.is_bad(start), Ok(true));
        rig.power_cycle();
        let mut rig = rig.unbind().bind();
        let verdicts = [0, 1, 2].map(|block| rig.flash.is_bad(block * NAND_BLOCK).unwrap());
        assert_eq!(verdicts, [false, true, false]);
    }
}

#[test]
fn the_marks_of_a_block_are_read_once() {
    let mut rig = nand(QUAD);
    rig.take_transfers();
    for _ in 0..3 {
        assert_eq!(rig.flash.is_bad(0), Ok(false));
    }
    assert_eq!(rig.take_opcodes(&[PAGE_READ]).len(), 2);
}

#[test]
fn a_doubtful_mark_hides_no_data_and_a_difference_from_mainline_is_logged() {
    // The pages with data, the page with the mark, the mark, and whether we and mainline say bad.
    type Case = (&'static [u32], u32, [u8; 2], bool, bool);
    let cases: [Case; 12] = [
        (&[0], 0, [0xfe, 0xff], false, true),
        (&[0], 0, [0xfc, 0xff], false, true),
        (&[0], 0, [0xf8, 0xff], true, true),
        (&[0], 0, [0xff, 0xfe], false, true),
        (&[1], 0, [0xfe, 0xff], false, true),
        (&[], 0, [0xfe, 0xff], true, true),
        (&[0], 1, [0xfe, 0xff], false, false),
        (&[0], 1, [0x00, 0xff], false, false),
        (&[0], 1, [0x00, 0x00], true, false),
        (&[1], 1, [0xfe, 0xff], false, false),
        (&[1], 1, [0x00, 0xff], true, false),
        (&[], 1, [0xfe, 0xff], true, false),
    ];
    for (used, page, mark, is_bad, is_bad_to_mainline) in cases {
        let mut rig = nand(QUAD);
        rig.bench.case = format!("data in {used:?}, {mark:02x?} on page {page}");
        for page in used {
            rig.fill(Span::at(NAND_BLOCK + page * NAND_PAGE, NAND_PAGE));
        }
        write(
            &mut rig,
            Mode::Raw,
            NAND_BLOCK + page * NAND_PAGE,
            &[],
            0,
            &mark,
        )
        .unwrap();
        // These stand in for flips.
        rig.take_violations(&["page programmed out of order"]);
        let mut rig = rig.unbind().bind();
        assert_eq!(rig.flash.is_bad(NAND_BLOCK), Ok(is_bad));
        match (is_bad, is_bad_to_mainline) {
            (true, false) => rig.assert_logged(&["0x20000 is bad", "for good"]),
            (false, true) => rig.assert_logged(&["0x20000 is good", "for bad"]),
            _ => assert_eq!(rig.take_log(), [""; 0]),
        }
    }
}

#[test]
fn a_faint_mark_that_was_written_with_the_data_counts() {
    let mut rig = nand(QUAD);
    write(&mut rig, Mode::Place, 0, &noise(1, NAND_PAGE), 0, &[0xfe]).unwrap();
    assert_eq!(rig.unbind().bind().flash.is_bad(0), Ok(true));
}

#[test]
fn a_flip_in_mainlines_mark_asks_for_the_block_to_be_scrubbed() {
    for (page, at, bitflips) in [(0, 0, 6), (0, 1, 6), (0, 2, 3), (1, 0, 3)] {
        let mut rig = nand(QUAD);
        let span = Span::at(page * NAND_PAGE, NAND_PAGE);
        let data = rig.fill(span);
        write(&mut rig, Mode::Raw, span.start(), &[], at, &[0xfe]).unwrap();
        let (found, progress) = rig.read_in(Mode::Place, span).unwrap();
        assert_same(&found, &data);
        assert_eq!((progress.corrected, progress.max_bitflips), (3, bitflips));
    }
}

#[test]
fn a_block_that_takes_no_mark_is_bad_until_the_next_probe() {
    let mut bench = Bench::new(fm25ls02bi3(), QUAD);
    bench.model::<NandModel>().kill_block(NAND_BLOCK).unwrap();
    for _boot in 0..2 {
        let mut rig = bench.bind();
        assert_eq!(rig.flash.is_bad(NAND_BLOCK), Ok(false));
        assert_eq!(
            rig.erase(rig.block(1)),
            Err(Error::Worn { offset: NAND_BLOCK })
        );
        assert_eq!(rig.flash.mark_bad(NAND_BLOCK), Ok(()));
        rig.assert_logged(&["0x20000", "does not take a mark"]);
        assert_eq!(rig.flash.is_bad(NAND_BLOCK), Ok(true));
        assert_eq!(rig.retries(), 0);
        bench = rig.unbind();
    }
}

#[test]
fn a_block_is_marked_even_while_wp_holds_every_register() {
    let device = fm25ls02bi3()
        .set(|settings| settings.wp_guards_locks = true)
        .nand_variant(|chip| chip.wp_holds_all_registers = true);
    let mut rig = Rig::new(device, QUAD);
    rig.set_wp_low(true);
    rig.fill(Span::at(NAND_BLOCK, NAND_PAGE));
    assert_eq!(rig.flash.mark_bad(NAND_BLOCK), Ok(()));
    let mut rig = rig.unbind().bind();
    assert_eq!(
        [0, NAND_BLOCK].map(|at| rig.flash.is_bad(at)),
        [Ok(false), Ok(true)]
    );
}

#[test]
fn a_wrong_mark_can_be_erased_in_expert_mode() {
    let mut rig = nand(QUAD);
    rig.flash.mark_bad(0).unwrap();
    rig.flash.mark_bad(NAND_BLOCK).unwrap();
    rig.world().ignores_marks = true;
    assert_eq!(rig.flash.is_bad(NAND_BLOCK), Ok(false));
    rig.erase(rig.block(0)).unwrap();
    rig.world().ignores_marks = false;
    assert_eq!(
        [0, NAND_BLOCK].map(|at| rig.flash.is_bad(at)),
        [Ok(false), Ok(true)]
    );
    assert_eq!(read_oob(&mut rig, Mode::Raw, 0, 0, 2), Ok(blank(2)));
}

#[test]
fn the_count_of_bad_blocks_has_every_kind_of_mark() {
    let mut rig = nand(QUAD);
    let last = rig.info().size - NAND_BLOCK;
    for cell in [0, 31 * NAND_BLOCK + NAND_PAGE, 32 * NAND_BLOCK, last] {
        rig.socket().chip.factory_bad(cell).unwrap();
    }
    rig.flash.mark_bad(5 * NAND_BLOCK).unwrap();
    let page = noise(1, NAND_PAGE);
    write(&mut rig, Mode::Place, 6 * NAND_BLOCK, &page, 0, &[0]).unwrap();
    // A flip in the mark of a block with data is none.
    rig.fill(Span::at(7 * NAND_BLOCK, NAND_PAGE));
    write(&mut rig, Mode::Raw, 7 * NAND_BLOCK, &[], 0, &[0xfe]).unwrap();
    for (fault, nth) in [(Fault::Dip, 3), (Fault::PowerCycle, 250), (Fault::Dip, 900)] {
        rig = rig.unbind().bind();
        rig.socket().inject(fault, nth);
        assert_eq!(rig.flash.count_bad_blocks(), Ok(6));
        rig.heal(fault);
    }
    assert!(rig.is_ready_for_boot_rom());
}

#[test]
fn counting_takes_at_most_seven_transfers_a_block_and_is_not_done_again() {
    for cost_us in [10, 30] {
        let mut rig = nand(QUAD);
        rig.world().transfer_cost = micros(cost_us);
        rig.take_transfers();
        assert_eq!(rig.flash.count_bad_blocks(), Ok(0));
        let transfers = rig.take_transfers().len();
        assert!(transfers <= 7 * 2048, "{transfers} at {cost_us} us");
        assert_eq!(rig.flash.is_bad(9 * NAND_BLOCK), Ok(false));
        assert!(rig.take_transfers().is_empty());
    }
}
