// SPDX-License-Identifier: GPL-2.0

//! How often a busy chip is polled, and how soon after its end the driver goes on.

use crate::support::*;

/// About what a page takes on the wire.
const TRANSFER_TIME: Nanos = micros(60);

/// The status polls and the time that `work` takes.
fn cost(rig: &mut Rig, work: impl FnOnce(&mut Rig)) -> (u32, Nanos) {
    let (polls, start) = (rig.counters().status_polls, rig.now());
    work(rig);
    (rig.counters().status_polls - polls, rig.now() - start)
}

#[test]
fn a_block_erase_takes_at_most_fifty_polls_or_one_in_nine_milliseconds() {
    for device in devices() {
        for timing in [Timing::Typical, Timing::Max, Timing::Quick] {
            let mut rig = Rig::new(device, QUAD);
            rig.socket().env.timing = timing;
            for size in rig
                .info()
                .erase_sizes
                .iter()
                .filter(|&size| size >= 4 * KIB)
            {
                if rig.info().ecc.is_none() || device.family() == Family::Nand {
                    let erase = |rig: &mut Rig| rig.erase(Span::at(0, size)).unwrap();
                    let (polls, time) = cost(&mut rig, erase);
                    // A NOR is polled that often so that a dip in its supply shows.
                    let most = match (device.family(), timing) {
                        (Family::Nor, Timing::Max) => 55 + time / millis(9),
                        (Family::Nor, _) => 50.max(15 + time / millis(9)),
                        (_, Timing::Max) => 65,
                        _ => 50,
                    };
                    assert!(
                        u64::from(polls) <= most,
                        "{polls} polls for {size} bytes, {timing:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_program_is_slept_through_and_not_overslept() {
    let typical_and_max_us = [
        (fm25ls02bi3(), 400, 1000),
        (fm25q16().punctual(), 1500, 5000),
        (ft25h04().punctual(), 1500, 5000),
        (th25d().punctual(), 1300, 1600),
        (nx25f011b(), 5000, 10_000),
    ];
    for (device, typical_us, max_us) in typical_and_max_us {
        for (timing, busy_us, most_polls) in [
            (Timing::Typical, typical_us, 6),
            (Timing::Quick, typical_us * 6 / 10, 6),
            (Timing::Max, max_us, 35),
        ] {
            let mut rig = Rig::new(device, QUAD);
            rig.socket().env.timing = timing;
            let len = 32 * rig.info().page_size;
            // The driver learns the chip's pace from these.
            rig.fill(Span::at(0, len));
            let (polls, time) = cost(&mut rig, |rig| drop(rig.fill(Span::at(len, len))));
            assert!(polls <= 32 * most_polls, "{polls} polls, {timing:?}");
            assert!(
                time <= 32 * (micros(busy_us) * 9 / 8 + TRANSFER_TIME),
                "{time} ns, {timing:?}"
            );
        }
    }
}

/// A NAND whose pace the driver has learnt, and the time that erasing its first block takes.
fn nand_and_erase_time() -> (Rig, Nanos) {
    let mut rig = Rig::new(fm25ls02bi3(), QUAD);
    for _ in 0..20 {
        erase_time(&mut rig);
    }
    let time = erase_time(&mut rig);
    (rig, time)
}

fn erase_time(rig: &mut Rig) -> Nanos {
    cost(rig, |rig| rig.erase(rig.block(0)).unwrap()).1
}

#[test]
fn one_late_poll_slows_later_operations_by_two_percent_at_most() {
    for late_poll in 0..4 {
        for late_us in [100, 200, 1000, 20_000] {
            let (mut rig, usual) = nand_and_erase_time();
            let mut oversleeps = vec![0; late_poll];
            oversleeps.push(micros(late_us));
            rig.world().oversleeps = oversleeps.into();
            erase_time(&mut rig);
            rig.world().oversleeps.clear();
            for _ in 0..8 {
                let time = erase_time(&mut rig);
                assert!(
                    time <= usual + usual / 48,
                    "{time} ns after poll {late_poll} came {late_us} µs late"
                );
            }
        }
    }
}

#[test]
fn a_slow_chips_pace_is_learnt() {
    let (mut rig, _) = nand_and_erase_time();
    rig.socket().env.timing = Timing::Max;
    for _ in 0..30 {
        erase_time(&mut rig);
    }
    for _ in 0..8 {
        let time = erase_time(&mut rig);
        assert!(time <= micros(10_100), "{time} ns");
    }
    rig.socket().env.timing = Timing::Typical;
    let times: Vec<Nanos> = (0..12).map(|_| erase_time(&mut rig)).collect();
    assert!(times[11] <= micros(4100), "{times:?}");
}

#[test]
fn a_controller_that_can_poll_is_left_to_it() {
    let own_polls = |board| {
        let mut rig = Rig::new(fm25ls02bi3(), board);
        rig.socket().env.timing = Timing::Max;
        rig.take_transfers();
        rig.erase(rig.block(0)).unwrap();
        rig.take_opcodes(&[0x0f]).len()
    };
    assert!(own_polls(OFFLOADING) + 10 < own_polls(QUAD));
}

#[test]
fn once_the_pace_is_learnt_a_slow_bus_delays_nothing_but_its_transfers() {
    for cost_us in [0, 10, 30] {
        for (timing, busy_us) in [
            (Timing::Typical, 400),
            (Timing::Quick, 240),
            (Timing::Max, 1000),
        ] {
            let mut rig = Rig::new(fm25ls02bi3(), QUAD);
            rig.world().transfer_cost = micros(cost_us);
            rig.socket().env.timing = timing;
            rig.fill(rig.block(0));
            rig.flash.is_bad(NAND_BLOCK).unwrap();
            let (polls, time) = cost(&mut rig, |rig| drop(rig.fill(rig.block(1))));
            // The poll that sees the start, the one that finds the end, and the one that shows WEL.
            assert!(
                polls <= 64 * 7 / 2,
                "{polls} polls, {timing:?}, {cost_us} µs"
            );
            let page_time = micros(busy_us + 4 * cost_us + 2) + TRANSFER_TIME;
            assert!(
                time <= 64 * page_time,
                "{time} ns, {timing:?}, {cost_us} µs"
            );
        }
    }
}

#[test]
fn a_page_read_on_a_slow_bus_takes_one_poll_and_one_to_confirm_it() {
    let mut rig = Rig::new(fm25ls02bi3(), QUAD);
    rig.world().transfer_cost = micros(10);
    let data = rig.fill(rig.block(0));
    rig.assert_reads(0, &data);
    let (polls, _) = cost(&mut rig, |rig| rig.assert_reads(0, &data));
    // A few runs look early, in case the chip has become quicker.
    assert!(polls <= 64 * 9 / 4, "{polls} polls");
}

#[test]
fn short_programs_on_silicon_are_not_waited_for_as_long_as_pages() {
    let mut rig = Rig::new(fm25q16().rough(), QUAD);
    let (mut offset, mut bytes_us) = (0, 0);
    let (_, time) = cost(&mut rig, |rig| {
        for len in [256, 68, 12, 128, 32].repeat(40) {
            rig.fill(Span::at(offset, len));
            offset += 256;
            // The longest that has been captured.
            bytes_us += len * 1500 / 256 * 72 / 100;
        }
    });
    assert!(time < micros(bytes_us), "{time} ns for {bytes_us} µs");
}
