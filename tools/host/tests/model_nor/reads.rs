// SPDX-License-Identifier: GPL-2.0

//! Read commands, their framing, and continuous-read mode.

use crate::bench::*;

fn dual_io(bench: &mut Bench, opcode: &[u8], mode: u8) -> Vec<u8> {
    bench.ask_wide(opcode, (Two, &[0, 0, 0, mode]), 0, (Two, 4))
}

fn quad_io(bench: &mut Bench, opcode: &[u8], mode: u8) -> Vec<u8> {
    bench.ask_wide(opcode, (Four, &[0, 0, 0, mode]), 4, (Four, 4))
}

#[test]
fn every_mode_reads_the_same() {
    for part in PARTS {
        let mut bench = Bench::sampled(part);
        assert_eq!(bench.read(0, 4), SAMPLE);
        assert_eq!(bench.fast(0x0b, 0, 4), SAMPLE);
    }
    let mut fm25q16 = Bench::quad();
    assert_eq!(dual_io(&mut fm25q16, &[0xbb], 0), SAMPLE);
    assert_eq!(quad_io(&mut fm25q16, &[0xeb], 0), SAMPLE);
    let mut th25d = Bench::sampled(Th25d40la);
    assert_eq!(dual_io(&mut th25d, &[0xbb], 0), SAMPLE);
    assert_eq!(
        th25d.ask_wide(&at(0x3b, 0), (One, &[]), 8, (Two, 4)),
        SAMPLE
    );
}

#[test]
fn a_read_crosses_blank_and_written_sectors() {
    let mut bench = Bench::sampled(Ft25h02);
    bench.program(0x2000, &SAMPLE);
    let expected = [&SAMPLE[1..], &[0xff; 0x1ffc], &SAMPLE].concat();
    assert_eq!(bench.read(1, expected.len()), expected);
}

#[test]
fn only_the_th25d_may_read_past_the_end() {
    for part in PARTS {
        let mut bench = Bench::sampled(part);
        let size = bench.socket.chip.size();
        assert_eq!(bench.read(size - 4, 4), BLANK);
        assert_eq!(bench.read(size - 4, 8), [BLANK, SAMPLE].concat());
        if part != Th25d40la {
            bench.violated("past the last address");
        }
        assert_eq!(bench.read(size, 4), SAMPLE);
        bench.violated("address beyond");
    }
}

#[test]
fn clock_limits() {
    for (part, (slow, fast)) in PARTS
        .into_iter()
        .zip([(50, 85), (40, 120), (40, 120), (35, 85)])
    {
        let mut bench = Bench::new(part);
        let fast_read = with_data(0x0b, 0, &[0]);
        for (command, mhz) in [(at(0x03, 0), slow), (fast_read, fast), (vec![0x05], fast)] {
            bench.hz = mhz * 1_000_000;
            bench.ask(&command, 1);
            bench.hz += 1;
            bench.ask(&command, 1);
            bench.violated("clock above");
        }
    }
}

#[test]
fn wrong_dummy_clocks_shift_the_data() {
    let mut bench = Bench::quad();
    let mut quad_io = |clocks| bench.ask_wide(&[0xeb], (Four, &[0; 4]), clocks, (Four, 3));
    assert_eq!(quad_io(6), SAMPLE[1..]);
    bench.violated("dummy clocks");
    assert_eq!(
        bench.ask_wide(&at(0x0b, 0), (One, &[]), 4, (One, 2)),
        [0xf1, 0x23]
    );
    bench.violated("dummy clocks");
    assert_eq!(bench.ask(&at(0x0b, 0), 1), [0xff]);
    bench.violated("dummy clocks");
}

#[test]
fn wrong_lanes_garble_the_data() {
    let mut bench = Bench::sampled(Th25d40la);
    assert_ne!(bench.fast(0x3b, 0, 4), SAMPLE);
    bench.violated("wrong lanes");
}

#[test]
fn quad_commands_need_qe() {
    let mut bench = Bench::sampled(Fm25q16);
    assert_eq!(quad_io(&mut bench, &[0xeb], 0), BLANK);
    bench.violated("without QE");
    for opcode in [0x32, 0x38, 0xdf] {
        bench.start(&with_data(opcode, 0, &[0]));
        bench.violated("without QE");
    }
}

#[test]
fn the_fm25s16_takes_qe_and_still_reads_nothing_wide() {
    let mut bench = Bench::with(Fm25q16, |options| options.single_lane = true);
    bench.program(0, &SAMPLE);
    bench.set_status(0x0200);
    assert_eq!(bench.status_high(), 0x02);
    assert_eq!(quad_io(&mut bench, &[0xeb], 0), BLANK);
    bench.violated("unknown opcode");
}

#[test]
fn mode_bytes_that_leave_the_opcode_out() {
    for (part, mask, value) in [(Fm25q16, 0xf0, 0xa0), (Th25d40la, 0x30, 0x20)] {
        let mut bench = Bench::sampled(part);
        for mode in 0..=u8::MAX {
            dual_io(&mut bench, &[0xbb], mode);
            assert_eq!(bench.is_ready_for_boot_rom(), mode & mask != value);
            if mode & mask == value {
                assert_eq!(dual_io(&mut bench, &[], mode), SAMPLE);
                assert_eq!(dual_io(&mut bench, &[], 0), SAMPLE);
            }
        }
    }
}

#[test]
fn an_opcode_in_continuous_mode_is_taken_for_an_address() {
    let mut bench = Bench::sampled(Th25d40la);
    dual_io(&mut bench, &[0xbb], 0xa0);
    bench.send(&[0x06]);
    bench.violated("continuous-read mode");
    bench.send(&[0xff, 0xff]);
    assert_eq!(bench.status(), 0);
}

#[test]
fn mode_reset_takes_8_clocks_after_quad_and_16_after_dual() {
    let mut bench = Bench::quad();
    for reset in [&[0xff][..], &[0xff, 0xff]] {
        quad_io(&mut bench, &[0xeb], 0xa5);
        assert_eq!(quad_io(&mut bench, &[], 0xa5), SAMPLE);
        bench.send(reset);
        assert!(bench.is_ready_for_boot_rom());
    }
    dual_io(&mut bench, &[0xbb], 0xa5);
    bench.send(&[0xff]);
    assert!(!bench.is_ready_for_boot_rom());
    bench.send(&[0xff, 0xff]);
    assert_eq!(bench.read(0, 4), SAMPLE);
    bench.send(&[0xff; 3]);
    bench.violated("wrong clock");
}
