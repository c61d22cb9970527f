// SPDX-License-Identifier: GPL-2.0

//! Telling a controller's real rate by how long its reads take.

use crate::check_eq;
use crate::driver::speedometer::Speedometer;
use crate::linux::prelude::*;

const LIMIT_HZ: u32 = 80_000_000;
/// 2,000 bytes on four lanes at the limit. Twenty such reads make a millisecond.
const AT_LIMIT_NS: u64 = 50_000;

/// The number of the first of a hundred reads that is found too fast.
fn first_complaint(mut elapsed_ns: impl FnMut(u64) -> u64) -> Option<u64> {
    let mut speedometer = Speedometer::new(LIMIT_HZ);
    (1..=100).find(|&number| speedometer.add(2000, 4, elapsed_ns(number)))
}

fn a_tenth_above_the_limit_shows_within_a_millisecond() -> Result {
    check_eq!(first_complaint(|_| 45_000), Some(20));
    Ok(())
}

fn a_controller_at_the_limit_is_never_accused() -> Result {
    check_eq!(first_complaint(|_| AT_LIMIT_NS), None);
    check_eq!(first_complaint(|_| u64::MAX), None);
    // With a timer that ticks about every 33 us, many reads seem a third shorter than they are.
    let coarse = |number: u64| (number * AT_LIMIT_NS) & !0x7fff;
    check_eq!(first_complaint(|n| coarse(n) - coarse(n - 1)), None);
    Ok(())
}

fn one_slow_read_does_not_excuse_the_later_ones() -> Result {
    let elapsed_ns = |number| if number == 1 { 1_000_000_000 } else { 25_000 };
    check_eq!(first_complaint(elapsed_ns), Some(40));
    Ok(())
}

crate::kunit_suite!(
    "spiflash_speedometer",
    [
        a_tenth_above_the_limit_shows_within_a_millisecond,
        a_controller_at_the_limit_is_never_accused,
        one_slow_read_does_not_excuse_the_later_ones,
    ]
);
