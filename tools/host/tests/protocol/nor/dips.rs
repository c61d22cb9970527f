// SPDX-License-Identifier: GPL-2.0

//! Replies that a chip without power could have given, and dips that leave no trace.

use crate::support::*;
use spiflash_host::flash::{bus::Op, retry::Tries};
use spiflash_host::models::nor::Jesd216;
use spiflash_host::models::{Among, Mishap};

const WEL: u8 = 1 << 1;
const SECTOR: Span = Span::at(4 * KIB, 4 * KIB);

fn settle(bench: &Bench) {
    bench.socket().cancel_plans();
    bench.world().before_transfer = None;
    bench.heal(Fault::Dip);
}

/// Has the supply dip as each of these transfers starts, counted from 1.
fn dip_at(bench: &Bench, transfers: [u32; 2], dip_us: u32) {
    let mut count = 0;
    bench.socket().dip_time = micros(dip_us);
    bench.world().before_transfer = Some(Box::new(move |socket, _| {
        count += 1;
        if transfers.contains(&count) {
            socket.inject(Fault::Dip, 1);
        }
    }));
}

/// Has the supply dip for a microsecond in each of the next two operations.
fn dip_in_two_operations(bench: &Bench) {
    let (before, mut planned) = (bench.counters().faults, 0);
    bench.socket().dip_time = micros(1);
    bench.world().before_transfer = Some(Box::new(move |socket, _| {
        if planned < 2 && socket.counters().faults == before + planned {
            socket.plan(Mishap::Dip, 1, Among::All);
            planned += 1;
        }
    }));
}

#[test]
fn no_dip_is_too_short_to_be_noticed_in_a_read() {
    for device in nors() {
        let mut rig = Rig::new(device, SINGLE);
        rig.world().transfer_cost = micros(10);
        // Blank at first, so that the start of the reply looks right.
        rig.fill(Span::at(100, 900));
        for dip_us in [1, 10, 50, 100, 5000] {
            for len in [128, 1000, 1024] {
                for second in 2..8 {
                    let right = rig.cells(Span::at(0, len));
                    dip_at(&rig, [1, second], dip_us);
                    rig.assert_reads(0, &right);
                    settle(&rig);
                }
            }
        }
    }
}

#[test]
fn a_dip_is_noticed_if_the_chip_is_back_within_a_read_that_the_controller_splits() {
    let mut rig = Rig::new(ft25h04(), LIKE_NPCM);
    let data = rig.fill(Span::at(0, 2000));
    rig.socket().dip_time = micros(1);
    for start in 0..8 {
        // The first part of the operation, or a later one.
        for nth in 1..6 {
            rig.read(Span::at(1, 10)).unwrap();
            rig.socket().inject(Fault::Dip, nth);
            rig.assert_reads(start, &data[start as usize..]);
            settle(&rig);
        }
    }
}

#[test]
fn a_dip_in_the_read_back_does_not_hide_a_torn_erase() {
    for device in nors() {
        let mut rig = Rig::new(device, SINGLE);
        rig.world().transfer_cost = micros(10);
        for nth in 1..40 {
            rig.fill(SECTOR);
            rig.socket().plan(Mishap::Dip, 1, Among::Erases);
            rig.socket().inject(Fault::Dip, nth);
            rig.erase(SECTOR).unwrap();
            settle(&rig);
            assert_same(&rig.cells(SECTOR), &blank(SECTOR.len()));
        }
    }
}

#[test]
fn a_cut_erase_is_repeated_even_if_it_reads_blank() {
    // The TH25D has no write delay after power-up, so only a dip that a poll meets shows.
    for (device, dip_us) in [(fm25q16(), 1), (ft25h04(), 1), (th25d(), 10_000)] {
        for len in [4 * KIB, 64 * KIB] {
            let mut rig = Rig::new(device, SINGLE);
            rig.socket().dip_time = micros(dip_us);
            for _ in 0..50 {
                let before = rig.counters().erases;
                rig.socket().plan(Mishap::Dip, 1, Among::Erases);
                rig.erase(Span::at(0, len)).unwrap();
                assert_eq!(rig.counters().erases - before, 2);
                settle(&rig);
            }
        }
    }
}

