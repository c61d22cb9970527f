// SPDX-License-Identifier: GPL-2.0

//! A NAND that is slow, hangs, or shows ready too early.

use crate::nand::nand;
use crate::support::*;
use spiflash_host::models::{nand::TooEarly, Among, Mishap};

const RESET: u8 = 0xff;
pub const BLOCK: Span = Span::at(NAND_BLOCK, NAND_BLOCK);
pub const WORN: Result = Err(Error::Worn { offset: NAND_BLOCK });

pub fn pages(first: u32, count: u32) -> Span {
    Span::at(BLOCK.start() + first * NAND_PAGE, count * NAND_PAGE)
}

/// A chip whose block has been found good, so that the next operation is the test's own.
pub fn ready_nand(board: Board) -> Rig {
    let mut rig = nand(board);
    rig.flash.is_bad(BLOCK.start()).unwrap();
    rig
}

#[test]
fn a_slow_operation_is_waited_for_as_long_as_mainline_does() {
    for among in [Among::Erases, Among::Programs, Among::Reads] {
        let mut rig = ready_nand(QUAD);
        rig.socket().plan(Mishap::Overrun(399_000), 1, among);
        let start = rig.now();
        rig.assert_works(BLOCK);
        assert!(rig.now() - start > millis(399));
        assert_eq!((rig.retries(), rig.counters().opcode(RESET)), (0, 0));
    }
}

#[test]
fn a_slow_erase_that_fails_is_wear() {
    let mut rig = ready_nand(QUAD);
    rig.model::<NandModel>()
        .slow_erases(NAND_BLOCK, 15_000)
        .unwrap();
    rig.socket().chip.fail_erase(NAND_BLOCK).unwrap();
    assert_eq!(rig.erase(BLOCK), WORN);
}

#[test]
fn a_chip_that_hangs_is_reset_and_the_request_goes_on() {
    for among in [Among::Erases, Among::Programs, Among::Reads] {
        let mut rig = ready_nand(QUAD);
        for round in 1..3 {
            rig.socket().plan(Mishap::Hang, 1, among);
            let start = rig.now();
            rig.assert_works(BLOCK);
            assert!(rig.now() - start < millis(500));
            assert_eq!(
                (rig.retries(), rig.counters().opcode(RESET)),
                (round, round)
            );
        }
    }
}

#[test]
fn a_block_whose_every_erase_hangs_is_worn_and_can_be_marked() {
    let mut rig = ready_nand(QUAD);
    rig.model::<NandModel>()
        .slow_erases(NAND_BLOCK, 10_000_000)
        .unwrap();
    assert_eq!(rig.erase(BLOCK), WORN);
    assert_eq!(rig.flash.mark_bad(NAND_BLOCK), Ok(()));
    rig.assert_works(rig.block(2));
    assert_eq!(rig.unbind().bind().flash.is_bad(NAND_BLOCK), Ok(true));
}

#[test]
fn a_block_whose_every_program_hangs_gives_eio_and_can_be_marked() {
    let mut rig = ready_nand(QUAD);
    rig.model::<NandModel>()
        .slow_programs(NAND_BLOCK, 10_000_000)
        .unwrap();
    assert_eq!(rig.write(NAND_BLOCK, &noise(1, NAND_PAGE)), WORN);
    assert_eq!(rig.flash.mark_bad(NAND_BLOCK), Ok(()));
    assert_eq!(rig.flash.is_bad(NAND_BLOCK), Ok(true));
    rig.assert_works(rig.block(2));
}

#[test]
fn a_chip_that_hangs_at_probe_is_reset() {
    let bench = nand(QUAD).unbind();
    bench.socket().plan(Mishap::Hang, 1, Among::Reads);
    bench.send(&[0x13, 0, 0, 0]);
    let mut rig = bench.bind();
    assert_eq!(rig.counters().opcode(RESET), 1);
    rig.assert_works(BLOCK);
}

#[test]
fn a_false_ready_gives_neither_stale_data_nor_a_false_success() {
    for (board, cost_us) in [
        (QUAD, 0),
        (QUAD, 30),
        (SINGLE, 0),
        (OFFLOADING, 0),
        (LIKE_CADENCE, 0),
    ] {
        for timing in [Timing::Typical, Timing::Quick, Timing::Max] {
            let mut rig = nand(board);
            rig.world().transfer_cost = micros(cost_us);
            rig.socket().env.timing = timing;
            rig.model::<NandModel>()
                .ready_too_early(TooEarly::Always(Among::All));
            for round in 0..4 {
                rig.erase(BLOCK).unwrap();
                let data = rig.fill(pages(round, 20));
                rig.assert_reads(pages(round, 1).start(), &data);
            }
            rig.socket().flip(pages(5, 1).start(), 9).unwrap();
            assert_eq!(rig.read(pages(5, 1)), Err(Error::Uncorrectable));
            rig.socket().chip.fail_program(NAND_BLOCK).unwrap();
            let offset = pages(30, 1).start();
            assert_eq!(
                rig.write(offset, &noise(1, 2 * NAND_PAGE)),
                Err(Error::Worn { offset })
            );
            rig.socket().chip.fail_erase(NAND_BLOCK).unwrap();
            assert_eq!(rig.erase(BLOCK), WORN);
            assert!(rig.counters().faults > 4);
            assert_eq!(rig.retries(), 0);
        }
    }
}

