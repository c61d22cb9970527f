// SPDX-License-Identifier: GPL-2.0

//! The survey tells each setting of each model from the others, and leaves the chip as it was.

use crate::board::*;
use crate::models::nand::{AtPowerUp, ReservedCode, TooEarly};
use crate::models::nexflash::StatusLayout;
use crate::models::nor::{Addressing, Jesd216, Part, WelFalls};
use crate::models::{self, Among, Fault, Mishap, Timing};
use spiflash_tool::flash::{nexflash::Layout, survey::Standing};
use spiflash_tool::{port::Wiring, report::Report, survey, survey::Job, Range, Result};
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
fn each_reading_of_the_nand() {
    let usual = [
        (
            "ecc-codes",
            "Holds: 0 1 1 1 3 3 3 5 5 for the flips that it corrects, 2 for 9",
        ),
        ("parameter-page-check", "Holds: as in ONFI"),
        ("power-up-protection", "Holds: becomes 38h"),
        ("power-up-qe", "Noted: is cleared"),
        ("program-load", "Noted: keeps the rest of the cache"),
        ("read-from-cache", "Holds: returns what was loaded"),
        ("unique-id-check", "Holds: as in ONFI"),
        ("wp-with-brwd", "Holds: holds the protection register alone"),
    ];
    const HIDES: (&str, &str) = ("read-from-cache", "Wrong: does not return what was loaded");
    const CLEARS: (&str, &str) = ("program-load", "Noted: clears the cache");
    let readings: &[Reading<models::nand::Options>] = &[
        (|o| o.load_clears_cache = true, &[CLEARS]),
        (|o| o.cache_hides_loads = true, &[HIDES]),
        (
            |o| (o.cache_hides_loads, o.load_clears_cache) = (true, true),
            &[HIDES, CLEARS],
        ),
        (
            |o| o.wp_holds_all_registers = true,
            &[("wp-with-brwd", "Holds: holds every register")],
        ),
        (
            |o| o.unchecked_factory_pages = true,
            &[
                ("unique-id-check", "Wrong: not as in ONFI"),
                ("parameter-page-check", "Wrong: not as in ONFI"),
            ],
        ),
        (
            |o| o.part.has_factory_pages = false,
            &[
                (
                    "unique-id-check",
                    "Open: the factory's pages cannot be read",
                ),
                (
                    "parameter-page-check",
                    "Open: the factory's pages cannot be read",
                ),
            ],
        ),
        (
            |o| o.power_up_quad = AtPowerUp::Set,
            &[("power-up-qe", "Noted: is set")],
        ),
        (
            |o| o.power_up_quad = AtPowerUp::Kept,
            &[("power-up-qe", "Noted: is kept")],
        ),
        (
            |o| o.power_up_protection = AtPowerUp::Clear,
            &[("power-up-protection", "Holds: becomes 00h")],
        ),
        (
            |o| o.power_up_protection = AtPowerUp::Kept,
            &[("power-up-protection", "Wrong: is kept")],
        ),
    ];
    assert_told_apart(nand, &usual, readings);
}

#[test]
fn each_reserved_ecc_code() {
    for code in ReservedCode::ALL {
        let codes = |uncorrectable_code, eight_bits_code| {
            let board = nand(models::nand::Options {
                uncorrectable_code,
                eight_bits_code,
                ..Default::default()
            });
            answers(&full_survey(&board))["ecc-codes"].clone()
        };
        let (number, tail) = (code as u8, "for the flips that it corrects");
        assert_eq!(
            codes(Some(code), None),
            format!("Holds: 0 1 1 1 3 3 3 5 5 {tail}, {number} for 9")
        );
        assert_eq!(
            codes(None, Some(code)),
            format!("Wrong: 0 1 1 1 3 3 3 5 {number} {tail}, 2 for 9")
        );
    }
}

