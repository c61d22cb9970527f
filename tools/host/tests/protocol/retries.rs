// SPDX-License-Identifier: GPL-2.0

//! How long a request goes on after faults, on every chip.

use crate::nand::{nand, read_oob};
use crate::support::*;
use spiflash_host::flash::retry::Tries;

const REQUESTS: [fn(&mut Rig) -> Result; 3] = [
    |rig| rig.read(Span::at(0, 8)).map(drop),
    |rig| rig.write(0, &[0; 8]),
    |rig| rig.erase(rig.block(0)),
];

#[test]
fn a_few_failed_transfers_in_a_row_are_ridden_out() {
    for device in devices() {
        for request in REQUESTS {
            let mut rig = Rig::new(device, QUAD);
            rig.socket().inject_run(Fault::FailBefore, 1, 5);
            assert_eq!(request(&mut rig), Ok(()));
            assert_eq!(rig.retries(), 4);
        }
    }
}

#[test]
fn a_dead_bus_or_chip_ends_in_an_error_soon_and_works_again_when_it_is_back() {
    for device in devices() {
        for fault in [
            Fault::FailBefore,
            Fault::Stuck(0x00),
            Fault::Stuck(0xff),
            Fault::PowerLoss,
        ] {
            for request in REQUESTS {
                let mut rig = Rig::new(device, QUAD);
                rig.socket().inject_run(fault, 1, u32::MAX);
                let start = rig.now();
                assert!(request(&mut rig).is_err_and(Error::may_pass));
                assert!(rig.now() - start < millis(400), "{} ns", rig.now() - start);
                rig.socket().cancel_plans();
                rig.heal(fault);
                rig.assert_works(rig.block(0));
            }
        }
    }
}

#[test]
fn only_faults_that_may_pass_are_tried_again_and_a_timeout_once() {
    let tries_after = |errors: &[Error]| {
        let mut tries = Tries::default();
        errors
            .iter()
            .take_while(|&&error| tries.after(error).is_some())
            .count()
    };
    assert_eq!(tries_after(&[Error::Bus; 9]), 4);
    assert_eq!(
        tries_after(&[Error::Bus, Error::Timeout, Error::NoAnswer, Error::Timeout]),
        3
    );
    for error in [
        Error::Worn { offset: 0 },
        Error::Torn { offset: 0 },
        Error::Protected,
    ] {
        assert_eq!(tries_after(&[error]), 0);
    }
}

#[test]
fn a_long_request_on_a_bus_that_keeps_glitching_gets_new_tries_as_it_gets_further() {
    let mut rig = nand(QUAD);
    let data = rig.fill(Span::at(0, 40 * NAND_PAGE));
    rig.world().fails_every = Some(97);
    rig.assert_reads(0, &data);
    let after_read = rig.retries();
    rig.erase(Span::at(0, 80 * NAND_BLOCK)).unwrap();
    assert!(rig.retries() > after_read + 5);
    rig.world().fails_every = Some(31);
    let before = rig.retries();
    rig.assert_reads(NAND_PAGE, &blank(60 * NAND_PAGE));
    assert!(rig.retries() > before + 5);
}

#[test]
fn an_erase_that_never_gets_further_gives_up() {
    let mut rig = Rig::new(fm25q16(), QUAD);
    rig.flash.begin_erase(Span::at(0, 64 * KIB)).unwrap();
    let result = loop {
        match rig.flash.continue_erase() {
            Ok(Some(pause_us)) => rig.pass(micros(pause_us)),
            result => break result,
        }
        rig.socket().inject(Fault::FailBefore, 1);
    };
    assert_eq!((result, rig.retries()), (Err(Error::Bus), 4));
}

#[test]
fn a_request_goes_on_with_the_right_data_and_spare_bytes() {
    // Data and spare bytes that end before, with and after each other, across a block's edge.
    for (mode, data_len, oob_len) in [
        (Mode::Auto, 3 * NAND_PAGE, 50),
        (Mode::Auto, 100, 170),
        (Mode::Place, 0, 30),
    ] {
        let (start, at) = (NAND_BLOCK - 2 * NAND_PAGE + 7, 10);
        let (data, oob) = (noise(1, data_len), noise(2, oob_len));
        for nth in 1.. {
            let mut rig = nand(QUAD);
            rig.socket().inject(Fault::FailAfter, nth);
            crate::nand::write(&mut rig, mode, start, &data, at, &oob).unwrap();
            let is_last = rig.socket().cancel_fault().is_some();
            assert_eq!(read_oob(&mut rig, mode, start, at, oob_len).unwrap(), oob);

            rig.socket().flip(start, 1).unwrap();
            let (mut found, mut found_oob) = (blank(data_len), blank(oob_len));
            let read = Read {
                oob: &mut found_oob,
                oob_offset: at,
                mode,
                ..plain(start, &mut found[..])
            };
            let mut progress = Progress::default();
            rig.socket().inject(Fault::FailAfter, nth);
            rig.flash.read(read, &mut progress).unwrap();
            assert!(found == data && found_oob == oob, "at transfer {nth}");
            assert_eq!(
                (progress.data, progress.oob, progress.corrected),
                (data_len, oob_len, 3)
            );
            if is_last {
                break;
            }
        }
    }
}
