// SPDX-License-Identifier: GPL-2.0

//! Programs and erases, and their rules.

use spiflash_host::models::{Chip, Refusal};

use crate::bench::*;

const LAST_ROW: u32 = 0x1ffff;

#[test]
fn rows_have_17_bits_after_7_dummies() {
    let mut bench = Bench::unlocked();
    bench.program(0xff_ffff, &pattern(1));
    assert_eq!(bench.read(LAST_ROW), (0, pattern(1)));
    assert_eq!(bench.read(LAST_ROW >> 1), erased());
    assert_eq!(bench.socket.chip.size(), 256 << 20);
}

#[test]
fn erase_takes_one_whole_block() {
    let mut bench = Bench::unlocked();
    for row in [63, 64, 127, 128] {
        bench.program(row, &pattern(row.into()));
    }
    assert_eq!(bench.erase(100), 0);
    assert_eq!(bench.read(63), (0, pattern(63)));
    assert_eq!(bench.read_raw(64), BLANK);
    assert_eq!(bench.read_raw(127), BLANK);
    assert_eq!(bench.read(128), (0, pattern(128)));
}

#[test]
fn programs_only_clear_bits() {
    let mut bench = Bench::unlocked();
    bench.program_raw(0, &[0x3c; PAGE]);
    bench.program_raw(0, &[0x0f; PAGE]);
    assert_eq!(bench.read_raw(0), [0x0c; PAGE]);
}

#[test]
fn each_program_and_erase_needs_wel() {
    let mut bench = Bench::unlocked();
    bench.program(0, &pattern(2));
    bench.row_command(EXECUTE, 1);
    bench.expect_violation("program or erase without WEL");
    bench.send(&[WRITE_ENABLE]);
    bench.send(&[0x04]);
    bench.row_command(ERASE, 0);
    bench.expect_violation("program or erase without WEL");
    assert_eq!(bench.get(STATUS), 0);
    assert_eq!(bench.read(0), (0, pattern(2)));
    assert_eq!(bench.read(1), erased());
}

#[test]
fn a_page_takes_four_programs() {
    let mut bench = Bench::unlocked();
    for row in [0, 1] {
        for step in 0..4 {
            assert_eq!(bench.program_at(row, step * 512, &[0x55; 512]), 0);
        }
        assert_eq!(bench.fetch(row), 0);
        assert_eq!(bench.cache(0, MAIN), [0x55; MAIN]);
    }
    bench.program(1, &[]);
    bench.expect_violation("more than four programs of a page");
}

#[test]
fn pages_go_in_ascending_order_until_the_erase() {
    let mut bench = Bench::unlocked();
    for row in [65, 3, 10] {
        bench.program(row, &[0]);
    }
    bench.program(9, &[0]);
    bench.expect_violation("page programmed out of order");
    bench.erase(0);
    bench.program(0, &[0]);
}

#[test]
fn peek_sees_the_outcome_of_an_operation_under_way() {
    let mut bench = Bench::unlocked();
    let peek = |bench: &Bench, offset| {
        let mut bytes = [0; 3];
        bench.socket.chip.peek(offset, &mut bytes).map(|()| bytes)
    };
    bench.load(0, &[1, 2]);
    bench.start(EXECUTE, 1);
    assert_eq!(peek(&bench, 2047), Ok([0xff, 1, 2]));
    bench.wait();
    bench.fetch(0);
    assert_eq!(peek(&bench, 2047), Ok([0xff, 1, 2]));
    bench.start(ERASE, 0);
    assert_eq!(peek(&bench, 2047), Ok([0xff; 3]));
    assert_eq!(peek(&bench, (256 << 20) - 2), Err(Refusal::OutOfRange));
}
