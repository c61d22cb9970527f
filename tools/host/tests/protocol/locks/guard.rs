// SPDX-License-Identifier: GPL-2.0

//! The bit with which a NOR's lock lets WP# guard the range.

use super::*;
use spiflash_host::models::{Among, Mishap};

#[test]
fn a_lock_sets_the_guard_and_the_last_unlock_clears_it() {
    for device in [fm25q16(), th25d()] {
        let mut rig = Rig::new(device, DUAL);
        let (all, upper) = (rig.info().span(), upper_half(&rig));
        rig.flash.lock(all).unwrap();
        rig.flash.unlock(Span::new(0, upper.start())).unwrap();
        assert_eq!(rig.take_log(), [""; 0]);
        let bench = rig.unbind();
        bench.power_cycle();
        bench.set_wp_low(true);
        let mut rig = bench.bind();
        assert_eq!(rig.flash.unlock(all), Err(Error::Frozen));
        assert_eq!(rig.flash.protected(), Ok(upper));

        rig.set_wp_low(false);
        rig.flash.unlock(all).unwrap();
        rig.power_cycle();
        assert_eq!(rig.register(), 0);
        assert!(!rig.has_permanent_bit());
    }
}

#[test]
fn a_lock_guards_a_range_that_a_boot_loader_has_set() {
    for device in [fm25q16(), th25d()] {
        let bench = Bench::new(device, DUAL);
        bench.set_register(BP0);
        let mut rig = bench.bind();
        let locked = rig.flash.protected().unwrap();
        for _ in 0..2 {
            rig.flash.lock(locked).unwrap();
            rig = rig.unbind().bind();
            rig.power_cycle();
            assert_eq!(rig.register(), SRP0 | BP0);
            assert_eq!(rig.counters().nv_register_writes, 2);
        }
    }
}

#[test]
fn the_log_says_once_why_a_lock_is_not_guarded() {
    let no_wp = |device: Device| device.set(|settings| settings.no_wp = true);
    for (device, board, reason) in [
        (no_wp(fm25q16()), DUAL, "no-wp"),
        (no_wp(th25d()), DUAL, "no-wp"),
        (fm25q16(), QUAD, "data lane"),
        (ft25h04(), DUAL, "no such pin"),
        (ft25h02(), DUAL, "no such pin"),
    ] {
        let mut rig = Rig::new(device, board);
        rig.set_wp_low(true);
        for span in [upper_half(&rig), rig.info().span()] {
            rig.flash.lock(span).unwrap();
            assert_eq!(rig.register() & SRP0, 0);
        }
        rig.flash.unlock(rig.info().span()).unwrap();
        rig.assert_logged(&["WP# does not guard", reason]);
    }
}

#[test]
fn the_log_doubts_the_guard_of_a_th25d_whose_s9_is_set() {
    let bench = Bench::new(th25d(), DUAL);
    bench.set_register(S9);
    let mut rig = bench.bind();
    rig.flash.lock(upper_half(&rig)).unwrap();
    assert_eq!(rig.register() & SRP0, SRP0);
    rig.assert_logged(&["WP# may not guard", "S9"]);
}

#[test]
fn a_th25d_whose_wp_is_low_is_guarded_until_power_is_lost() {
    let mut rig = Rig::new(th25d(), DUAL);
    let locked = upper_half(&rig);
    rig.set_wp_low(true);
    rig.flash.lock(locked).unwrap();
    rig.assert_logged(&["the WP# guard may end with the power"]);
    assert_eq!(rig.flash.unlock(locked), Err(Error::Frozen));
    rig.power_cycle();
    assert_eq!(rig.flash.unlock(locked), Err(Error::Frozen));

    let bench = rig.unbind();
    bench.power_cycle();
    let mut rig = bench.bind();
    assert_eq!(rig.flash.protected(), Ok(locked));
    assert_eq!(rig.flash.unlock(locked), Ok(()));
}

#[test]
fn the_guard_is_stored_by_a_later_lock_with_wp_high() {
    let mut rig = Rig::new(th25d(), DUAL);
    for wp_low in [true, false] {
        rig.set_wp_low(wp_low);
        rig.flash.lock(upper_half(&rig)).unwrap();
    }
    rig.power_cycle();
    assert_eq!(rig.register() & SRP0, SRP0);
}

/// Runs `request` with WP# low and a fault at each transfer or operation in turn.
fn with_each_fault(prepare: impl Fn() -> Rig, request: impl Fn(&mut Rig), check: impl Fn(Rig)) {
    for kind in 0..4 {
        for nth in 1.. {
            let mut rig = prepare();
            rig.bench.case = format!("fault {kind} at {nth}");
            rig.world().transfer_cost = micros(100);
            rig.socket().dip_time = micros(1);
            rig.socket().env.random = Random::new(nth.into());
            match kind {
                0 => rig.socket().inject(Fault::PowerCycle, nth),
                1 => rig.socket().inject(Fault::FailAfter, nth),
                2 => rig.socket().inject(Fault::FailPartway, nth),
                _ => rig.socket().plan(Mishap::Dip, nth, Among::All),
            }
            request(&mut rig);
            if rig.counters().faults == 0 {
                break;
            }
            rig.heal(Fault::Dip);
            check(rig);
        }
    }
}

fn with_wp_low(device: Device) -> Rig {
    let rig = Rig::new(device, DUAL);
    rig.set_wp_low(true);
    rig
}

#[test]
fn no_fault_has_the_guard_hold_a_wrong_range_or_a_th25d_for_good() {
    // The TH25D's range needs both bytes of the register.
    for (device, len) in [(fm25q16(), 16 * KIB), (th25d(), 448 * KIB)] {
        let locked = Span::at(0, len);
        let lock = |rig: &mut Rig| rig.flash.lock(locked).unwrap();
        with_each_fault(
            || with_wp_low(device),
            lock,
            |mut rig| {
                assert_eq!(rig.flash.protected(), Ok(locked));
                assert_eq!(rig.register() & SRP0, SRP0);
                let bench = rig.unbind();
                bench.power_cycle();
                assert_eq!(bench.register() & SRP0 != 0, device.name == "fm25q16");
                assert_eq!(bench.bind().flash.protected(), Ok(locked));
            },
        );
    }
}

#[test]
fn no_fault_gets_an_unlock_past_a_volatile_guard() {
    let locked = Span::at(0, 64 * KIB);
    for is_volatile in [false, true] {
        let prepare = || {
            let mut rig = with_wp_low(th25d().set(|set| set.volatile_locks = is_volatile));
            rig.flash.lock(locked).unwrap();
            rig
        };
        let unlock = |rig: &mut Rig| assert_eq!(rig.flash.unlock(locked), Err(Error::Frozen));
        with_each_fault(prepare, unlock, |mut rig| {
            assert_eq!(rig.flash.protected(), Ok(locked));
            assert!(chip_refuses(&rig, 0));
        });
    }
}
