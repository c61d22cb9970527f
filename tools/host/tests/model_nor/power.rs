// SPDX-License-Identifier: GPL-2.0

//! Power-up, deep power-down and software reset.

use crate::bench::*;

/// Asserts that the chip is deaf until just before `delay` from now, and answers after it.
#[track_caller]
fn deaf_for(bench: &mut Bench, delay: Nanos) {
    bench.now += delay - 1;
    assert!(!bench.is_ready_for_boot_rom());
    assert_eq!(bench.status(), 0xff);
    bench.violated("delay was over");
    assert_eq!(bench.status() & (WIP | WEL), 0);
}

fn reset(bench: &mut Bench) {
    bench.send(&[0x66]);
    bench.send(&[0x99]);
}

#[test]
fn power_up_delays() {
    for (part, select_us) in PARTS.into_iter().zip([10, 10, 10, 70]) {
        let mut bench = Bench::new(part);
        bench.send(&[0x06]);
        let on = bench.now;
        let ready = bench.socket.power_cycle(on);
        deaf_for(&mut bench, micros(select_us));
        if part != Th25d40la {
            assert_eq!(ready, on + millis(10));
            bench.now = ready - 1;
            bench.send(&[0x06]);
            bench.violated("too soon after power-up");
            assert_eq!(bench.status(), 0);
        }
        bench.send(&[0x06]);
        assert_eq!(bench.status(), WEL);
    }
}

#[test]
fn deep_power_down_ends_only_with_abh() {
    let rows = [
        (Fm25q16, 0, 3_000),
        (Fm25q16, 4, 1_800),
        (Th25d40la, 0, 8_000),
        (Th25d40la, 4, 8_000),
    ];
    for (part, reply_len, delay) in rows {
        let mut bench = Bench::sampled(part);
        bench.send(&[0xb9]);
        bench.now += micros(3);
        bench.send(&[0xff, 0xff]);
        assert_eq!(bench.status(), 0xff);
        assert_eq!(bench.read(0, 4), BLANK);
        bench.violated("in deep power-down");
        bench.send(&[0xab, 0]);
        bench.violated("wrong clock");
        bench.ask(&[0xab], reply_len);
        deaf_for(&mut bench, delay);
        assert_eq!(bench.read(0, 4), SAMPLE);
    }
}

#[test]
fn a_wake_within_tdp_is_lost() {
    let mut bench = Bench::new(Fm25q16);
    bench.send(&[0xb9]);
    bench.send(&[0xab]);
    bench.violated("delay was over");
    bench.wait();
    assert!(!bench.is_ready_for_boot_rom());
    bench.power_cycle();
    assert!(bench.is_ready_for_boot_rom());
}

#[test]
fn blind_recovery_leaves_an_idle_chip_alone() {
    for part in PARTS {
        let mut bench = Bench::sampled(part);
        for command in [&[0xff][..], &[0xff, 0xff], &[0xab]] {
            bench.send(command);
        }
        assert_eq!(bench.read(0, 4), SAMPLE);
    }
}

#[test]
fn reset_must_follow_its_enable() {
    let mut bench = Bench::new(Th25d40la);
    bench.start(&[0x66]);
    bench.send(&[0x00]);
    bench.send(&[0x99]);
    bench.violated("reset enable");
    assert_eq!(bench.status(), WEL);
}

#[test]
fn reset_drops_volatile_bits_but_no_lock_down() {
    let mut bench = Bench::new(Th25d40la);
    bench.send(&[0x50]);
    bench.send(&[0x01, 0x04, 0x01]);
    reset(&mut bench);
    deaf_for(&mut bench, micros(35));
    assert_eq!(bench.both_statuses(), 0x0100);
}

#[test]
fn reset_tears_an_erase_and_lets_a_status_write_end() {
    let mut bench = Bench::new(Th25d40la);
    bench.program(0, &[0; 256]);
    bench.start(&at(0x20, 0));
    bench.now += millis(5);
    reset(&mut bench);
    deaf_for(&mut bench, micros(35));
    assert!((900..1150).contains(&zero_bits(&bench.read(0, 256))));

    bench.start(&[0x01, 0x04]);
    reset(&mut bench);
    deaf_for(&mut bench, millis(8));
    assert_eq!(bench.status(), 0x04);
}
