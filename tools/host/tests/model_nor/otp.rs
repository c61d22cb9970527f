// SPDX-License-Identifier: GPL-2.0

//! The FM25Q16's secured area and the TH25D's security registers.

use crate::bench::*;

fn in_otp_mode(mut bench: Bench) -> Bench {
    bench.send(&[0xb1]);
    bench
}

#[test]
fn the_secured_area_takes_the_place_of_the_array() {
    let mut bench = in_otp_mode(Bench::sampled(Fm25q16));
    assert!(!bench.is_ready_for_boot_rom());
    assert_eq!(bench.read(0, 4), BLANK);
    bench.program(0x1fc, &SAMPLE);
    bench.send(&[0xc1]);
    bench.send(&[0xc1]);
    assert_eq!(bench.read(0x1fc, 4), BLANK);
    bench.complete(&[0xc7]);

    bench.send(&[0xb1]);
    assert_eq!(bench.fast(0x0b, 0x1fc, 4), SAMPLE);
    assert_eq!(bench.read(0x3fc, 4), SAMPLE);
    bench.violated("address beyond");
    bench.power_cycle();
    assert_eq!(bench.read(0x1fc, 4), BLANK);
}

#[test]
fn otp_mode_bars_erases_and_register_writes() {
    let mut bench = in_otp_mode(Bench::new(Fm25q16));
    for command in [at(0x20, 0), vec![0xc7], vec![0x01, 0x04], vec![0x2f]] {
        bench.start(&command);
        bench.violated("in OTP mode");
        assert_eq!(bench.status(), WEL);
    }
}

#[test]
fn an_exit_sent_during_a_program_is_lost() {
    let mut bench = in_otp_mode(Bench::new(Fm25q16));
    bench.start(&with_data(0x02, 0, &SAMPLE));
    bench.send(&[0xc1]);
    bench.violated("while busy");
    bench.wait();
    assert_eq!(bench.read(0, 4), SAMPLE);
    assert!(!bench.is_ready_for_boot_rom());
}

#[test]
fn ldso_needs_no_wel_and_is_for_good() {
    let mut bench = Bench::new(Fm25q16);
    bench.send(&[0x2f]);
    assert!(bench.socket.chip.permanent_bit_set());
    bench.busy_for(millis(10));
    bench.power_cycle();
    assert_eq!(bench.ask(&[0x2b], 2), [0x02; 2]);
    let mut bench = in_otp_mode(bench);
    bench.program(0, &SAMPLE);
    assert_eq!(bench.read(0, 4), BLANK);
}

#[test]
fn a_factory_lock_covers_the_whole_area() {
    let mut bench = in_otp_mode(Bench::with(Fm25q16, |options| {
        options.factory_locked = true;
        options.unique_id = *b"serial-number-01";
    }));
    assert_eq!(bench.ask(&[0x2b], 1), [0x01]);
    bench.program(16, &[0]);
    assert_eq!(bench.read(0, 17), b"serial-number-01\xff");
    assert!(!bench.socket.chip.permanent_bit_set());
}

#[test]
fn security_registers_are_erased_and_locked_one_by_one() {
    for locked in 1..=3 {
        let mut bench = Bench::new(Th25d40la);
        for register in 1..=3 {
            bench.complete(&with_data(0x42, (register << 12) | 0x1fc, &SAMPLE));
        }
        bench.set_status(0x0400 << locked);
        bench.set_status(0);
        bench.power_cycle();
        assert!(bench.socket.chip.permanent_bit_set());
        for register in 1..=3 {
            bench.complete(&at(0x44, (register << 12) | 0x55));
            bench.complete(&with_data(0x42, register << 12, &SAMPLE));
            let expected = if register == locked {
                [SAMPLE, BLANK]
            } else {
                [BLANK, SAMPLE]
            };
            assert_eq!(
                bench.fast(0x48, (register << 12) | 0x1fc, 8),
                expected.concat()
            );
            assert_eq!(bench.read(register << 12, 4), BLANK);
        }
    }
}

#[test]
fn security_register_addresses() {
    let mut bench = Bench::new(Th25d40la);
    for address in [0, 0x1200, 0x4000, 0x1_1000] {
        bench.complete(&with_data(0x42, address, &SAMPLE));
        bench.violated("no security register");
    }
    bench.complete(&with_data(0x42, 0x10fe, &SAMPLE));
    bench.violated("wraps");
    assert_eq!(bench.fast(0x48, 0x1000, 2), SAMPLE[2..]);
}
