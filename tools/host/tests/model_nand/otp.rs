// SPDX-License-Identifier: GPL-2.0

//! The pages behind OTP_EN.

use spiflash_host::models::nand::{FactoryPage, Options};
use spiflash_host::models::{Chip, Refusal};

use crate::bench::*;

const LOCK: u8 = OTP_PRT | OTP_EN | ECC_E;

fn in_otp_mode() -> Bench {
    let mut bench = Bench::locked();
    bench.set(CONFIG, OTP_EN | ECC_E);
    bench
}

/// ONFI's CRC, a bit at a time.
fn crc_is_right(copy: &[u8]) -> bool {
    let mut crc: u16 = 0x4f4e;
    for bit in 0..254 * 8 {
        let feedback = (crc >> 15) as u8 != (copy[bit / 8] >> (7 - bit % 8)) & 1;
        crc = (crc << 1) ^ if feedback { 0x8005 } else { 0 };
    }
    copy[254..] == crc.to_le_bytes()
}

#[test]
fn the_unique_id_has_16_copies_with_complements() {
    let options = Options {
        unique_id: *b"sixteen byte id.",
        ..Options::default()
    };
    let mut bench = Bench::with(options, 0);
    bench.set(CONFIG, OTP_EN | ECC_E);
    let copy = [options.unique_id, options.unique_id.map(|byte| !byte)].concat();
    assert_eq!(bench.fetch(0), UNCORRECTABLE);
    assert_eq!(bench.cache(0, 512), copy.repeat(16));

    bench
        .socket
        .chip
        .damage_copy(FactoryPage::UniqueId, 15)
        .unwrap();
    bench.fetch(0);
    assert_eq!(bench.cache(0, 480), copy.repeat(15));
    assert_ne!(bench.cache(480, 32), copy);
}

#[test]
fn the_parameter_page_follows_table_11() {
    let mut bench = in_otp_mode();
    let page = bench.read_raw(1);
    assert_eq!(page[..10], *b"ONFI\0\0\0\0\x06\0");
    assert_eq!(page[32..65], *b"FUDANMICRO  FM25LS02BI3         \xa1");
    assert_eq!(page[80..86], [0, 8, 0, 0, 0x80, 0]);
    assert_eq!(page[92..100], [0x40, 0, 0, 0, 0, 8, 0, 0]);
    assert_eq!(page[100..111], [1, 0, 1, 0x28, 0, 6, 4, 1, 1, 3, 4]);
    assert_eq!(
        page[128..139],
        [8, 0, 0, 0, 0, 0xeb, 3, 0x10, 0x27, 0x55, 0]
    );
    assert_eq!(page[139..254], [0; 115]);
    assert_eq!(page[..768], page[..256].repeat(3));

    let chip = &mut bench.socket.chip;
    chip.damage_copy(FactoryPage::Parameters, 1).unwrap();
    assert_eq!(
        chip.damage_copy(FactoryPage::Parameters, 3),
        Err(Refusal::OutOfRange)
    );
    let page = bench.read(1).1;
    let good: Vec<_> = page[..768].chunks(256).map(crc_is_right).collect();
    assert_eq!(good, [true, false, true]);
}

#[test]
fn user_pages_are_apart_from_the_array_and_go_in_order() {
    let mut bench = in_otp_mode();
    for page in 2..=0x1a {
        assert_eq!(bench.read(page), erased());
        bench.program(page, &pattern(page.into()));
        assert_eq!(bench.read(page), (0, pattern(page.into())));
    }
    bench.program(3, &[]);
    bench.expect_violation("page programmed out of order");
    bench.reset();
    assert_eq!(bench.read(2), erased());
    assert!(!bench.socket.chip.permanent_bit_set());
}

#[test]
fn nothing_else_in_otp_mode_can_be_changed() {
    let mut bench = in_otp_mode();
    bench.set(PROTECTION, 0);
    bench.program(2, &pattern(1));
    let before = [0, 1, 2].map(|page| bench.read_raw(page));
    for page in [0, 1, 0x1b, 0x42] {
        assert_eq!(bench.program_at(page, 0, &[0; MAIN]), P_FAIL);
        bench.expect_violation("no such OTP page");
    }
    assert_eq!(bench.erase(2), E_FAIL);
    bench.expect_violation("erase with OTP_EN set");
    bench.fetch(0x1b);
    bench.expect_violation("no such OTP page");
    assert_eq!([0, 1, 2].map(|page| bench.read_raw(page)), before);
}

#[test]
fn the_lock_is_for_good() {
    let mut bench = in_otp_mode();
    bench.program(2, &pattern(2));
    bench.set(CONFIG, LOCK);
    bench.send(&[0x02, 0, 0, 0]);
    assert_eq!(bench.execute(0), 0);
    assert!(bench.socket.chip.permanent_bit_set());

    bench.power_cycle();
    assert_eq!(bench.get(CONFIG), OTP_PRT | ECC_E);
    bench.set(CONFIG, OTP_EN | ECC_E);
    assert_eq!(bench.get(CONFIG), LOCK);
    assert_eq!(bench.program_at(3, 0, &[0]), P_FAIL);
    assert_eq!(bench.read(2), (0, pattern(2)));
    assert_eq!(bench.read(3), erased());
    assert_eq!(bench.socket.counters().nv_register_writes, 1);
}

#[test]
fn otp_prt_alone_locks_nothing() {
    let mut bench = Bench::unlocked();
    bench.set(CONFIG, LOCK);
    bench.reset();
    bench.program(0, &pattern(3));
    bench.power_cycle();
    assert_eq!(bench.read(0), (0, pattern(3)));
    assert_eq!(bench.get(CONFIG), ECC_E);
}

#[test]
fn any_program_with_both_bits_set_locks() {
    let mut bench = Bench::locked();
    bench.set(CONFIG, LOCK);
    bench.program(2, b"data");
    bench.expect_violation("OTP lock without its PROGRAM LOAD of zeros");
    assert!(bench.socket.chip.permanent_bit_set());
    assert_eq!(bench.read(2), erased());
}

#[test]
fn a_lock_cut_short_does_not_hold() {
    let mut bench = Bench::locked();
    bench.set(CONFIG, LOCK);
    bench.load(0, &[0]);
    bench.start(EXECUTE, 0);
    bench.power_cycle();
    assert!(!bench.socket.chip.permanent_bit_set());
}
