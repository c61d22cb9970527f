// SPDX-License-Identifier: GPL-2.0

//! The NAND under each reading of what its datasheet leaves open, and behind real controllers.

use crate::support::*;
use spiflash_host::flash::proofs::Verdict::{self, Failed, Passed, Unproven};
use spiflash_host::models::nand::{AtPowerUp, Options, ReservedCode};
use spiflash_host::models::{Among, Mishap};

const READINGS: [fn(&mut Options); 9] = [
    |_| {},
    |chip| chip.load_clears_cache = true,
    |chip| chip.cache_hides_loads = true,
    |chip| chip.wel_falls_early = true,
    |chip| chip.unchecked_factory_pages = true,
    |chip| chip.power_up_quad = AtPowerUp::Set,
    |chip| chip.power_up_quad = AtPowerUp::Kept,
    |chip| chip.power_up_protection = AtPowerUp::Clear,
    |chip| chip.wp_holds_all_registers = true,
];

fn hides_loads() -> Device {
    fm25ls02bi3().nand_variant(|chip| chip.cache_hides_loads = true)
}

fn proofs(rig: &Rig) -> [Verdict; 3] {
    ["read", "program", "otp"].map(|feature| rig.info().proofs.of(feature).unwrap())
}

#[test]
fn no_reading_costs_the_probe_or_the_data() {
    for reading in READINGS {
        for board in [
            QUAD,
            SMALL_FIFO,
            PLAIN_SPI,
            LIKE_CADENCE,
            LIKE_ZYNQ,
            LIKE_ROCKCHIP,
        ] {
            let mut rig = Rig::new(fm25ls02bi3().nand_variant(reading), board);
            let garbled = rig.counters().controller_violations;
            rig.assert_works(rig.block(1));
            assert_eq!(rig.counters().controller_violations, garbled);
            for mishap in [
                None,
                Some(Among::Programs),
                Some(Among::Erases),
                Some(Among::Reads),
            ] {
                if let Some(among) = mishap {
                    rig.socket().plan(Mishap::Dip, 1, among);
                }
                rig.erase(rig.block(1)).unwrap();
                let data = rig.fill(Span::at(NAND_BLOCK, 3 * NAND_PAGE));
                rig.assert_reads(NAND_BLOCK, &data);
                rig.power_cycle();
                rig.assert_reads(NAND_BLOCK + 5, &data[5..]);
            }
            let secret = noise(2, NAND_PAGE);
            rig.flash.write_otp(0, &secret).unwrap();
            assert_eq!(
                rig.read_otp(OtpArea::User, Span::at(0, NAND_PAGE)),
                Ok(secret)
            );
            rig.assert_reads(0, &blank(3 * NAND_PAGE));
            // The dips fall in the midst of a page.
            rig.take_violations(&["quad command without QE"]);
        }
    }
}

#[test]
fn a_protection_register_that_outlasts_a_power_cycle_gives_no_false_success() {
    let device = fm25ls02bi3().nand_variant(|chip| chip.power_up_protection = AtPowerUp::Kept);
    let mut rig = Rig::new(device, QUAD);
    rig.flash.is_bad(NAND_BLOCK).unwrap();
    rig.power_cycle();
    let data = rig.fill(Span::at(NAND_BLOCK, NAND_PAGE));
    rig.power_cycle();
    rig.assert_reads(NAND_BLOCK, &data);
    rig.heal(Fault::PowerCycle);
}

#[test]
fn a_reserved_ecc_code_never_passes_wrong_data_nor_withholds_right_data() {
    for code in [ReservedCode::Four, ReservedCode::Six, ReservedCode::Seven] {
        for (flips, is_right) in [(8, true), (9, false)] {
            let device = fm25ls02bi3().nand_variant(|chip| match flips {
                8 => chip.eight_bits_code = Some(code),
                _ => chip.uncorrectable_code = Some(code),
            });
            let mut rig = Rig::new(device, QUAD);
            let data = rig.fill(Span::at(0, NAND_PAGE));
            rig.socket().flip(0, flips).unwrap();
            let (found, progress) = rig.read_in(Mode::Place, Span::at(0, NAND_PAGE)).unwrap();
            assert_eq!((found == data, progress.uncorrectable), (is_right, 1));
        }
    }
}