#[test]
fn each_reading_of_the_nands_without_a_datasheet() {
    use models::nand::{Codes, Part};
    let with = |part, change: fn(&mut Part)| {
        let mut part = part;
        change(&mut part);
        part
    };
    let disputed = [
        with(Part::FM25S02A, |part| {
            (part.spare_bytes, part.two_planes) = (128, false)
        }),
        with(Part::FM25S02BI3, |part| part.blocks = 1024),
        with(Part::FM25S01A, |part| {
            (part.has_qe, part.all_protected) = (true, 0x7c)
        }),
    ];
    for part in Part::ALL.into_iter().skip(1).chain(disputed) {
        let found = answers(&full_survey(&nand(models::nand::Options {
            part,
            ..Default::default()
        })));
        let more =
            |is_more, than| format!("Holds: {}{than}", if is_more { "more than " } else { "" });
        let codes = match part.codes {
            Codes::OneBit => "0 1 for the flips that it corrects, 2 for 2",
            Codes::Ranges => "0 1 1 1 3 3 3 5 5 for the flips that it corrects, 2 for 9",
            Codes::Counts => "0 1 1 1 2 3 4 5 6 for the flips that it corrects, 7 for 9",
        };
        let expected = [
            ("blocks", more(part.blocks > 1024, 1024)),
            ("spare-bytes", more(part.spare_bytes > 64, 64)),
            (
                "planes",
                format!("Holds: {}", 1 + u8::from(part.two_planes)),
            ),
            ("ecc-codes", format!("Holds: {codes}")),
            (
                "power-up-protection",
                format!("Holds: becomes {:02X}h", part.all_protected),
            ),
        ];
        for (topic, answer) in expected {
            assert_eq!(found[topic], answer, "{part:?}");
        }
    }
}

#[test]
fn a_nand_that_shows_ready_too_early() {
    let mut model = models::nand::Model::<Heap>::new(Default::default()).unwrap();
    model.ready_too_early(TooEarly::Always(Among::Erases));
    let found = answers(&full_survey(&Board::new(model, "spi-nand")));
    assert_eq!(
        found["busy-flag"],
        "Noted: shows ready for a moment in a block erase"
    );
}

const WEL_READINGS: [Reading<models::nor::Options>; 5] = [
    (
        |o| o.roughness.wel_falls = WelFalls::Early,
        &[("wel-falls", "Noted: before BUSY")],
    ),
    (
        |o| o.roughness.wel_falls = WelFalls::Late,
        &[("wel-falls", "Noted: after BUSY")],
    ),
    (
        |o| o.roughness.wel_falls = WelFalls::Either,
        &[("wel-falls", "Noted: before or after BUSY")],
    ),
    (|o| o.roughness.measured_times = true, &[]),
    (
        |o| o.refusal_keeps_wel = true,
        &[("wel-after-refusal", "Noted: stays set")],
    ),
];
const DELAY: (&str, &str) = ("write-enable-delay", "Holds: about 10 ms");
const EVERY_NOR: [(&str, &str); 3] = [
    ("stray-commands", "Holds: ignored: FFh, ABh"),
    ("wel-after-refusal", "Noted: is cleared"),
    ("wel-falls", "Noted: with BUSY"),
];

#[test]
fn each_reading_of_the_fm25q16() {
    let usual = [
        (
            "erase-between-suspends",
            "Holds: gets further in runs of 210 us",
        ),
        (
            "otp-lock-time",
            "Open: only locking the OTP area for good would show it",
        ),
        ("stray-commands", "Holds: ignored: FFh, ABh, 7Ah, C1h"),
        ("wel-in-otp-mode", "Holds: stays set"),
        DELAY,
        ("wide-id-address", "Holds: on one lane"),
    ];
    let readings: &[Reading<models::nor::Options>] = &[
        (
            |o| o.wide_id_address = true,
            &[("wide-id-address", "Wrong: on two lanes")],
        ),
        (
            |o| o.single_lane = true,
            &[(
                "wide-id-address",
                "Open: no ID comes on two lanes: this may be an FM25S16",
            )],
        ),
        (
            |o| o.otp_mode_clears_wel = true,
            &[("wel-in-otp-mode", "Wrong: is cleared")],
        ),
        (
            |o| o.slow_resume = true,
            &[(
                "erase-between-suspends",
                "Wrong: gets no further in runs of 3210 us",
            )],
        ),
        (
            |o| o.stray_commands_upset = true,
            &[("stray-commands", "Wrong: not ignored: FFh, 7Ah, C1h")],
        ),
        (
            |o| (o.slow_otp_lock, o.factory_locked, o.sfdp) = (true, true, true),
            &[],
        ),
    ];
    let make = |options| nor(Part::Fm25q16, options).with_lanes(2);
    assert_told_apart(
        make,
        &[&EVERY_NOR[..], &usual].concat(),
        &[readings, &WEL_READINGS].concat(),
    );
}

