// SPDX-License-Identifier: GPL-2.0

//! A NAND write that a failed transfer or a dip of the supply interrupts.

use crate::nand::{nand, read_oob, write};
use crate::nand_trouble::{pages, ready_nand, BLOCK, WORN};
use crate::support::*;
use spiflash_host::models::{Among, Mishap};

fn excuse_dip(rig: &Rig) {
    rig.take_violations(&["quad command without QE"]);
}

/// Calls `check` with a fault at each transfer of a three-page write from `first_page`.
fn with_each_fault(
    fault: Fault,
    prepare: impl Fn(&mut Rig),
    first_page: u32,
    mut check: impl FnMut(&mut Rig, Result, &[u8]),
) {
    for nth in 1.. {
        let mut rig = ready_nand(QUAD);
        prepare(&mut rig);
        rig.bench.case = format!("{fault:?} at transfer {nth}");
        rig.socket().inject(fault, nth);
        let data = noise(nth, 3 * NAND_PAGE);
        let result = rig.write(pages(first_page, 1).start(), &data);
        if rig.socket().cancel_fault().is_some() {
            // `prepare` may have planned one.
            excuse_dip(&rig);
            return assert!(nth > 15);
        }
        check(&mut rig, result, &data);
    }
}

#[test]
fn no_page_is_programmed_twice_after_a_failed_transfer() {
    for fault in [Fault::FailBefore, Fault::FailAfter, Fault::FailPartway] {
        with_each_fault(
            fault,
            |_| {},
            0,
            |rig, result, data| {
                rig.heal(fault);
                assert_eq!((result, rig.retries()), (Ok(()), 1));
                assert_eq!((rig.counters().programs, rig.counters().erases), (3, 0));
                rig.assert_reads(NAND_BLOCK, data);
            },
        );
    }
}

#[test]
fn a_failed_transfer_neither_hides_wear_nor_inherits_an_earlier_failure() {
    let wear: fn(&mut Rig) = |rig| rig.socket().chip.fail_program(NAND_BLOCK).unwrap();
    let fail_elsewhere: fn(&mut Rig) = |rig| {
        rig.socket().chip.fail_program(0).unwrap();
        rig.write(0, &[0]).unwrap_err();
    };
    for fault in [Fault::FailBefore, Fault::FailAfter] {
        with_each_fault(fault, fail_elsewhere, 0, |_, result, _| {
            assert_eq!(result, Ok(()))
        });
        for nth in 1..9 {
            let mut rig = ready_nand(QUAD);
            wear(&mut rig);
            rig.socket().inject(fault, nth);
            assert_eq!(rig.write(NAND_BLOCK, &noise(1, 3 * NAND_PAGE)), WORN);
            assert_eq!((rig.counters().programs, rig.retries()), (1, 1));
        }
    }
}

#[test]
fn flips_in_a_page_in_doubt_count_against_it_only_after_a_loss_of_power() {
    let flip: fn(&mut Rig) = |rig| {
        rig.fill(pages(0, 1));
        for page in 1..4 {
            rig.socket().flip(pages(page, 1).start(), 2).unwrap();
        }
    };
    with_each_fault(Fault::FailAfter, flip, 1, |rig, result, data| {
        assert_eq!(result, Ok(()));
        rig.assert_reads(pages(1, 1).start(), data);
    });
    let mut torn = 0;
    with_each_fault(Fault::PowerCycle, flip, 1, |rig, result, _| {
        rig.heal(Fault::PowerCycle);
        torn += u32::from(matches!(result, Err(Error::Torn { .. })));
    });
    assert!(torn > 10);
}

#[test]
fn a_dip_in_a_write_that_has_the_whole_block_is_not_seen() {
    for nth in 1..=5 {
        for board in [QUAD, SINGLE] {
            let mut rig = ready_nand(board);
            rig.socket().plan(Mishap::Dip, nth, Among::Programs);
            let data = rig.fill(pages(0, 5));
            rig.assert_reads(NAND_BLOCK, &data);
            assert!(rig.retries() > 0);
            excuse_dip(&rig);
        }
    }
}

