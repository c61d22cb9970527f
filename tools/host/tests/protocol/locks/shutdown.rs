// SPDX-License-Identifier: GPL-2.0

//! What becomes of the locks that the driver holds when it goes.

use super::*;

#[test]
fn the_chip_gets_the_smallest_range_around_every_locked_block() {
    for device in devices() {
        let mut rig = Rig::new(device, DUAL);
        let (all, table) = (rig.info().span(), rig.info().protection.unwrap());
        let (size, block) = (all.len(), rig.info().erase_size);
        for (start, end) in [
            (0, size - block),
            (block, size),
            (size - 3 * block, size - 2 * block),
            (2 * block, 3 * block),
        ] {
            rig.flash.lock(all).unwrap();
            rig.flash.unlock(Span::new(0, start)).unwrap();
            rig.flash.unlock(Span::new(end, size)).unwrap();
            let (locked, before) = (Span::new(start, end), rig.flash.protected().unwrap());
            rig.take_log();
            let bench = rig.unbind();
            let after = table.decode(bench.register());
            let ranges = range_values(&device).map(|bits| table.decode(bits));
            let around = ranges.filter(|range| range.contains(locked));
            assert!(after.contains(locked), "{after} for {locked}");
            assert_eq!(around.map(Span::len).min(), Some(after.len()));
            if after != before {
                bench.assert_logged(&[&format!("the chip now protects {after}, to cover")]);
            }
            rig = bench.bind();
        }
    }
}

#[test]
fn a_boot_loader_stays_locked_and_guarded_through_a_reboot() {
    for device in nors() {
        let mut rig = Rig::new(device, DUAL);
        let all = rig.info().span();
        rig.flash.lock(all).unwrap();
        for hole in [rig.block(5), Span::new(all.end() - 4 * KIB, all.end())] {
            rig.flash.unlock(hole).unwrap();
        }
        let has_pin = rig.info().features.wp_guard;
        let bench = rig.unbind();
        bench.power_cycle();
        assert_eq!(bench.register() & SRP0 != 0, has_pin);
        assert_eq!(bench.bind().write(0, b"x"), Err(Error::Protected));
    }
}

#[test]
fn nothing_is_written_for_a_suspend_or_if_the_driver_holds_no_lock() {
    for device in devices() {
        let mut rig = Rig::new(device, QUAD);
        let all = rig.info().span();
        rig.flash.lock(all).unwrap();
        rig.flash.unlock(rig.block(2)).unwrap();
        let protected = rig.flash.protected();
        rig.flash.release().unwrap();
        assert_eq!(rig.flash.protected(), protected);
        rig.assert_works(rig.block(2));

        rig.flash.unlock(all).unwrap();
        let writes = rig.counters().nv_register_writes;
        let mut rig = rig.unbind().bind();
        assert_eq!(rig.counters().nv_register_writes, writes);
        assert_eq!(rig.flash.protected(), Ok(Span::EMPTY));
    }
}

#[test]
fn the_log_says_if_wp_keeps_the_chip_from_taking_them() {
    let mut rig = Rig::new(fm25q16(), DUAL);
    rig.flash.lock(rig.info().span()).unwrap();
    rig.flash.unlock(rig.block(2)).unwrap();
    rig.set_wp_low(true);
    rig.take_log();
    assert_eq!(rig.flash.shut_down(), Err(Error::Frozen));
    rig.assert_logged(&["cannot lock 0x0-0x1fffff", "WP#"]);
    assert!(rig.is_ready_for_boot_rom());
}
