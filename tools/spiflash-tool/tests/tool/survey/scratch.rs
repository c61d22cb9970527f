// SPDX-License-Identifier: GPL-2.0

//! The range that the survey may erase gets its data back.

use super::*;
use crate::models::{Among, Fault, Mishap};

#[test]
fn the_scratch_range_gets_its_data_back_whatever_fault_strikes() {
    for make in CHIPS {
        let board = make();
        let range = scratch(&board);
        let (start, data) = (range.offset - 2048, noise(1, 8 * KIB));
        board.write(start, &data).unwrap();
        let job = Job {
            scratch: Some(range),
            ..Job::default()
        };
        let before = board.changes();
        survey(&board, &job).unwrap();
        let after = board.changes();
        assert_eq!(after[2], before[2], "no register is written");
        let writes = after[0] + after[1] - before[0] - before[1];
        for nth in (1..writes).step_by(writes as usize / 4) {
            board.socket().plan(Mishap::Dip, nth, Among::Writes);
            board.socket().inject(Fault::FailAfter, 97 * nth);
            let _ = survey(&board, &job);
            board.socket().cancel_plans();
            assert!(board.copies.borrow().is_empty());
            assert_same(&board.read(start, 8 * KIB).unwrap(), &data);
        }
        board.assert_unharmed();
    }
}

#[test]
fn a_chip_that_dies_in_the_survey_leaves_a_copy_of_its_data() {
    let (board, data) = (th25d(), noise(1, 4 * KIB));
    board.write(4 * KIB, &data).unwrap();
    board.socket().cut_power(2);
    let job = Job {
        scratch: Some(at(4 * KIB, 4 * KIB)),
        ..Job::default()
    };
    assert_fails(
        survey(&board, &job),
        "`write --offset 0x1000` can put copy-0x1000 there",
    );
    assert_same(&board.copies.borrow()["copy-0x1000"], &data);
}

#[test]
fn a_scratch_range_that_is_bad_locked_or_misaligned_is_refused() {
    let job = |range| Job {
        scratch: Some(range),
        ..Job::default()
    };
    let board = fm25ls02bi3();
    board.socket().chip.factory_bad(0).unwrap();
    assert_fails(survey(&board, &job(at(0, NAND_BLOCK))), "only bad blocks");
    assert_fails(survey(&board, &job(at(0, NAND_PAGE))), "multiples of");
    assert_eq!(board.changes(), [0; 3]);
    survey(&board, &job(at(0, 2 * NAND_BLOCK))).unwrap();
    board.assert_well_treated();

    let board = th25d();
    board.xfer(&[0x50], 0);
    board.xfer(&[0x01, 0x24, 0x00], 0);
    assert_fails(survey(&board, &job(at(0, 4 * KIB))), "is locked");
}
