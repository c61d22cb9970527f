// SPDX-License-Identifier: GPL-2.0

//! The survey tells each setting of each model from the others, and leaves the chip as it was.

mod nand;
mod nexflash;
mod nor;
mod scratch;
mod times;

use crate::{board::*, models};
use spiflash_tool::flash::survey::Standing;
use spiflash_tool::{report::Report, survey, survey::Job, Range, Result};
use std::{collections::BTreeMap, rc::Rc};

type Answers = BTreeMap<&'static str, String>;

/// A change of a model's options, and the answers that differ from the usual ones for it.
type Reading<Options> = (fn(&mut Options), &'static [(&'static str, &'static str)]);

fn survey(board: &Rc<Board>, job: &Job<'_>) -> Result<Report> {
    let (report, result) = survey::run(&mut board.open(true)?, job)?;
    result.map(|()| report)
}

fn answers(report: &Report) -> Answers {
    let answer = |found: &spiflash_tool::report::Finding| {
        (
            found.topic,
            format!("{:?}: {}", found.standing, found.answer),
        )
    };
    report.findings.iter().map(answer).collect()
}

/// The second block of the largest size.
fn scratch(board: &Rc<Board>) -> Range {
    let size = board
        .open(true)
        .unwrap()
        .info()
        .erase_sizes
        .iter()
        .max()
        .unwrap();
    at(size, size)
}

/// What a read of each register gives.
fn registers(board: &Board, family: &str) -> Vec<Vec<u8>> {
    let queries: &[(&[u8], usize)] = match family {
        "nor" => &[(&[0x05], 1), (&[0x35], 1)],
        "nand" => &[(&[0x0f, 0xa0], 1), (&[0x0f, 0xb0], 1)],
        _ => &[(&[0x8c], 2)],
    };
    queries
        .iter()
        .map(|(query, len)| board.xfer(query, *len))
        .collect()
}

/// Runs every experiment.
fn full_survey(board: &Rc<Board>) -> Report {
    let range = scratch(board);
    let family = board.identify().unwrap()["family"]
        .as_str()
        .unwrap()
        .to_owned();
    let state = || (board.peek(0, 4 * range.offset), registers(board, &family));
    let before = state();
    let job = Job {
        scratch: Some(range),
        writes_registers: true,
        hands: Some(&**board),
    };
    let report = survey(board, &job).unwrap();
    let after = state();
    assert_same(&after.0, &before.0);
    assert_eq!(after.1, before.1);
    assert!(!board.socket().env.wp_low && board.copies.borrow().is_empty());
    board.assert_unharmed();
    report
}

/// Each reading has to change its own answers, and no other.
#[track_caller]
fn assert_told_apart<Options: Default>(
    make: impl Fn(Options) -> Rc<Board>,
    usual: &[(&'static str, &'static str)],
    readings: &[Reading<Options>],
) {
    for (change, differences) in [(|_: &mut Options| ()) as fn(&mut Options)]
        .map(|none| (none, &[][..]))
        .iter()
        .chain(readings)
    {
        let mut options = Options::default();
        change(&mut options);
        let all = usual.iter().chain(*differences);
        let expected: Answers = all.map(|&(topic, answer)| (topic, answer.into())).collect();
        assert_eq!(
            answers(&full_survey(&make(options))),
            expected,
            "{differences:?}"
        );
    }
}

#[test]
fn by_default_nothing_is_written_and_no_rule_is_broken() {
    for make in CHIPS {
        let board = make().with_lanes(4);
        let report = survey(&board, &Job::default()).unwrap();
        assert_eq!(board.changes(), [0; 3]);
        board.assert_well_treated();
        assert!(report
            .findings
            .iter()
            .all(|found| found.standing != Standing::Wrong));
        let topics = |report: &Report| Vec::from_iter(answers(report).into_keys());
        assert_eq!(
            topics(&report),
            topics(&full_survey(&board)),
            "what is open is listed too"
        );
    }
}

#[test]
fn errata_names_every_topic() {
    let errata = include_str!("../../../../../Documentation/errata.md");
    for make in CHIPS {
        for found in survey(&make(), &Job::default()).unwrap().findings {
            assert!(
                errata.contains(&format!("`{}`", found.topic)),
                "{}",
                found.topic
            );
        }
    }
}