#[test]
fn a_program_or_a_status_write_in_which_the_chip_fell_silent_is_repeated() {
    for device in nors() {
        let mut rig = Rig::new(device, SINGLE);
        rig.socket().dip_time = millis(100);
        rig.socket().plan(Mishap::Dip, 1, Among::All);
        rig.write(0, &blank(256)).unwrap();
        assert_eq!(rig.counters().programs, 2);
        settle(&rig);
    }
    let mut rig = Rig::new(fm25q16().set(|set| set.no_wp = true), SINGLE);
    rig.socket().dip_time = millis(20);
    for _ in 0..20 {
        let before = rig.counters().nv_register_writes;
        rig.socket().plan(Mishap::Dip, 1, Among::Registers);
        rig.flash.lock(Span::at(0, 64 * KIB)).unwrap();
        assert_eq!(rig.counters().nv_register_writes - before, 2);
        settle(&rig);
        rig.flash.unlock(rig.info().span()).unwrap();
    }
}

#[test]
fn an_otp_lock_in_which_the_chip_fell_silent_is_repeated() {
    for device in [fm25q16(), th25d()] {
        for seed in 0..10 {
            let mut rig = Rig::new(device, SINGLE);
            rig.socket().env.random = Random::new(seed);
            rig.socket().dip_time = millis(20);
            rig.socket().plan(Mishap::Dip, 1, Among::Registers);
            rig.flash.lock_otp(Span::at(0, 512)).unwrap();
            assert_eq!(rig.counters().nv_register_writes, 2);
            settle(&rig);
        }
    }
}

#[test]
fn a_controllers_own_write_enable_does_not_send_an_otp_write_to_the_array() {
    for nth in 1.. {
        let mut rig = Rig::new(fm25q16(), LIKE_CADENCE);
        rig.socket().inject(Fault::PowerCycle, nth);
        rig.flash.write_otp(3, b"serial 42").unwrap();
        if rig.counters().faults == 0 {
            break;
        }
        settle(&rig);
        assert_same(&rig.cells(Span::at(0, 512)), &blank(512));
        assert_eq!(
            rig.read_otp(OtpArea::User, Span::at(3, 9)).unwrap(),
            b"serial 42"
        );
    }
}

#[test]
fn two_dips_are_not_taken_for_wear_or_for_wp() {
    let requests: [fn(&mut Rig) -> Result; 5] = [
        |rig| rig.write(0, &noise(1, 256)),
        |rig| rig.erase(SECTOR),
        |rig| rig.flash.write_otp(512, &noise(1, 256)),
        |rig| rig.flash.erase_otp(Span::at(0, 512)),
        |rig| rig.flash.lock(Span::at(0, 256 * KIB)),
    ];
    for request in requests {
        for seed in 0..10 {
            let mut rig = Rig::new(th25d(), DUAL);
            rig.fill(SECTOR);
            rig.flash.write_otp(0, &noise(2, 512)).unwrap();
            rig.socket().env.random = Random::new(seed);
            dip_in_two_operations(&rig);
            assert_eq!(request(&mut rig), Ok(()));
            settle(&rig);
        }
    }
}

#[test]
fn two_dips_do_not_cost_a_volatile_lock() {
    let mut rig = Rig::new(th25d().set(|set| set.volatile_locks = true), DUAL);
    let locked = Span::at(0, 64 * KIB);
    rig.flash.lock(locked).unwrap();
    rig.world().transfer_cost = micros(100);
    for first in 1..20 {
        for second in first + 1..first + 20 {
            rig.power_cycle();
            dip_at(&rig, [first, second], 1);
            assert_eq!(rig.write(0, &[0]), Err(Error::Protected));
            settle(&rig);
            assert_eq!(rig.flash.protected(), Ok(locked));
        }
    }
    assert_eq!(rig.take_log(), [""; 0]);
}

