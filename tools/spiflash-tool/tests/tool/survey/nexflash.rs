// SPDX-License-Identifier: GPL-2.0

//! The survey's answers under each setting of the NexFlash's model.

use super::*;
use crate::models::nexflash::StatusLayout;
use spiflash_tool::{flash::nexflash::Layout, port::Wiring};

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