#[test]
fn each_reading_of_the_ft25h() {
    let stray: Reading<models::nor::Options> = (
        |o| o.stray_commands_upset = true,
        &[("stray-commands", "Wrong: not ignored: FFh, ABh")],
    );
    let readings = [&[stray], &WEL_READINGS[..]].concat();
    let usual = [&EVERY_NOR[..], &[DELAY]].concat();
    assert_told_apart(|options| nor(Part::Ft25h02, options), &usual, &readings);
    assert_told_apart(|options| nor(Part::Ft25h04, options), &usual, &[stray]);
}

#[test]
fn each_reading_of_the_th25d() {
    let usual = [
        (
            "erase-between-suspends",
            "Holds: gets further in runs of 210 us",
        ),
        ("erase-suspend-flag", "Noted: bit 15"),
        (
            "status-bit-s9",
            "Holds: reserved: WP# guards while it is set",
        ),
    ];
    let readings: &[Reading<models::nor::Options>] = &[
        (
            |o| o.swap_suspend_bits = true,
            &[("erase-suspend-flag", "Noted: bit 10")],
        ),
        (
            |o| o.s9_is_quad_enable = true,
            &[(
                "status-bit-s9",
                "Wrong: QE: WP# guards nothing while it is set",
            )],
        ),
        (
            |o| o.stray_commands_upset = true,
            &[("stray-commands", "Wrong: not ignored: FFh")],
        ),
    ];
    let make = |options| nor(Part::Th25d40la, options);
    assert_told_apart(
        make,
        &[&EVERY_NOR[..], &usual].concat(),
        &[readings, &WEL_READINGS].concat(),
    );
}

#[test]
fn whether_a_nor_with_an_old_table_takes_b7h() {
    let cases = [
        (Addressing::Mode, "Holds: B7h enters it"),
        (Addressing::ModeIgnored, "Wrong: B7h is ignored"),
    ];
    for (addressing, expected) in cases {
        let traits = Jesd216 {
            addressing,
            short_table: true,
            ..Default::default()
        };
        let board = nor(Part::Jesd216(traits), Default::default());
        board.write(64 * KIB, &noise(1, 5000)).unwrap();
        assert_eq!(answers(&full_survey(&board))["4-byte-mode"], expected);
    }
}