#[test]
fn dips_in_a_probe_cost_neither_the_chip_nor_a_feature() {
    for device in [fm25q16(), ft25h04(), th25d(), sfdp_nor(Jesd216::default())] {
        let essentials = |flash: &Driver| {
            let info = flash.info();
            (info.size, info.read_mode, info.program_mode, info.user_otp)
        };
        let right = essentials(&Rig::new(device, QUAD).flash);
        for dip_us in [1, 20_000] {
            for first in 1..70 {
                let bench = Bench::new(device, QUAD);
                bench.world().transfer_cost = micros(10);
                dip_at(&bench, [first, first + 4], dip_us);
                let mut tries = Tries::default();
                let flash = loop {
                    match bench.probe() {
                        Ok(flash) => break flash,
                        Err(error) => bench.pass(micros(tries.after(error).unwrap())),
                    }
                };
                assert_eq!(essentials(&flash), right, "at {first}");
                settle(&bench);
            }
        }
    }
}

#[test]
fn a_read_of_data_is_one_transfer_and_none_leaves_wel_set() {
    for device in nors() {
        let mut rig = Rig::new(device, SINGLE);
        rig.write(0, &[0x55; 1000]).unwrap();
        let read = rig.info().read_mode.opcode;
        for (span, expected) in [
            (Span::at(0, 1000), &[(read, 1000)][..]),
            // Only its end is in doubt.
            (
                Span::at(0, 1024),
                &[(read, 1024), (0x06, 0), (read, 32), (0x05, 1), (0x04, 0)],
            ),
            (
                SECTOR,
                &[(read, 4096), (0x06, 0), (read, 4096), (0x05, 1), (0x04, 0)],
            ),
            // After a blank one, the next is watched from its start.
            (SECTOR, &[(0x06, 0), (read, 4096), (0x05, 1), (0x04, 0)]),
            (Span::at(0, 1000), &[(0x06, 0), (read, 1000), (0x04, 0)]),
            (Span::at(0, 1000), &[(read, 1000)]),
        ] {
            rig.take_transfers();
            rig.read(span).unwrap();
            let sent = rig.take_transfers().into_iter();
            let sent: Vec<_> = sent.map(|sent| (sent.op.opcode, sent.len)).collect();
            assert_eq!(sent, expected);
        }
    }
}

#[test]
fn the_chip_has_to_vouch_for_any_39_idle_bytes_in_the_midst_of_a_read() {
    for (start, level) in (1..70).flat_map(|start| [(start, 0x00), (start, 0xff)]) {
        let mut rig = Rig::new(ft25h04(), SINGLE);
        let mut data = [0x55; 200];
        data[start..start + 39].fill(level);
        rig.write(0, &data).unwrap();
        rig.take_transfers();
        rig.assert_reads(0, &data);
        let sent = rig.take_transfers();
        assert_eq!((sent[1].op.opcode, sent[3].op.opcode), (0x06, 0x05));
        assert!(sent[2].op.address < start as u64);
    }
}

#[test]
fn no_request_leaves_wel_set() {
    let requests: [fn(&mut Rig) -> Result; 9] = [
        |_| Ok(()),
        |rig| rig.write(0, &[0]),
        |rig| rig.erase(SECTOR),
        |rig| rig.flash.lock(rig.info().span()),
        |rig| rig.write(0, &[0]),
        |rig| rig.flash.unlock(rig.info().span()),
        |rig| rig.flash.write_otp(0, &[0]),
        |rig| rig.read_otp(OtpArea::Factory, Span::at(0, 16)).map(drop),
        |rig| rig.flash.lock_otp(Span::at(0, 512)),
    ];
    for device in nors() {
        let mut rig = Rig::new(device, QUAD);
        for (index, request) in requests.iter().enumerate() {
            assert!(!request(&mut rig).is_err_and(Error::may_pass));
            assert_eq!(rig.ask(Op::new(0x05), 1)[0] & WEL, 0, "request {index}");
        }
    }
}

#[test]
fn a_chip_that_never_shows_wel_can_still_be_read() {
    let board = Board {
        mangles: |op| op.opcode == 0x06,
        ..SINGLE
    };
    let mut rig = Rig::new(ft25h04(), SINGLE);
    rig.fill(Span::at(0, 100));
    let bench = rig.unbind();
    bench.world().board = board;
    let mut rig = bench.bind();
    rig.assert_logged(&["write enable latch never shows"]);
    let right = rig.cells(Span::at(0, 200));
    rig.assert_reads(0, &right);
    rig.socket().stuck = Some(0xff);
    assert_eq!(rig.read(Span::at(0, 200)), Err(Error::NoAnswer));
}
