// SPDX-License-Identifier: GPL-2.0

//! Locks that WP# or a lock-down holds.

use super::*;

#[test]
fn wp_guards_locks_outweighs_no_wp_and_a_quad_board() {
    let volatile = th25d().set(|settings| settings.volatile_locks = true);
    for device in [fm25ls02bi3(), fm25q16(), th25d(), volatile] {
        for guards in [false, true] {
            let device = device.set(|set| (set.wp_guards_locks, set.no_wp) = (guards, true));
            let mut rig = Rig::new(device, QUAD);
            let locked = upper_half(&rig);
            rig.flash.lock(locked).unwrap();
            rig.set_wp_low(true);
            if guards {
                assert_eq!(rig.flash.unlock(locked), Err(Error::Frozen));
                rig.assert_logged(&["cannot unlock", "WP#"]);
                assert_eq!(rig.flash.protected(), Ok(locked));
                rig.assert_works(rig.block(0));
                rig.set_wp_low(false);
            }
            assert_eq!(rig.flash.unlock(locked), Ok(()));
        }
    }
}

#[test]
fn a_nand_that_a_boot_loader_has_frozen_is_still_usable() {
    for holds_all in [false, true] {
        for (range, first_locked) in [(NAND_UPPER_HALF, 128 * MIB), (NAND_ALL, 0)] {
            let device = fm25ls02bi3().nand_variant(|chip| chip.wp_holds_all_registers = holds_all);
            let mut rig = Rig::new(device, QUAD);
            let data = rig.fill(Span::at(0, NAND_PAGE));
            let bench = rig.unbind();
            bench.set_register(NAND_BRWD | range);
            bench.set_wp_low(true);
            let mut rig = bench.bind();
            rig.assert_reads(0, &data);
            let locked = Span::new(first_locked, 256 * MIB);
            assert_eq!(rig.flash.protected(), Ok(locked));
            assert_eq!(rig.flash.unlock(locked), Err(Error::Frozen));
            assert_eq!(rig.flash.is_bad(0), Ok(false));
            if first_locked > 0 {
                rig.assert_works(rig.block(1));
            }
        }
    }
}

#[test]
fn a_lock_down_holds_until_power_is_lost() {
    for device in [fm25q16(), th25d()] {
        let bench = Bench::new(device, DUAL);
        bench.set_register(SRP1 | BP0);
        let mut rig = bench.bind();
        let all = rig.info().span();
        assert_eq!(rig.flash.unlock(all), Err(Error::Frozen));
        rig.power_cycle();
        assert_eq!(rig.flash.unlock(all), Ok(()));
    }
}

#[test]
fn a_lock_down_holds_through_a_suspend_that_cuts_the_power() {
    for device in [fm25q16(), th25d()] {
        let bench = Bench::new(device, DUAL);
        bench.set_register(SRP1 | BP0);
        let mut rig = bench.bind();
        rig.flash.release().unwrap();
        rig.power_cycle();
        assert_eq!(rig.flash.unlock(rig.info().span()), Err(Error::Frozen));
        assert_eq!(rig.register(), BP0);
    }
}

#[test]
fn a_refused_unlock_leaves_the_driver_holding_nothing() {
    let bench = Bench::new(fm25q16(), DUAL);
    bench.set_register(SRP1 | BP0);
    let mut rig = bench.bind();
    let locked = rig.flash.protected().unwrap();
    assert_eq!(rig.flash.unlock(locked), Err(Error::Frozen));
    rig.power_cycle();
    rig.set_register(0);
    assert_eq!(rig.flash.is_locked(locked), Ok(false));
}

#[test]
fn an_ft25h_with_srwd_set_is_frozen_for_good() {
    let bench = Bench::new(ft25h04(), QUAD);
    bench.set_register(SRP0 | BP0);
    let mut rig = bench.bind();
    assert_eq!(rig.flash.unlock(rig.info().span()), Err(Error::Frozen));
    rig.assert_works(rig.block(0));
}

#[test]
fn wp_protects_all_of_a_nexflash() {
    for device in [nx25f011b(), tagged()] {
        let mut rig = Rig::new(device, QUAD);
        let data = rig.fill(rig.block(0));
        rig.set_wp_low(true);
        assert_eq!(rig.write(0, b"new"), Err(Error::Protected));
        assert_eq!(rig.erase(rig.block(0)), Err(Error::Protected));
        assert_eq!(rig.flash.lock(upper_half(&rig)), Err(Error::Frozen));
        rig.assert_reads(0, &data);
        assert_eq!(rig.flash.is_bad(0), Ok(false));
    }
}
