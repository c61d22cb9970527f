// SPDX-License-Identifier: GPL-2.0

//! The survey's answers under each setting of the NORs' models.

use super::*;
use crate::models::nor::{Addressing, Jesd216, Part, WelFalls};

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