#[test]
fn the_proofs_say_what_the_probe_could_test() {
    assert_eq!(proofs(&Rig::new(fm25ls02bi3(), QUAD)), [Passed; 3]);
    let rig = Rig::new(hides_loads(), QUAD);
    assert_eq!(proofs(&rig), [Passed, Unproven, Passed]);
    assert!(rig.info().read_mode.is_quad() && rig.info().program_mode.is_quad());
    assert_eq!(rig.take_log(), [""; 0]);

    let held = hides_loads()
        .nand_variant(|chip| chip.wp_holds_all_registers = true)
        .set(|settings| settings.wp_guards_locks = true);
    let bench = Rig::new(held, QUAD).unbind();
    bench.set_wp_low(true);
    let mut rig = bench.bind();
    assert_eq!(proofs(&rig), [Unproven; 3]);
    rig.assert_works(rig.block(1));
}

#[test]
fn an_untested_load_is_read_back_until_a_whole_page_has_arrived() {
    let mut rig = Rig::new(hides_loads(), QUAD);
    rig.flash.is_bad(0).unwrap();
    rig.take_transfers();
    for (span, reads) in [
        // One of these looks for earlier data.
        (Span::at(0, 16), 2),
        (Span::at(NAND_PAGE, 3 * NAND_PAGE), 1),
    ] {
        rig.fill(span);
        assert_eq!(rig.take_opcodes(&[0x13]).len(), reads);
    }
}

#[test]
fn an_untested_load_that_loses_data_is_never_reported_as_written() {
    let data = noise(1, NAND_PAGE);
    let mut rig = Rig::new(
        hides_loads(),
        Board {
            mangles: |op| op.opcode == 0x34,
            ..QUAD
        },
    );
    assert_eq!(rig.write(0, &data), Err(Error::Torn { offset: 0 }));
    rig.assert_logged(&["0x34", "does not get data"]);
    rig.assert_works(rig.block(0));

    let mut rig = Rig::new(
        hides_loads(),
        Board {
            mangles: |op| op.opcode == 0x84,
            ..SINGLE
        },
    );
    assert_eq!(rig.write(0, &data), Err(Error::Unsupported));
}

#[test]
fn otp_is_not_burnt_through_an_untested_wide_load() {
    let board = Board {
        mangles: |op| op.opcode == 0x34,
        ..QUAD
    };
    let (mut rig, data) = (Rig::new(hides_loads(), board), noise(1, NAND_PAGE));
    rig.flash.write_otp(0, &data).unwrap();
    let found = rig.read_otp(OtpArea::User, Span::at(0, NAND_PAGE));
    assert_same(&found.unwrap(), &data);
}

#[test]
fn a_controller_that_cannot_read_the_cache_is_refused_with_nothing_changed() {
    let moves_nothing = Board {
        mangles: |op| op.address_bytes == 2,
        ..QUAD
    };
    for board in [LIKE_NPCM, LIKE_BSPI, LIKE_QPIC, moves_nothing] {
        for device in [fm25ls02bi3(), hides_loads()] {
            let bench = Bench::new(device, board);
            assert!(bench.probe().is_err());
            bench.assert_logged(&["controller"]);
            assert_eq!((bench.counters().programs, bench.counters().erases), (0, 0));
        }
    }
}

#[test]
fn otp_is_switched_off_if_its_pages_read_as_the_array() {
    let mut rig = Rig::new(fm25ls02bi3(), QUAD);
    let factory = rig.read_otp(OtpArea::Factory, Span::at(0, 64)).unwrap();
    rig.write(0, &factory[..32]).unwrap();
    assert_eq!(proofs(&rig.unbind().bind()), [Passed; 3]);

    let mut rig = Rig::new(fm25ls02bi3(), QUAD);
    rig.write(0, &factory[..32]).unwrap();
    rig.write(NAND_PAGE, &factory[32..]).unwrap();
    let mut rig = rig.unbind().bind();
    rig.assert_logged(&["OTP is switched off"]);
    assert_eq!(proofs(&rig), [Passed, Passed, Failed]);
    assert_eq!(
        rig.flash.write_otp(0, &noise(1, NAND_PAGE)),
        Err(Error::Unsupported)
    );
}

#[test]
fn a_chip_whose_wp_is_low_from_power_up_and_holds_every_register_is_usable() {
    for no_ecc in [false, true] {
        let device = fm25ls02bi3()
            .set(|settings| (settings.wp_guards_locks, settings.no_ecc) = (true, no_ecc))
            .nand_variant(|chip| chip.wp_holds_all_registers = true);
        let mut bench = Bench::new(device, QUAD);
        bench.set_wp_low(true);
        for _boot in 0..2 {
            let mut rig = bench.bind();
            assert_eq!(rig.info().ecc.is_none(), no_ecc);
            assert!(rig.info().factory_otp.is_empty());
            rig.assert_works(rig.block(1));
            rig.power_cycle();
            rig.assert_works(rig.block(1));
            bench = rig.unbind();
        }
    }
}
