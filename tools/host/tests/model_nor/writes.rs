// SPDX-License-Identifier: GPL-2.0

//! Programs, erases and their busy times.

use crate::bench::*;

#[test]
fn a_program_only_clears_bits() {
    for part in PARTS {
        let mut bench = Bench::sampled(part);
        bench.program(1, &[0x0f, 0xf0]);
        assert_eq!(bench.read(0, 5), [0x12, 0x04, 0x50, 0x78, 0xff]);
    }
}

#[test]
fn wide_programs() {
    let modes = [
        (Bench::quad(), 0x32, One, Four),
        (Bench::quad(), 0x38, Four, Four),
        (Bench::new(Th25d40la), 0xa2, One, Two),
    ];
    for (mut bench, opcode, address_lanes, data_lanes) in modes {
        bench.send(&[0x06]);
        let address = out(address_lanes, &[1, 2, 3]);
        bench.run(&mut [out(One, &[opcode]), address, out(data_lanes, &SAMPLE)]);
        bench.wait();
        assert_eq!(bench.read(0x01_0203, 4), SAMPLE);
    }
}

#[test]
fn a_program_wraps_in_its_page_and_keeps_the_last_256_bytes() {
    let mut bench = Bench::new(Ft25h04);
    bench.program(0xfe, &SAMPLE);
    bench.violated("wraps");
    assert_eq!(bench.read(0xfe, 4), [0x12, 0x34, 0xff, 0xff]);
    assert_eq!(bench.read(0, 2), [0x56, 0x78]);

    bench.program(0x100, &[&[0; 256][..], &SAMPLE].concat());
    bench.violated("wraps");
    assert_eq!(bench.read(0x100, 5), [0x12, 0x34, 0x56, 0x78, 0]);
}

#[test]
fn writes_need_wel() {
    for part in PARTS {
        let mut bench = Bench::sampled(part);
        for command in [
            with_data(0x02, 0, &[0]),
            at(0x20, 0),
            vec![0xc7],
            vec![0x01, 0x1c],
        ] {
            bench.start(&[0x04]);
            bench.send(&command);
            bench.violated("without WEL");
            assert_eq!((bench.status(), bench.read(0, 4)), (0, SAMPLE.to_vec()));
        }
    }
}

#[test]
fn chip_select_must_rise_right_after_the_last_bit() {
    let mut bench = Bench::sampled(Ft25h04);
    bench.run(&mut [Phase::new(One, Data::Dummy(7))]);
    bench.violated("wrong clock");
    bench.send(&[0x06]);
    let cases = [
        (with_data(0x02, 0, &[0]), 3),
        (at(0x02, 0), 0),
        (at(0x20, 0), 8),
        (vec![0x20, 0, 0], 0),
        (vec![0xc7], 1),
        (vec![0x01], 0),
        (vec![0x01, 0x1c, 0], 0),
    ];
    for (bytes, clocks) in cases {
        bench.run(&mut [out(One, &bytes), Phase::new(One, Data::Dummy(clocks))]);
        bench.violated("wrong clock");
        assert_eq!((bench.status(), bench.read(0, 4)), (WEL, SAMPLE.to_vec()));
    }
}

#[test]
fn an_erase_covers_exactly_its_unit() {
    let units = [
        (0x20, 4 * KIB),
        (0xd8, 64 * KIB),
        (0x52, 32 * KIB),
        (0x81, 256),
    ];
    for (part, count) in PARTS.into_iter().zip([3, 2, 2, 4]) {
        for &(opcode, size) in &units[..count] {
            let mut bench = Bench::new(part);
            for address in [size - 1, size, 2 * size - 1, 2 * size] {
                bench.program(address, &[0]);
            }
            bench.complete(&at(opcode, size + size / 2 + 1));
            assert_eq!(bench.read(size - 1, 2), [0, 0xff]);
            assert_eq!(bench.read(2 * size - 1, 2), [0xff, 0]);
        }
    }
}

#[test]
fn chip_erase_has_two_opcodes() {
    for (part, opcode) in PARTS
        .into_iter()
        .flat_map(|part| [(part, 0x60), (part, 0xc7)])
    {
        let mut bench = Bench::sampled(part);
        let size = bench.socket.chip.size();
        bench.program(size - 1, &[0]);
        bench.complete(&[opcode]);
        assert_eq!(zero_bits(&bench.read(0, size as usize)), 0);
    }
}

#[test]
fn busy_times_follow_the_ac_tables() {
    let page = || with_data(0x02, 0, &[0; 256]);
    let rows = [
        (Fm25q16, vec![0x01, 0], 10_000, 15_000),
        (Fm25q16, with_data(0x02, 0, &[0]), 10, 150),
        (Fm25q16, page(), 1_500, 5_000),
        (Fm25q16, at(0x20, 0), 40_000, 300_000),
        (Fm25q16, at(0x52, 0), 200_000, 1_000_000),
        (Fm25q16, at(0xd8, 0), 300_000, 1_500_000),
        (Fm25q16, vec![0xc7], 8_000_000, 50_000_000),
        (Ft25h04, vec![0x01, 0], 100_000, 200_000),
        (Ft25h04, page(), 1_500, 5_000),
        (Ft25h04, at(0x20, 0), 120_000, 300_000),
        (Ft25h04, at(0xd8, 0), 800_000, 1_500_000),
        (Ft25h04, vec![0xc7], 6_000_000, 10_000_000),
        (Ft25h02, vec![0xc7], 3_000_000, 5_000_000),
        (Th25d40la, vec![0x01, 0], 8_000, 12_000),
        (Th25d40la, page(), 1_300, 1_600),
        (Th25d40la, with_data(0x42, 0x1000, &[0]), 1_300, 1_600),
    ];
    let th25d_erases = [0x81, 0x20, 0x52, 0xd8, 0x44].map(|opcode| at(opcode, 0x1000));
    let th25d_erases = th25d_erases.into_iter().chain([vec![0xc7]]);
    let th25d_erases = th25d_erases.map(|command| (Th25d40la, command, 10_000, 12_000));
    for (part, command, typical_us, max_us) in rows.into_iter().chain(th25d_erases) {
        let mut bench = Bench::new(part);
        for (timing, time) in [(Timing::Typical, typical_us), (Timing::Max, max_us)] {
            bench.socket.env.timing = timing;
            bench.start(&command);
            bench.busy_for(micros(time));
        }
    }
}

#[test]
fn a_busy_chip_ignores_commands() {
    for part in PARTS {
        let mut bench = Bench::sampled(part);
        bench.start(&at(0x20, 0x1000));
        assert!(!bench.is_ready_for_boot_rom());
        for command in [at(0x03, 0), vec![0x9f], vec![0x04], at(0x20, 0)] {
            assert_eq!(bench.ask(&command, 4), BLANK);
            bench.violated("while busy");
        }
        bench.send(&[0xff, 0xff]);
        assert_eq!(bench.status(), WIP | WEL);
        bench.wait();
        assert!(bench.is_ready_for_boot_rom());
        assert_eq!(bench.read(0, 4), SAMPLE);
    }
}

#[test]
fn a_long_status_read_sees_the_end() {
    for (opcode, busy) in [(0x05, WIP | WEL), (0x25, 0xff)] {
        let mut bench = Bench::new(Th25d40la);
        bench.start(&at(0x20, 0));
        bench.now += millis(10) - micros(2);
        let reply = bench.ask(&[opcode], 10);
        assert_eq!((reply[0], reply[3], reply[9]), (busy, busy, 0));
        assert_eq!(bench.socket.counters().status_polls, 1);
    }
}