#[test]
fn a_dip_behind_other_data_is_reported_and_spares_that_data() {
    let befores: [fn(&mut Rig); 3] = [
        |rig| drop(rig.fill(pages(0, 1))),
        |rig| write(rig, Mode::Auto, NAND_BLOCK, &[], 0, &[0x55]).unwrap(),
        |rig| drop(rig.fill(Span::at(NAND_BLOCK + 2000, 8))),
    ];
    let mut reported = 0;
    for (seed, before) in (0..30).zip(befores.iter().cycle()) {
        let mut rig = ready_nand(QUAD);
        rig.socket().env.random = Random::new(seed);
        before(&mut rig);
        let kept = (
            rig.read(pages(0, 1)),
            read_oob(&mut rig, Mode::Auto, NAND_BLOCK, 0, 46),
        );
        // Its blank first page must not make the write think that it has all of the block.
        let data = [blank(NAND_PAGE), noise(1, 3 * NAND_PAGE)].concat();
        rig.socket().plan(Mishap::Dip, 2, Among::Programs);
        let mut progress = Progress::default();
        match rig.flash.write(plain(NAND_BLOCK, &data[..]), &mut progress) {
            Ok(()) => rig.assert_reads(pages(1, 1).start(), &data[NAND_PAGE as usize..]),
            Err(error) => {
                assert_eq!(
                    error,
                    Error::Torn {
                        offset: pages(2, 1).start()
                    }
                );
                assert_eq!((progress.data, rig.counters().programs), (2 * NAND_PAGE, 3));
                reported += 1;
            }
        }
        let found = (
            rig.read(pages(0, 1)),
            read_oob(&mut rig, Mode::Auto, NAND_BLOCK, 0, 46),
        );
        assert!(found == kept && rig.counters().erases == 0);
        assert_eq!(rig.flash.is_bad(NAND_BLOCK), Ok(false));
        rig.assert_works(BLOCK);
        excuse_dip(&rig);
    }
    assert!(reported > 20);
}

#[test]
fn spare_bytes_that_an_earlier_write_stored_are_not_erased_after_a_dip() {
    for (earlier_at, is_reported) in [(None, false), (Some(2), true), (Some(100), true)] {
        let mut rig = ready_nand(QUAD);
        if let Some(at) = earlier_at {
            write(&mut rig, Mode::Raw, NAND_BLOCK, &[], at, &[0x55]).unwrap();
        }
        rig.socket().plan(Mishap::Dip, 1, Among::Programs);
        let result = write(
            &mut rig,
            Mode::Raw,
            NAND_BLOCK,
            &noise(1, NAND_PAGE),
            10,
            &[0; 8],
        );
        assert_eq!(
            result.err(),
            is_reported.then_some(Error::Torn { offset: NAND_BLOCK })
        );
        assert_eq!(rig.counters().erases, u32::from(!is_reported));
    }
}

#[test]
fn a_failed_transfer_does_not_keep_an_otp_write_from_finishing() {
    for nth in 1.. {
        let mut rig = nand(QUAD);
        let (offset, data) = (22 * NAND_PAGE, noise(1, 3 * NAND_PAGE));
        rig.socket().inject(Fault::FailAfter, nth);
        assert_eq!(rig.flash.write_otp(offset, &data), Ok(()));
        if rig.socket().cancel_fault().is_some() {
            break;
        }
        assert_eq!(rig.counters().programs, 3);
        assert_same(
            &rig.read_otp(OtpArea::User, Span::at(offset, 3 * NAND_PAGE))
                .unwrap(),
            &data,
        );
        assert_eq!(rig.flash.write_otp(offset, &data), Err(Error::Invalid));
        rig.assert_works(rig.block(0));
    }
}

fn torn(page: u32) -> Result {
    let offset = pages(page, 1).start();
    Err(Error::Torn { offset })
}

#[test]
fn a_program_that_never_reaches_the_chip_is_no_success() {
    const PROGRAM_EXECUTE: u8 = 0x10;
    const THIRD_PAGE: u64 = (NAND_BLOCK / NAND_PAGE) as u64 + 2;
    let mut rig = ready_nand(Board {
        mangles: |op| op.opcode == PROGRAM_EXECUTE && op.address == THIRD_PAGE,
        ..QUAD
    });
    assert!(rig.write(NAND_BLOCK, &noise(1, 5 * NAND_PAGE)).is_err());
    assert_eq!(rig.counters().programs, 2);
}

#[test]
fn a_dip_casts_no_doubt_on_pages_that_were_finished() {
    let mut rig = ready_nand(QUAD);
    rig.fill(pages(0, 1));
    for page in [1, 3] {
        rig.socket().flip(pages(page, 1).start(), 2).unwrap();
    }
    rig.socket().plan(Mishap::Dip, 3, Among::Programs);
    let data = noise(1, 3 * NAND_PAGE);
    assert_eq!(rig.write(pages(1, 1).start(), &data), torn(3));
    rig.assert_reads(pages(1, 1).start(), &data[..2 * NAND_PAGE as usize]);
    excuse_dip(&rig);
}

#[test]
fn a_failed_transfer_in_the_recovery_does_not_hide_the_dip() {
    // Some seeds leave a page that the ECC can still correct.
    for seed in 0..12 {
        let dip = |rig: &mut Rig| {
            rig.fill(pages(0, 1));
            rig.socket().flip(pages(1, 1).start(), 2).unwrap();
            rig.socket().env.random = Random::new(seed);
            rig.socket().plan(Mishap::Dip, 1, Among::Programs);
        };
        with_each_fault(Fault::FailBefore, dip, 1, |rig, result, _| {
            assert_eq!((result, rig.counters().programs), (torn(1), 2));
            excuse_dip(rig);
        });
    }
}