#[test]
fn a_false_ready_is_not_trusted_when_a_read_overruns_too() {
    for overrun_us in [87, 100, 160, 2000] {
        for late_us in [0, 5, 30, 1000] {
            let mut rig = ready_nand(SMALL_FIFO);
            rig.world().transfer_cost = micros(10);
            let data = rig.fill(pages(0, 8));
            // After these, the first poll is aimed at the usual end.
            rig.assert_reads(NAND_BLOCK, &data);
            rig.model::<NandModel>()
                .ready_too_early(TooEarly::Always(Among::Reads));
            rig.socket()
                .plan(Mishap::Overrun(overrun_us + late_us), 1, Among::Reads);
            rig.world().oversleeps = [micros(late_us)].into();
            rig.assert_reads(NAND_BLOCK, &data[..64]);
            assert!(rig.world().oversleeps.is_empty() && rig.counters().faults > 0);
        }
    }
}

#[test]
fn a_chip_that_has_stopped_answering_is_not_reset() {
    let mut refused = 0;
    for nth in 1.. {
        let mut rig = ready_nand(QUAD);
        rig.socket().inject(Fault::Stuck(0xff), nth);
        refused += u32::from(rig.flash.wake().is_err());
        if rig.socket().cancel_fault().is_some() {
            break;
        }
        rig.heal(Fault::Stuck(0xff));
        assert_eq!(rig.counters().opcode(RESET), 0, "stuck at transfer {nth}");
    }
    assert!(refused > 5);
}

#[test]
fn a_dip_in_a_resume_locks_nothing() {
    for cost_us in [10, 500, 1100, 2200, 3000] {
        for nth in 1..16 {
            let mut rig = ready_nand(QUAD);
            rig.bench.case = format!("transfer {nth} of {cost_us} us");
            rig.world().transfer_cost = micros(cost_us);
            rig.socket().inject(Fault::Dip, nth);
            rig.flash.wake().unwrap();
            rig.socket().cancel_fault();
            rig.heal(Fault::Dip);
            assert_eq!(rig.flash.protected(), Ok(Span::EMPTY));
        }
    }
}

#[test]
fn a_dip_at_the_id_does_not_cost_the_probe() {
    for dip_us in [1, 5_000, 44_000] {
        let bench = Bench::new(fm25ls02bi3(), QUAD);
        bench.socket().dip_time = micros(dip_us);
        bench.socket().inject(Fault::Dip, 1);
        let mut rig = bench.bind();
        rig.heal(Fault::Dip);
        rig.assert_works(BLOCK);
    }
}

#[test]
fn a_mode_that_another_master_has_left_costs_no_data() {
    for config in [0x00, 0x01, 0x51] {
        let mut rig = ready_nand(QUAD);
        let meddle = |rig: &Rig| {
            rig.send(&[0x1f, 0xb0, config]);
            rig.pass(millis(1));
        };
        meddle(&rig);
        rig.erase(rig.block(0)).unwrap();
        meddle(&rig);
        let data = rig.fill(Span::at(2 * NAND_PAGE, NAND_PAGE));
        rig.socket().flip(2 * NAND_PAGE, 1).unwrap();
        meddle(&rig);
        rig.assert_reads(2 * NAND_PAGE, &data);
        assert_eq!(rig.read_otp(OtpArea::User, Span::at(0, 8)), Ok(blank(8)));
        assert_eq!((rig.counters().programs, rig.counters().erases), (1, 1));
    }
}

#[test]
fn a_request_for_one_page_has_one_check_that_the_chip_waits_for() {
    const STATUS: u64 = 0xc0;
    let sent = |rig: &Rig| -> Vec<u64> {
        let all = rig.take_transfers().into_iter().map(|sent| sent.op);
        let all = all.filter(|op| op.opcode != 0x0f || op.address != STATUS);
        all.map(|op| match op.opcode {
            0x0f => op.address,
            opcode => opcode.into(),
        })
        .collect()
    };
    let mut rig = ready_nand(QUAD);
    rig.fill(pages(0, 1));
    rig.take_transfers();
    // Those right after 10h and 13h are made while the chip is busy.
    rig.fill(pages(1, 1));
    assert_eq!(sent(&rig), [0x06, 0x34, 0x10, 0xb0, 0xa0, 0xa0]);
    for page in [0, 1, 2] {
        rig.read(pages(page, 1)).unwrap();
        assert_eq!(sent(&rig), [0x13, 0xb0, 0x6b, 0xa0]);
    }
}

#[test]
fn a_lock_on_the_whole_chip_outlasts_a_probe_unless_it_is_that_of_power_up() {
    for guards in [false, true] {
        let device = fm25ls02bi3().set(|settings| settings.wp_guards_locks = guards);
        let mut rig = Rig::new(device, QUAD);
        let all = rig.info().span();
        rig.flash.lock(all).unwrap();
        for left in [None, Some(0x3a), Some(0x3c), Some(0xb8), Some(0x38)] {
            let bench = rig.unbind();
            left.inspect(|&value| bench.set_register(value));
            rig = bench.bind();
            if left == Some(0x38) {
                rig.assert_works(BLOCK);
            } else {
                rig.assert_logged(&["whole chip was left locked"]);
                assert_eq!(rig.flash.protected(), Ok(all));
                assert_eq!(rig.erase(BLOCK), Err(Error::Protected));
            }
        }
    }
}
