// SPDX-License-Identifier: GPL-2.0

//! Locks that end with the power.

use super::*;

#[test]
fn volatile_locks_spare_the_register_even_when_otp_is_locked() {
    const LB1: u8 = 1 << 3;
    let mut rig = Rig::new(th25d().set(|set| set.volatile_locks = true), QUAD);
    let locked = upper_half(&rig);
    rig.flash.lock(locked).unwrap();
    assert_eq!(rig.counters().nv_register_writes, 0);
    rig.flash.lock_otp(Span::at(0, 512)).unwrap();
    assert!(chip_refuses(&rig, locked.start()));

    let bench = rig.unbind();
    bench.power_cycle();
    assert_eq!(bench.ask(Op::new(0x35), 1), [LB1]);
    assert_eq!(bench.bind().flash.protected(), Ok(Span::EMPTY));
}

/// A TH25D whose boot loader has given the status register this value until power is lost.
fn th25d_with_volatile(register: u16, wp_low: bool) -> Rig {
    let bench = Bench::new(th25d(), QUAD);
    let [lower, upper] = register.to_le_bytes();
    bench.send(&[0x50]);
    bench.send(&[0x01, lower, upper]);
    bench.set_wp_low(wp_low);
    bench.bind()
}

#[test]
fn a_lock_lasts_even_where_a_volatile_one_covers_it() {
    let mut rig = th25d_with_volatile(SRP0 | BP0, false);
    let locked = rig.flash.protected().unwrap();
    for _ in 0..2 {
        rig.flash.lock(locked).unwrap();
        assert_eq!(rig.register(), SRP0 | BP0);
        assert_eq!(rig.counters().nv_register_writes, 2);
    }
    rig.power_cycle();
    assert_eq!(rig.register(), SRP0 | BP0);
    assert_eq!(rig.flash.protected(), Ok(locked));
}

#[test]
fn a_volatile_lock_that_wp_holds_stays_in_force() {
    let mut rig = th25d_with_volatile(SRP0 | BP0, true);
    let locked = rig.flash.protected().unwrap();
    assert_eq!(rig.flash.lock(locked), Ok(()));
    rig.assert_logged(&["may end with the power"]);
    assert_eq!(rig.register(), SRP0 | BP0);
}

#[test]
fn an_otp_lock_leaves_a_boot_loaders_lock_volatile() {
    let mut rig = th25d_with_volatile(BP0, false);
    rig.flash.lock_otp(Span::at(0, 512)).unwrap();
    assert!(chip_refuses(&rig, rig.info().size - 1));
    rig.power_cycle();
    assert_eq!(rig.register() & BP0, 0);
}

#[test]
fn a_boot_loaders_volatile_value_comes_back_after_a_suspend_that_cuts_the_power() {
    const ALL: u16 = 0b111 * BP0;
    for (stored, in_force) in [(0, SRP0 | BP0), (BP0, SRP0 | BP0), (ALL, BP0), (ALL, 0)] {
        for sleeps in [false, true] {
            let bench = Bench::new(th25d(), QUAD);
            bench.set_register(stored);
            bench.send(&[0x50]);
            bench.send(&[0x01, in_force as u8]);
            bench.set_wp_low(true);
            let mut rig = bench.bind();
            for _ in 0..2 {
                match sleeps {
                    true => rig.flash.power_down().unwrap(),
                    false => rig.flash.release().unwrap(),
                }
                rig.power_cycle();
                rig.flash.wake().unwrap();
                assert_eq!(rig.register(), in_force);
            }
            assert_eq!(rig.counters().nv_register_writes, 1);
        }
    }
}

#[test]
fn a_boot_loaders_volatile_lock_comes_back_after_a_dip_that_no_request_meets() {
    let mut rig = th25d_with_volatile(SRP0 | BP0, true);
    let last = rig.info().size - 1;
    rig.write(0, &[0]).unwrap();
    rig.power_cycle();
    assert_eq!(rig.write(last, &[0]), Err(Error::Protected));
    assert_eq!(rig.register(), SRP0 | BP0);
}

#[test]
fn the_driver_holds_a_volatile_lock_that_the_chip_will_not_take_back() {
    let bench = Bench::new(th25d(), QUAD);
    bench.set_register(SRP0);
    bench.send(&[0x50]);
    bench.send(&[0x01, (SRP0 | BP0) as u8]);
    bench.set_wp_low(true);
    let mut rig = bench.bind();
    rig.write(0, &[0]).unwrap();
    rig.power_cycle();
    assert_eq!(rig.write(rig.info().size - 1, &[0]), Err(Error::Protected));
    rig.assert_logged(&["cannot restore the volatile locks"]);
}

#[test]
fn another_masters_change_of_a_stored_lock_is_not_undone() {
    let mut rig = Rig::new(th25d(), QUAD);
    rig.flash.lock(upper_half(&rig)).unwrap();
    for register in [0, BP0] {
        rig.set_register(register);
        rig.flash.release().unwrap();
        rig.flash.wake().unwrap();
        assert_eq!(rig.register(), register);
    }
}
