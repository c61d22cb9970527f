// SPDX-License-Identifier: GPL-2.0

//! The busy times that the survey measures.

use super::*;
use crate::models::{nor::Part, Among, Mishap, Timing};

#[test]
fn the_busy_times_enclose_the_models() {
    for make in CHIPS {
        for timing in [Timing::Typical, Timing::Max, Timing::Quick] {
            let board = make();
            board.socket().env.timing = timing;
            let report = full_survey(&board);
            assert!(report.times.len() >= 4);
            // The datasheets have a time of its own for one byte.
            for time in report
                .times
                .iter()
                .filter(|time| time.operation != "program of 1 byte")
            {
                let expected = match timing {
                    Timing::Typical => time.datasheet.typical_us,
                    Timing::Max => time.datasheet.max_us,
                    Timing::Quick => time.datasheet.typical_us * 6 / 10,
                };
                assert!((time.from_us..=time.to_us).contains(&expected), "{time:?}");
                assert!(
                    time.to_us - time.from_us < expected / 25 + 40 && !time.is_overdue,
                    "{time:?}"
                );
            }
        }
    }
}

#[test]
fn a_slow_erase_and_a_program_that_grows_with_its_length_show() {
    let board = th25d();
    board
        .socket()
        .plan(Mishap::Overrun(20_000), 1, Among::Erases);
    let report = full_survey(&board);
    let overdue = report.times.iter().filter(|time| time.is_overdue);
    assert_eq!(
        Vec::from_iter(overdue.map(|time| &*time.operation)),
        ["erase of 256 bytes"]
    );

    let mut options = models::nor::Options::default();
    options.roughness.measured_times = true;
    let report = full_survey(&nor(Part::Fm25q16, options));
    let longest = |name| {
        report
            .times
            .iter()
            .find(|time| time.operation == name)
            .unwrap()
            .to_us
    };
    assert!(longest("program of 32 bytes") < 160 && longest("program of 256 bytes") > 700);
}