#[test]
fn each_reading_of_the_nexflash() {
    let usual = [
        ("control-clocks", "Holds: have to carry zeros"),
        (
            "erase-block-order",
            "Open: only a power cut in the erase would show it",
        ),
        ("erase-error-flag", "Open: only a worn sector shows it"),
        ("falling-clock-edge", "Holds: good at 12500000 Hz"),
        ("flags-after-success", "Holds: no bit"),
        ("fresh-sector", "Holds: C9h, then FFh, in 512 sectors"),
        ("power-detect-flag", "Holds: bit 0"),
        ("power-up-time", "Holds: at most 1 ms"),
        ("rising-clock-edge", "Holds: data comes in the same clock"),
        ("write-enable-after-write", "Holds: stays set"),
        ("write-error-flag", "Holds: bit 1"),
    ];
    let readings: &[Reading<models::nexflash::Options>] = &[
        (
            |o| o.spare_status_bit = true,
            &[("flags-after-success", "Noted: bit 5, set beforehand too")],
        ),
        (
            |o| o.hides_flags = true,
            &[
                ("power-detect-flag", "Wrong: no bit"),
                ("write-error-flag", "Wrong: no bit"),
            ],
        ),
        (
            |o| o.false_alarms = true,
            &[
                ("flags-after-success", "Wrong: bits 2, 1"),
                ("erase-error-flag", "Holds: bit 2"),
            ],
        ),
        (
            |o| o.clears_write_enable = true,
            &[("write-enable-after-write", "Wrong: is cleared")],
        ),
        (
            |o| o.ignores_control_clocks = true,
            &[("control-clocks", "Wrong: may carry ones")],
        ),
        (
            |o| o.falling_edge_max_hz = 7 * MHZ,
            &[(
                "falling-clock-edge",
                "Wrong: good at 6000000 Hz, not at 8000000 Hz",
            )],
        ),
        (
            |o| o.early_on_rising_edge = true,
            &[("rising-clock-edge", "Wrong: data comes a clock early")],
        ),
        (|o| o.configuration |= 1 << 2, &[]),
        (
            |o| o.power_up_us = 10_000,
            &[("power-up-time", "Holds: at most 10 ms")],
        ),
        (
            |o| o.power_up_us = 30_000,
            &[("power-up-time", "Wrong: at most 30 ms")],
        ),
        (
            |o| o.factory_fill = 0x00,
            &[("fresh-sector", "Wrong: C9h, then 00h, in 512 sectors")],
        ),
    ];
    let make = |options| nexflash(options).with(|setup| setup.settings.layout = Layout::Tagged);
    assert_told_apart(make, &usual, readings);
}

#[test]
fn each_place_of_the_nexflash_flags() {
    for status_layout in StatusLayout::all() {
        let board = nexflash(models::nexflash::Options {
            status_layout,
            ..Default::default()
        });
        let range = at(0, 256);
        board.write(0, b"data").unwrap();
        board.socket().chip.fail_erase(0).unwrap();
        let job = Job {
            scratch: Some(range),
            ..Job::default()
        };
        let (report, _) = survey::run(&mut board.open(true).unwrap(), &job).unwrap();
        let StatusLayout { erase_error, .. } = status_layout;
        let bit = |bit: models::nexflash::StatusBit| format!("Holds: bit {}", bit.mask().ilog2());
        assert_eq!(answers(&report)["erase-error-flag"], bit(erase_error));
        assert_eq!(
            board.read(0, 4).unwrap(),
            b"data",
            "a spare has the worn sector's data"
        );

        let found = answers(&full_survey(&nexflash(models::nexflash::Options {
            status_layout,
            ..Default::default()
        })));
        assert_eq!(found["write-error-flag"], bit(status_layout.write_error));
        assert_eq!(found["power-detect-flag"], bit(status_layout.power_detect));
    }
}

#[test]
fn a_restricted_sector_is_named_and_left_alone() {
    for layout in [Layout::Remapped, Layout::Tagged] {
        let board = nexflash(models::nexflash::Options {
            restricted_tag: 0x5a,
            ..Default::default()
        });
        board.socket().chip.factory_bad(32 * 264).unwrap();
        let board = board.with(|setup| setup.settings.layout = layout);
        assert_eq!(
            answers(&full_survey(&board))["restricted-tag"],
            "Noted: 5Ah"
        );
        let socket = board.socket();
        let mut violations = socket.counters().recent_violations();
        assert!(violations.all(|violation| !violation.reason.contains("restricted")));
    }
}

#[test]
fn a_slow_clock_leaves_the_falling_edge_open() {
    let board = nx25f011b();
    board.wiring.set(Wiring {
        hz: 10 * MHZ,
        ..board.wiring.get()
    });
    let found = answers(&survey(&board, &Job::default()).unwrap());
    assert!(found["falling-clock-edge"].starts_with("Open: good at 10000000 Hz"));
}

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
    let errata = include_str!("../../../../Documentation/errata.md");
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
