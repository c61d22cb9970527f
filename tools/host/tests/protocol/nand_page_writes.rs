// SPDX-License-Identifier: GPL-2.0

//! A run of NAND writes of one page each, in which WEL is checked only after the command.

use crate::nand::write;
use crate::nand_trouble::{pages, ready_nand};
use crate::support::*;
use spiflash_host::models::{nand::TooEarly, Among, Mishap};
use std::cell::Cell;

const WITHOUT_WEL: [&str; 1] = ["program or erase without WEL"];

thread_local!(static LOSES_NEXT: Cell<bool> = const { Cell::new(false) });

/// Loses one Write Enable on request.
const LOSING: Board = Board {
    mangles: |op| op.opcode == 0x06 && LOSES_NEXT.replace(false),
    ..QUAD
};

#[test]
fn pages_that_are_written_one_by_one_survive_false_readies_and_overruns() {
    for cost_us in [0, 10, 30, 500] {
        let mut rig = ready_nand(QUAD);
        rig.world().transfer_cost = micros(cost_us);
        rig.model::<NandModel>()
            .ready_too_early(TooEarly::Always(Among::All));
        for page in 0..40 {
            if page % 3 == 2 {
                rig.socket()
                    .plan(Mishap::Overrun(500 + 7 * page), 1, Among::Programs);
            }
            rig.fill(pages(page, 1));
            assert!(rig.is_ready_for_boot_rom(), "page {page} is not finished");
        }
        rig.socket().chip.fail_program(NAND_BLOCK).unwrap();
        let offset = pages(40, 1).start();
        let result = rig.write(offset, &noise(1, NAND_PAGE));
        assert_eq!((result, rig.retries()), (Err(Error::Worn { offset }), 0));
    }
}

#[test]
fn a_write_enable_that_gets_lost_is_no_success() {
    let mut rig = ready_nand(LOSING);
    // The first is checked before the program, and the others after.
    for page in 0..3 {
        LOSES_NEXT.set(true);
        let data = rig.fill(pages(page, 1));
        assert_same(&rig.cells(pages(page, 1)), &data);
        assert_eq!(
            (rig.retries(), rig.counters().programs),
            (page + 1, page + 1)
        );
    }
    assert_eq!(rig.take_violations(&WITHOUT_WEL), 2);
}

#[test]
fn a_host_that_stalls_after_a_program_command_goes_on() {
    let mut rig = ready_nand(QUAD);
    rig.fill(pages(0, 1));
    rig.world().transfer_cost = micros(900);
    let data = rig.fill(pages(1, 3));
    rig.assert_reads(pages(1, 1).start(), &data);
    assert_eq!((rig.retries(), rig.counters().programs), (0, 4));
}

#[test]
fn a_lost_write_enable_and_a_failed_transfer_are_no_success() {
    for nth in 1..20 {
        let mut rig = ready_nand(LOSING);
        rig.fill(pages(0, 1));
        LOSES_NEXT.set(true);
        rig.socket().inject(Fault::FailBefore, nth);
        let data = rig.fill(pages(1, 1));
        assert_same(&rig.cells(pages(1, 1)), &data);
        rig.take_violations(&WITHOUT_WEL);
    }
}

#[test]
fn a_lost_write_enable_is_neither_wear_nor_hidden_by_a_bitflip() {
    for mode in [Mode::Place, Mode::Raw] {
        let (mut rig, data) = (ready_nand(LOSING), noise(1, NAND_PAGE));
        rig.socket().flip(NAND_BLOCK, 1).unwrap();
        rig.socket().chip.fail_program(0).unwrap();
        rig.write(0, &data).unwrap_err();
        LOSES_NEXT.set(true);
        assert_eq!(write(&mut rig, mode, NAND_BLOCK, &data, 0, &[]), Ok(()));
        assert_eq!(rig.counters().programs, 2);
        rig.take_violations(&WITHOUT_WEL);
    }
}

#[test]
fn another_masters_erase_does_not_pass_for_the_program() {
    let mut rig = ready_nand(QUAD);
    rig.fill(pages(0, 1));
    rig.send(&[0x06]);
    rig.send(&[0xd8, 0, 1, 0]);
    rig.pass(micros(100));
    let data = rig.fill(pages(1, 1));
    rig.assert_reads(pages(1, 1).start(), &data);
    rig.take_violations(&["command while busy"]);
}

#[test]
fn a_dip_in_a_pause_between_two_writes_tears_nothing() {
    for pause_us in [101, 500, 999, 5000] {
        let mut rig = ready_nand(SINGLE);
        rig.fill(pages(0, 1));
        rig.pass(micros(pause_us));
        rig.socket().inject(Fault::Dip, 1);
        let data = rig.fill(pages(1, 1));
        rig.assert_reads(pages(1, 1).start(), &data);
    }
}
