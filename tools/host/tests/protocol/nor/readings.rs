// SPDX-License-Identifier: GPL-2.0

//! Where a datasheet can be read in two ways, neither costs the probe or the data.

use crate::support::*;
use spiflash_host::flash::proofs::Verdict;

const BLOCK: Span = Span::at(64 * KIB, 64 * KIB);

fn exercise(rig: &mut Rig) {
    Reference::at_top(rig, 1).exercise(rig, 40);
}

#[test]
fn the_wide_id_may_take_its_address_on_one_lane_or_on_several() {
    for is_wide in [false, true] {
        let device = fm25q16().nor_variant(|chip| chip.wide_id_address = is_wide);
        let mut rig = Rig::new(device, QUAD);
        assert_eq!(rig.info().read_mode.is_quad(), !is_wide);
        exercise(&mut rig);
        // The commands that did not work.
        assert_eq!(
            core::mem::take(&mut rig.world().violations).is_empty(),
            !is_wide
        );

        // Data shows the width without them.
        let data = rig.fill(Span::at(0, 16));
        let mut rig = rig.unbind().bind();
        assert!(rig.info().read_mode.is_quad());
        rig.assert_reads(0, &data);
    }
}

#[test]
fn otp_mode_may_keep_wel_or_clear_it() {
    for (clears, factory_locked) in [(false, false), (false, true), (true, false), (true, true)] {
        let device = fm25q16().nor_variant(|chip| {
            (chip.otp_mode_clears_wel, chip.factory_locked) = (clears, factory_locked);
        });
        let mut rig = Rig::new(device, QUAD);
        let info = rig.info();
        assert_eq!(info.user_otp.is_none(), clears);
        assert_eq!(info.factory_otp.is_empty(), clears || !factory_locked);
        assert_eq!(info.proofs.of("otp") == Some(Verdict::Failed), clears);
        assert_eq!(rig.take_log().len(), usize::from(clears));
        exercise(&mut rig);
    }
}

#[test]
fn commands_that_do_not_apply_may_be_ignored_or_upset_the_chip() {
    for device in nors() {
        for upsets in [false, true] {
            let device = device.nor_variant(|chip| chip.stray_commands_upset = upsets);
            let mut rig = Rig::new(device, QUAD);
            assert_eq!(rig.take_log(), [""; 0]);
            rig.flash.power_down().unwrap();
            rig.socket().inject(Fault::FailBefore, 40);
            exercise(&mut rig);
            assert_eq!(rig.retries(), 1);
        }
    }
}

#[test]
fn an_erase_ends_under_constant_reads_however_long_it_needs_between_suspends() {
    for slow_resume in [false, true] {
        let mut rig = Rig::new(
            fm25q16().nor_variant(|chip| chip.slow_resume = slow_resume),
            QUAD,
        );
        let data = rig.fill(Span::at(0, 64));
        rig.fill(Span::at(BLOCK.start(), 64));
        rig.flash.begin_erase(BLOCK).unwrap();
        let (start, mut had_to_wait) = (rig.now(), false);
        while let Some(pause_us) = rig.flash.continue_erase().unwrap() {
            let due = rig.now() + micros(pause_us);
            while rig.now() < due {
                match rig.read(Span::at(0, 64)) {
                    Err(Error::Erasing) => {
                        had_to_wait = true;
                        rig.pass(due - rig.now());
                    }
                    read => assert_same(&read.unwrap(), &data),
                }
            }
        }
        assert_eq!((had_to_wait, rig.retries()), (slow_resume, 0));
        assert!(rig.now() - start < millis(5000));
        assert_same(&rig.cells(BLOCK), &blank(BLOCK.len()));
    }
}

#[test]
fn locking_the_otp_area_may_be_quick_or_slow() {
    for is_slow in [false, true] {
        let device = fm25q16().nor_variant(|chip| chip.slow_otp_lock = is_slow);
        let mut rig = Rig::new(device.punctual(), QUAD);
        let start = rig.now();
        rig.flash.lock_otp(Span::at(0, 512)).unwrap();
        assert_eq!(rig.now() - start > millis(100), is_slow);
        assert_eq!((rig.otp_locks(), rig.retries()), (Ok(vec![true]), 0));
    }
}

#[test]
fn times_may_vary_and_wel_may_fall_before_busy_or_after_it() {
    for device in nors() {
        for no_verify in [false, true] {
            let mut rig = Rig::new(device.rough().set(|set| set.no_verify = no_verify), QUAD);
            let (before, start) = (rig.counters().programs, rig.now());
            rig.fill(BLOCK);
            // On average such a chip takes 0.9 ms for a page. The driver must not wait for 1.5.
            assert!((rig.now() - start) / 256 < micros(1050));
            assert_eq!(rig.counters().programs - before, BLOCK.len() / 256);
            exercise(&mut rig);
            assert_eq!(rig.retries(), 0);
        }
    }
}

#[test]
fn s9_is_kept_whether_it_is_reserved_or_qe() {
    const S9: u16 = 1 << 9;
    for is_qe in [false, true] {
        let device = th25d().nor_variant(|chip| chip.s9_is_quad_enable = is_qe);
        let bench = Bench::new(device, QUAD);
        bench.set_register(S9);
        let mut rig = bench.bind();
        rig.flash.lock(Span::at(0, 64 * KIB)).unwrap();
        rig.flash.lock_otp(Span::at(0, 512)).unwrap();
        exercise(&mut rig);
        rig.power_cycle();
        assert_eq!(rig.register() & S9, S9);
    }
}
