// SPDX-License-Identifier: GPL-2.0

//! A chip that shows ready before it is.

use crate::bench::*;
use spiflash_host::models::{nand::TooEarly, Among};

#[test]
fn a_page_read_shows_ready_once_with_a_stale_cache() {
    let mut bench = Bench::unlocked();
    bench.program(0, &pattern(0));
    bench.program(1, &pattern(1));
    let second_read = TooEarly::Once(2, Among::Reads);
    bench.socket.chip.ready_too_early(second_read);
    assert_eq!(bench.read(0), (0, pattern(0)));

    bench.row_command(PAGE_READ, 1);
    assert_eq!(bench.get(STATUS), 0);
    assert_eq!(bench.cache(0, 16), pattern(0)[..16]);
    assert_eq!(bench.get(STATUS), OIP);
    bench.wait();
    assert_eq!(bench.cache(0, USER), pattern(1));
    assert_eq!(bench.read(0), (0, pattern(0)));
    assert_eq!(bench.socket.counters().faults, 1);
}

#[test]
fn a_failure_is_not_shown_yet_and_commands_are_lost() {
    for (opcode, failed) in [(EXECUTE, P_FAIL), (ERASE, E_FAIL)] {
        let mut bench = Bench::unlocked();
        bench.socket.chip.kill_block(0).unwrap();
        let always = TooEarly::Always(Among::All);
        bench.socket.chip.ready_too_early(always);
        for _ in 0..2 {
            bench.start(opcode, 0);
            assert_eq!(bench.get(STATUS), WEL);
            bench.set(PROTECTION, 0x38);
            assert_eq!(bench.get(STATUS), WEL | OIP);
            assert_eq!([bench.get(STATUS), bench.get(STATUS)], [WEL, WEL | OIP]);
            bench.now += spiflash_host::models::millis(50);
            assert_eq!(bench.get(STATUS), failed);
            assert_eq!(bench.get(PROTECTION), 0);
        }
    }
}

#[test]
fn a_host_that_was_not_misled_is_still_to_blame() {
    let mut bench = Bench::unlocked();
    let always = TooEarly::Always(Among::All);
    bench.socket.chip.ready_too_early(always);
    bench.row_command(PAGE_READ, 0);
    bench.cache(0, 1);
    bench.expect_violation("command while busy");
}