#[test]
fn a_second_dip_while_the_block_is_written_anew_is_not_seen() {
    let dip: fn(&mut Rig) = |rig| rig.socket().plan(Mishap::Dip, 2, Among::Programs);
    with_each_fault(Fault::PowerCycle, dip, 0, |rig, result, data| {
        rig.heal(Fault::PowerCycle);
        assert_eq!(result, Ok(()));
        rig.assert_reads(NAND_BLOCK, data);
    });
}

#[test]
fn a_page_that_holds_something_else_is_not_taken_for_untouched() {
    let (low, high): (&[u8], &[u8]) = (&[0x0f], &[0xf0]);
    for [(old_data, old_oob), (data, oob)] in
        [[(low, &[][..]), (high, &[][..])], [(&[], low), (&[], high)]]
    {
        let mut reported = 0;
        for nth in 1.. {
            let mut rig = ready_nand(QUAD);
            write(&mut rig, Mode::Raw, NAND_BLOCK, old_data, 2, old_oob).unwrap();
            rig.socket().inject(Fault::FailAfter, nth);
            let result = write(&mut rig, Mode::Raw, NAND_BLOCK, data, 2, oob);
            if rig.socket().cancel_fault().is_some() {
                break;
            }
            reported += u32::from(result == torn(0));
            assert_eq!((rig.counters().programs, rig.counters().erases), (2, 0));
        }
        assert!(reported > 0);
    }
}

#[test]
fn a_dip_does_not_erase_a_page_that_the_write_had_not_reached() {
    let mut rig = ready_nand(QUAD);
    // The dip in page 0 shows only once page 1 has been sent.
    let kept = rig.fill(pages(2, 1));
    rig.socket().flip(NAND_BLOCK, 2).unwrap();
    rig.socket().plan(Mishap::Dip, 1, Among::Programs);
    assert_eq!(rig.write(NAND_BLOCK, &noise(1, 3 * NAND_PAGE)), torn(0));
    rig.assert_reads(pages(2, 1).start(), &kept);
    rig.take_violations(&["page programmed out of order"]);
    excuse_dip(&rig);
}

#[test]
fn a_cut_write_to_an_empty_block_is_repeated_wherever_it_lies() {
    for (start, len) in [(0, 2048), (2048, 2048), (0, 512), (5000, 3000), (100, 1)] {
        for seed in 0..20 {
            let mut rig = ready_nand(SINGLE);
            rig.bench.case = format!("{len} bytes at {start}, seed {seed}");
            rig.socket().env.random = Random::new(seed);
            rig.socket().plan(Mishap::Dip, 1, Among::Programs);
            let data = rig.fill(Span::at(NAND_BLOCK + start, len));
            assert_eq!(rig.counters().erases, 1);
            rig.assert_reads(NAND_BLOCK, &[blank(start), data, blank(100)].concat());
            rig.heal(Fault::Dip);
        }
    }
}

#[test]
fn a_cut_otp_program_is_finished() {
    for seed in 0..20 {
        let (mut rig, data) = (nand(QUAD), noise(1, 2 * NAND_PAGE));
        rig.socket().env.random = Random::new(seed);
        rig.socket().plan(Mishap::Dip, 2, Among::Programs);
        assert_eq!(rig.flash.write_otp(0, &data), Ok(()));
        assert_eq!(rig.counters().programs, 3);
        let found = rig.read_otp(OtpArea::User, Span::at(0, 2 * NAND_PAGE));
        assert_same(&found.unwrap(), &data);
    }
}

#[test]
fn an_interrupted_otp_lock_leaves_nothing_for_the_next_write_to_go_by() {
    for nth in 1.. {
        let mut rig = nand(QUAD);
        rig.bench.case = format!("transfer {nth}");
        rig.world().transfer_cost = micros(100);
        rig.socket().inject(Fault::FailBefore, nth);
        let all = rig.info().user_otp.unwrap().span();
        rig.flash.lock_otp(all).unwrap();
        if rig.socket().cancel_fault().is_some() {
            return assert!(nth > 15);
        }
        let data = rig.fill(Span::at(0, NAND_PAGE));
        rig.assert_reads(0, &data);
    }
}

#[test]
fn an_older_failure_is_not_inherited_where_the_controller_sends_write_enable() {
    for nth in 1..8 {
        let mut rig = Rig::new(fm25ls02bi3().with_host_ecc(), LIKE_QPIC);
        rig.fill(pages(0, 1));
        rig.socket().chip.fail_program(0).unwrap();
        rig.write(0, &noise(1, NAND_PAGE)).unwrap_err();
        rig.socket().inject(Fault::FailBefore, nth);
        let data = rig.fill(pages(1, 1));
        rig.assert_reads(pages(1, 1).start(), &data);
    }
}
