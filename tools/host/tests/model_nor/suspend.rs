// SPDX-License-Identifier: GPL-2.0

//! Suspend and resume.

use crate::bench::*;

/// The parts, with their suspend latency and typical sector erase time in microseconds.
const SUSPENDING: [(Part, u32, u32); 2] = [(Fm25q16, 20, 40_000), (Th25d40la, 30, 10_000)];
const SECTOR: u32 = 0x1000;

/// A chip with [`SAMPLE`] at 0 and in [`SECTOR`], 1 ms into the erase of that.
fn erasing(part: Part) -> Bench {
    let mut bench = Bench::sampled(part);
    bench.program(SECTOR, &SAMPLE);
    bench.start(&at(0x20, SECTOR));
    bench.now += millis(1);
    bench
}

fn suspend(bench: &mut Bench) {
    bench.send(&[0x75]);
    bench.now += micros(30);
}

#[test]
fn an_erase_stops_after_the_latency_and_goes_on_where_it_was() {
    for (part, latency, erase_time) in SUSPENDING {
        let mut bench = erasing(part);
        bench.send(&[0x75]);
        bench.busy_for(micros(latency));
        bench.wait();
        assert!(!bench.is_ready_for_boot_rom());
        assert_eq!(bench.read(0, 4), SAMPLE);
        bench.send(&[0x7a]);
        bench.busy_for(micros(erase_time - 1_000));
        assert_eq!(bench.read(SECTOR, 4), BLANK);
    }
}

#[test]
fn no_read_during_the_latency() {
    for (part, ..) in SUSPENDING {
        let mut bench = erasing(part);
        bench.send(&[0x75]);
        assert_eq!(bench.read(0, 4), BLANK);
        bench.violated("while busy");
        bench.send(&[0x7a]);
        bench.violated("while busy");
    }
}

#[test]
fn the_sector_being_erased_is_out_of_bounds() {
    for (part, ..) in SUSPENDING {
        let mut bench = erasing(part);
        suspend(&mut bench);
        assert_eq!(bench.read(SECTOR - 4, 4), BLANK);
        let reply = bench.read(SECTOR - 4, 4 + 4096 + 4);
        bench.violated("read of the cells");
        assert_eq!([&reply[..4], &reply[4100..]], [BLANK; 2]);
        assert!(reply[4..8] != BLANK && reply[4..8] != SAMPLE);
        bench.program(SECTOR + 256, &SAMPLE);
        bench.violated("program of the cells");
    }
}

#[test]
fn a_program_may_run_inside_an_erase_suspend_and_nothing_else() {
    for (part, ..) in SUSPENDING {
        let mut bench = erasing(part);
        suspend(&mut bench);
        for command in [at(0x20, 0), vec![0xc7], vec![0x01, 0], vec![0xb9]] {
            bench.start(&command);
            bench.violated("while suspended");
        }
        bench.start(&with_data(0x02, 4, &SAMPLE));
        bench.send(&[0x75]);
        bench.violated("cannot be suspended");
        bench.send(&[0x7a]);
        bench.violated("while busy");
        bench.wait();
        bench.send(&[0x7a]);
        bench.wait();
        assert_eq!(bench.read(0, 8), [SAMPLE; 2].concat());
        assert_eq!(bench.read(SECTOR, 4), BLANK);
    }
}

#[test]
fn what_cannot_be_suspended() {
    let rows = [
        (Fm25q16, vec![0xc7]),
        (Fm25q16, with_data(0x02, 0, &SAMPLE)),
        (Th25d40la, vec![0xc7]),
        (Th25d40la, vec![0x01, 0]),
        (Th25d40la, at(0x44, 0x1000)),
        (Th25d40la, with_data(0x42, 0x1000, &SAMPLE)),
    ];
    for (part, command) in rows {
        let mut bench = Bench::new(part);
        bench.start(&command);
        suspend(&mut bench);
        bench.violated("cannot be suspended");
        assert_eq!(bench.status(), WIP | WEL);
    }
}

#[test]
fn th25d_suspend_bits_either_way_round() {
    for (swapped, erase_bit, program_bit) in [(false, 0x8000, 0x0400), (true, 0x0400, 0x8000)] {
        let rows = [
            (at(0x81, 0), erase_bit, [0x80, 0x30]),
            (with_data(0x02, 0, &SAMPLE), program_bit, [0xb0, 0x7a]),
        ];
        for (command, bit, [suspend, resume]) in rows {
            let mut bench = Bench::with(Th25d40la, |options| options.swap_suspend_bits = swapped);
            bench.start(&command);
            bench.send(&[suspend]);
            assert_eq!(bench.both_statuses(), (WIP | WEL).into());
            bench.wait();
            assert_eq!(bench.both_statuses(), bit);
            bench.send(&[resume]);
            assert_eq!(bench.both_statuses(), (WIP | WEL).into());
        }
    }
}

#[test]
fn a_suspended_program_bars_its_page_and_write_enable() {
    let mut bench = Bench::sampled(Th25d40la);
    bench.start(&with_data(0x02, 256, &SAMPLE));
    suspend(&mut bench);
    assert_eq!(bench.read(0, 256)[..4], SAMPLE);
    bench.read(511, 1);
    bench.violated("read of the cells");
    bench.send(&[0x06]);
    bench.violated("while suspended");
}

#[test]
fn short_runs_make_no_progress() {
    let program = with_data(0x02, 0, &SAMPLE);
    let rows = [
        (Fm25q16, at(0x20, 0), 200),
        (Th25d40la, at(0x20, 0), 200),
        (Th25d40la, program, 100),
    ];
    for (part, command, enough_us) in rows {
        for run_us in [enough_us - 1, enough_us] {
            let mut bench = Bench::new(part);
            bench.start(&command);
            let finished = (0..1_000).any(|_| {
                bench.now += micros(run_us);
                suspend(&mut bench);
                let finished = bench.is_ready_for_boot_rom();
                if !finished {
                    bench.send(&[0x7a]);
                }
                finished
            });
            assert_eq!(finished, run_us == enough_us);
        }
    }
}

#[test]
fn th25d_needs_300_ns_from_resume_to_suspend() {
    let mut bench = erasing(Th25d40la);
    suspend(&mut bench);
    bench.send(&[0x7a]);
    bench.now += 299;
    suspend(&mut bench);
    bench.violated("too soon after resume");
    assert_eq!(bench.status(), WIP | WEL);
}

#[test]
fn a_suspend_at_the_very_end_suspends_nothing() {
    for (part, _, erase_time) in SUSPENDING {
        for late_us in [erase_time - 10, erase_time + 10] {
            let mut bench = erasing(part);
            bench.now += micros(late_us - 1_000);
            suspend(&mut bench);
            assert_eq!(bench.both_statuses(), 0);
            assert_eq!(bench.read(SECTOR, 4), BLANK);
        }
    }
}

#[test]
fn only_the_fm25q16_may_be_resumed_blindly() {
    let mut bench = erasing(Fm25q16);
    bench.send(&[0x7a]);
    bench.wait();
    bench.send(&[0x7a]);
    assert_eq!(bench.status(), 0);

    let mut bench = Bench::new(Th25d40la);
    bench.send(&[0x7a]);
    bench.violated("nothing suspended");
}
