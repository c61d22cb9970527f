// SPDX-License-Identifier: GPL-2.0

//! The settings that follow captures of real chips.

use crate::bench::*;
use spiflash_host::models::nor::WelFalls;

/// How many microseconds `command` takes in each of many runs, in ascending order.
fn measured_times(command: &[u8]) -> Vec<u64> {
    let mut bench = Bench::with(Fm25q16, |chip| chip.roughness.measured_times = true);
    let time = |_| {
        bench.start(command);
        let start = bench.now;
        while bench.status() & WIP != 0 {
            bench.now += (bench.now - start) / 200;
        }
        (bench.now - start) / micros(1)
    };
    let mut times: Vec<_> = (0..201).map(time).collect();
    times.sort_unstable();
    times
}

#[test]
fn measured_times_spread_over_what_was_captured() {
    for (command, least, median, most) in [
        (with_data(0x02, 0, &[0; 32]), 22..60, 108..124, 130..138),
        (
            with_data(0x02, 0, &[0; 256]),
            180..480,
            860..990,
            1050..1090,
        ),
        (at(0x20, 0), 14_800..16_000, 18_000..21_000, 23_000..24_200),
        (
            at(0xd8, 0),
            111_000..115_000,
            135_000..155_000,
            175_000..181_000,
        ),
        (vec![0x01, 0, 0], 2300..2400, 2500..2750, 2900..2920),
    ] {
        let times = measured_times(&command);
        let found = [times[0], times[100], times[200]];
        let mut pairs = [least, median, most].into_iter().zip(found);
        assert!(
            pairs.all(|(right, found)| right.contains(&found)),
            "{found:?}"
        );
    }
}

/// The values that the status goes through in one program.
fn statuses(bench: &mut Bench) -> Vec<u8> {
    bench.start(&with_data(0x02, 0, &SAMPLE));
    let mut seen: Vec<u8> = (0..3000).map(|_| bench.status()).collect();
    seen.dedup();
    seen
}

#[test]
fn wel_falls_with_busy_before_it_or_after_it() {
    for (wel_falls, expected) in [
        (WelFalls::Together, &[&[3, 0][..]][..]),
        (WelFalls::Early, &[&[3, 1, 0]]),
        (WelFalls::Late, &[&[3, 2, 0]]),
        (WelFalls::Either, &[&[3, 1, 0], &[3, 2, 0]]),
    ] {
        for part in PARTS {
            let mut bench = Bench::with(part, |chip| chip.roughness.wel_falls = wel_falls);
            let mut seen: Vec<_> = (0..10).map(|_| statuses(&mut bench)).collect();
            seen.sort();
            seen.dedup();
            assert_eq!(seen, expected);
        }
    }
}

#[test]
fn a_write_enable_is_lost_if_wel_has_yet_to_fall() {
    let mut bench = Bench::with(Fm25q16, |chip| chip.roughness.wel_falls = WelFalls::Late);
    bench.start(&with_data(0x02, 0, &SAMPLE));
    while bench.status() & WIP != 0 {}
    bench.send(&[0x06]);
    bench.now += micros(5);
    assert_eq!(bench.status(), 0);
    bench.send(&[0x06]);
    bench.wait();
    assert_eq!(bench.status(), WEL);
}
