// SPDX-License-Identifier: GPL-2.0

//! A failed transfer or a dip in the supply, at any point of a request, never reaches the caller.

use crate::support::*;
use spiflash_host::models::nor::{Addressing, Jesd216};
use spiflash_host::models::{Among, Mishap};

/// Holds data, and is written over, erased and read.
const USED: Span = Span::at(4 * KIB, 4 * KIB);
const WATCHED: Span = Span::at(0, 16 * KIB);
const BUS_FAULTS: [Fault; 3] = [Fault::FailBefore, Fault::FailAfter, Fault::FailPartway];

type Request = fn(&mut Rig) -> Result<Vec<u8>>;

fn write(rig: &mut Rig, span: Span) -> Result<Vec<u8>> {
    rig.write(span.start(), &noise(3, span.len()))?;
    Ok(Vec::new())
}

fn top(rig: &Rig) -> Span {
    Span::new(rig.info().size - 64 * KIB, rig.info().size)
}

const WRITES: [(&str, Request); 4] = [
    ("write", |rig| write(rig, Span::at(12 * KIB - 300, 800))),
    ("write over data", |rig| write(rig, Span::at(4000, 500))),
    ("erase", |rig| rig.erase(USED).map(|()| Vec::new())),
    ("erase and write", |rig| {
        rig.erase(USED)?;
        write(rig, Span::at(USED.start(), 300))
    }),
];

const OTHERS: [(&str, Request); 7] = [
    ("long read", |rig| rig.read(WATCHED)),
    ("read during an erase", |rig| {
        rig.flash.begin_erase(USED)?;
        rig.flash.continue_erase()?;
        rig.pass(millis(1));
        let data = rig.read(Span::at(0, 3000));
        rig.finish_erase().and(data)
    }),
    ("lock", |rig| rig.flash.lock(top(rig)).map(|()| Vec::new())),
    ("read OTP", |rig| {
        rig.read_otp(OtpArea::User, Span::at(0, 300))
    }),
    ("write OTP", |rig| {
        rig.flash.write_otp(250, &noise(4, 12))?;
        Ok(Vec::new())
    }),
    ("erase OTP", |rig| {
        rig.flash.erase_otp(Span::at(0, 512)).map(|()| Vec::new())
    }),
    ("lock OTP", |rig| {
        rig.flash.lock_otp(Span::at(0, 512)).map(|()| Vec::new())
    }),
];

fn prepare(device: Device, board: Board) -> Rig {
    // A boot loader has set QE, and for volatile locks has stored a lock of the whole chip.
    let bench = Bench::new(device, board);
    match device.name {
        "fm25q16" => bench.set_register(1 << 9),
        _ if device.settings.volatile_locks => bench.set_register(0b111 << 2),
        _ => {}
    }
    let mut rig = bench.bind();
    if device.settings.volatile_locks {
        rig.flash.unlock(rig.info().span()).unwrap();
    }
    rig.fill(Span::at(0, 512));
    rig.fill(Span::at(USED.start(), 512));
    if rig.info().user_otp.is_some() {
        rig.flash.write_otp(0, &noise(5, 20)).unwrap();
    }
    rig
}

fn setups() -> Vec<(Device, Board)> {
    let four_byte_mode = Jesd216 {
        addressing: Addressing::ModeAfterWriteEnable,
        ..Jesd216::default()
    };
    vec![
        (fm25q16(), QUAD),
        // Slow enough for a dip to be over by the next transfer.
        (fm25q16(), SINGLE.at_hz(MHZ / 4)),
        (ft25h04(), PLAIN_SPI),
        (th25d(), DUAL),
        (th25d(), SINGLE.at_hz(MHZ / 16)),
        (th25d().set(|set| set.volatile_locks = true), DUAL),
        (sfdp_nor(four_byte_mode), QUAD),
    ]
}

/// The answer to a request, and all that it could have changed.
fn outcome(rig: &mut Rig, answer: Vec<u8>) -> Vec<u8> {
    let otp = rig.read_otp(OtpArea::User, Span::at(0, 512)).unwrap();
    let otp_locks = rig.otp_locks().unwrap().into_iter().map(u8::from).collect();
    // Volatile locks are put back by the next request that depends on them.
    let _ = rig.flash.protected();
    let register = rig.register().to_le_bytes().into();
    [rig.cells(WATCHED), answer, otp, otp_locks, register].concat()
}

/// Runs each request with `strike` for 1, 2, 3 and so on, until the request is over before it.
fn sweep(
    (device, board): (Device, Board),
    requests: &[(&str, Request)],
    fault: Fault,
    strike: impl Fn(&Rig, u32),
) {
    let mut struck = 0;
    for (name, request) in requests {
        let mut rig = prepare(device, board);
        let intended = match request(&mut rig) {
            Err(Error::Unsupported | Error::Erasing) => continue,
            answer => outcome(&mut rig, answer.unwrap()),
        };
        for nth in 1.. {
            let mut rig = prepare(device, board);
            rig.bench.case = format!("{name}, {fault:?} at {nth}");
            strike(&rig, nth);
            let answer = request(&mut rig).unwrap();
            if rig.counters().faults == 0 {
                break;
            }
            rig.heal(fault);
            assert_same(&outcome(&mut rig, answer), &intended);
            assert!(rig.is_ready_for_boot_rom());
            struck += 1;
        }
    }
    assert!(struck >= WRITES.len());
}

fn sweep_transfers(setup: (Device, Board), requests: &[(&str, Request)], fault: Fault) {
    sweep(setup, requests, fault, |rig, nth| {
        rig.socket().inject(fault, nth)
    });
}

#[test]
fn any_one_transfer_may_fail() {
    for setup in setups() {
        for fault in BUS_FAULTS {
            sweep_transfers(setup, &[&WRITES[..], &OTHERS].concat(), fault);
        }
    }
}

#[test]
fn any_one_transfer_may_fail_where_nothing_is_read_back() {
    for device in [fm25q16(), th25d()] {
        for fault in BUS_FAULTS {
            let device = device.set(|set| set.no_verify = true);
            sweep_transfers((device, QUAD), &WRITES, fault);
        }
    }
}

#[test]
fn the_supply_may_dip_at_any_transfer() {
    for setup in setups() {
        for fault in [Fault::Dip, Fault::PowerCycle] {
            sweep_transfers(setup, &[&WRITES[..], &OTHERS].concat(), fault);
        }
    }
}

#[test]
fn the_supply_may_dip_briefly_or_for_long_in_any_operation() {
    for setup in setups() {
        for dip_time in [micros(100), millis(3), millis(30)] {
            let requests = [&WRITES[..], &OTHERS].concat();
            sweep(setup, &requests, Fault::Dip, |rig, nth| {
                rig.socket().dip_time = dip_time;
                rig.socket().plan(Mishap::Dip, nth, Among::All);
            });
        }
    }
}

#[test]
fn a_long_read_in_small_transfers_goes_on_from_where_it_failed() {
    let mut rig = Rig::new(th25d(), SMALL_FIFO);
    let data = rig.fill(USED);
    rig.socket().inject(Fault::FailAfter, 200);
    rig.take_transfers();
    rig.assert_reads(USED.start(), &data);
    assert_eq!(rig.take_opcodes(&[0x3b]).len(), data.len() / 16 + 1);
}
