// SPDX-License-Identifier: GPL-2.0

//! Status register writes, and what holds the register.

use crate::bench::*;

const SRP0: u16 = 0x0080;
const SRP1: u16 = 0x0100;
const BP0: u16 = 0x0004;

fn is_writable(bench: &mut Bench) -> bool {
    let before = bench.both_statuses();
    bench.set_status(before ^ BP0);
    bench.send(&[0x04]);
    bench.both_statuses() != before
}

#[test]
fn writable_bits_survive_power() {
    for (part, bits) in [(Fm25q16, 0x03fc), (Th25d40la, 0x7bfc)] {
        let mut bench = Bench::new(part);
        bench.set_status(0xffff);
        bench.power_cycle();
        assert_eq!(bench.both_statuses(), bits);
        assert_eq!(bench.socket.counters().nv_register_writes, 1);
    }
}

#[test]
fn new_bits_show_only_when_the_write_ends() {
    let mut bench = Bench::new(Ft25h04);
    bench.start(&[0x01, 0x1c]);
    assert_eq!(bench.status(), WIP | WEL);
    bench.wait();
    assert_eq!(bench.status(), 0x1c);
}

#[test]
fn a_one_byte_write_clears_qe_on_the_fm25q16_and_keeps_cmp_on_the_th25d() {
    for (part, before, after) in [(Fm25q16, 0x0200, 0x0004), (Th25d40la, 0x4200, 0x4204)] {
        let mut bench = Bench::new(part);
        bench.set_status(before);
        bench.complete(&[0x01, 0x04]);
        assert_eq!(bench.both_statuses(), after);
    }
}

#[test]
fn srp_bits_and_wp() {
    // The bits, WP# low, writable, and writable after a power cycle.
    let rows = [
        (0, true, true, true),
        (SRP0, true, false, false),
        (SRP0, false, true, true),
        (SRP1, false, false, true),
        (SRP1 | SRP0, false, false, false),
    ];
    for part in [Fm25q16, Th25d40la] {
        for (bits, wp_low, writable, writable_later) in rows {
            let mut bench = Bench::new(part);
            bench.set_status(bits);
            bench.socket.env.wp_low = wp_low;
            assert_eq!(bench.socket.chip.permanent_bit_set(), bits == SRP1 | SRP0);
            assert_eq!(is_writable(&mut bench), writable);
            bench.power_cycle();
            assert_eq!(is_writable(&mut bench), writable_later);
        }
    }
}

#[test]
fn qe_takes_the_wp_pin_away() {
    let mut bench = Bench::new(Fm25q16);
    bench.set_status(SRP0 | 0x0200);
    bench.socket.env.wp_low = true;
    assert!(is_writable(&mut bench));
}

#[test]
fn srwd_is_for_good() {
    let mut bench = Bench::new(Ft25h02);
    bench.complete(&[0x01, 0x7f]);
    assert!(!bench.socket.chip.permanent_bit_set());
    bench.complete(&[0x01, 0xff]);
    bench.power_cycle();
    bench.complete(&[0x01, 0x00]);
    assert_eq!(bench.status(), 0x9c | WEL);
    assert!(bench.socket.chip.permanent_bit_set());
}

#[test]
fn volatile_bits_act_at_once_and_go_with_power() {
    let mut bench = Bench::new(Th25d40la);
    bench.set_status(BP0);
    bench.send(&[0x50]);
    bench.send(&[0x01, 0x00, 0x40]);
    assert_eq!(bench.both_statuses(), 0x4000);
    bench.program(0, &SAMPLE);
    assert_eq!(bench.read(0, 4), BLANK);
    bench.power_cycle();
    assert_eq!(bench.both_statuses(), BP0);
    assert_eq!(bench.socket.counters().nv_register_writes, 1);
}

#[test]
fn volatile_write_enable_counts_for_the_next_command_only() {
    let mut bench = Bench::new(Th25d40la);
    bench.send(&[0x50]);
    assert_eq!(bench.status(), 0);
    bench.send(&[0x01, 0x04]);
    bench.violated("without WEL");
}

#[test]
fn a_volatile_write_locks_no_security_register_for_good() {
    let mut bench = Bench::new(Th25d40la);
    bench.send(&[0x50]);
    bench.send(&[0x01, 0x00, 0x08]);
    bench.violated("one-time bit");
    bench.power_cycle();
    assert_eq!(bench.status_high(), 0);
}
