// SPDX-License-Identifier: GPL-2.0

//! The survey's answers under each setting of the NAND's model.

use super::*;
use crate::models::nand::{AtPowerUp, ReservedCode, TooEarly};
use crate::models::Among;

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
        ("wel-in-program", "Holds: stays set until the end"),
        ("wp-with-brwd", "Holds: holds the protection register alone"),
    ];
    const HIDES: (&str, &str) = ("read-from-cache", "Wrong: does not return what was loaded");
    const CLEARS: (&str, &str) = ("program-load", "Noted: clears the cache");
    let readings: &[Reading<models::nand::Options>] = &[
        (|o| o.load_clears_cache = true, &[CLEARS]),
        (|o| o.cache_hides_loads = true, &[HIDES]),
        (
            |o| o.wel_falls_early = true,
            &[("wel-in-program", "Wrong: falls before the end")],
        ),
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
