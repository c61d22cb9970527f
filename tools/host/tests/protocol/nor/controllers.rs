// SPDX-License-Identifier: GPL-2.0

//! NOR parts behind imitations of real controllers.

use crate::support::*;
use spiflash_host::flash::proofs::Verdict;
use spiflash_host::models::controller::Imitation;
use spiflash_host::models::nor::{Addressing, Jesd216};

const NOR_BOARDS: [Board; 5] = [LIKE_CADENCE, LIKE_ZYNQ, LIKE_NPCM, LIKE_BSPI, LIKE_ROCKCHIP];
/// Sends its odd and its short reads on one lane, whatever was asked.
const WIDE_BSPI: Board = Board::wired(4, 1).like(Imitation::Bspi);

/// Binds on `board` to a chip that holds `contents` at `offset`.
fn bind(device: Device, board: Board, offset: u32, contents: &[u8]) -> Rig {
    let mut rig = Rig::new(device, SINGLE);
    rig.write(offset, contents).unwrap();
    let bench = rig.unbind();
    bench.world().board = board.at_hz(board.hz.min(device.top_hz));
    bench.bind_without_writing()
}

#[test]
fn data_and_locks_work_on_each() {
    let large = |addressing| {
        sfdp_nor(Jesd216 {
            addressing,
            ..Jesd216::default()
        })
    };
    let large = [Addressing::Opcodes, Addressing::Mode].map(large);
    for device in nors().into_iter().chain(large) {
        for board in NOR_BOARDS
            .into_iter()
            .flat_map(|board| [board, board.at_hz(25 * MHZ)])
        {
            for contents in [Vec::new(), noise(1, 600)] {
                let mut rig = bind(device, board, 0, &contents);
                let (info, at_probe) = (rig.info(), rig.counters().controller_violations);
                Reference::at_top(&rig, 1).exercise(&mut rig, 30);
                if info.protection.is_some() {
                    rig.flash.lock(info.span()).unwrap();
                    assert_eq!(rig.write(0, &[0]), Err(Error::Protected));
                    rig.flash.unlock(info.span()).unwrap();
                }
                let start = [&contents[..], &blank(KIB)].concat();
                assert_same(&rig.cells(Span::at(0, start.len() as u32)), &start);
                assert_eq!(rig.counters().controller_violations, at_probe);
                assert_eq!(rig.retries(), 0);
            }
        }
    }
}

#[test]
fn otp_works_or_is_off_before_anything_is_burnt_even_on_a_blank_chip() {
    for device in [fm25q16(), th25d()] {
        for board in NOR_BOARDS {
            for contents in [Vec::new(), noise(1, 8 * KIB)] {
                let mut rig = bind(device, board, 0, &contents);
                let is_off = device.name == "th25d-40la" && board.imitates == Some(Imitation::Bspi);
                assert_eq!(rig.info().proofs.of("otp") == Some(Verdict::Failed), is_off);
                let mut expected = noise(2, 512);
                if is_off {
                    rig.assert_logged(&["OTP and the unique ID are off"]);
                    assert_eq!(rig.flash.write_otp(0, &expected), Err(Error::Unsupported));
                    assert_eq!(rig.read_otp(OtpArea::Factory, Span::at(0, 16)), Ok(vec![]));
                    expected = blank(512);
                } else {
                    rig.flash.write_otp(0, &expected).unwrap();
                }
                let bench = rig.unbind();
                bench.world().board = SINGLE.at_hz(device.top_hz);
                let found = bench.bind().read_otp(OtpArea::User, Span::at(0, 512));
                assert_same(&found.unwrap(), &expected);
            }
        }
    }
}

#[test]
fn a_wide_read_that_the_probe_had_no_data_for_is_tried_on_the_first_that_it_meets() {
    let data = noise(1, 9);
    for offset in [1, 64 * KIB + 1, 512 * KIB - 9] {
        for is_written_now in [false, true] {
            let stored = if is_written_now { &[][..] } else { &data };
            let mut rig = bind(th25d(), WIDE_BSPI, offset, stored);
            rig.world().log.retain(|line| !line.contains("OTP"));
            if is_written_now {
                rig.write(offset, &data).unwrap();
            }
            rig.assert_reads(offset, &data);
            rig.assert_logged(&["1-1-2 0x3b does not work"]);
            rig.assert_works(rig.block(1));
        }
    }
}

#[test]
fn a_wide_read_is_not_trusted_for_having_read_one_value_throughout() {
    let data = [vec![0; 4096], noise(1, 4 * KIB)].concat();
    let mut rig = bind(th25d(), WIDE_BSPI, 64 * KIB, &data);
    rig.assert_reads(64 * KIB, &data[..4096]);
    rig.assert_reads(68 * KIB + 1, &data[4097..][..9]);
    rig.assert_reads(64 * KIB + 1, &data[1..]);
}

#[test]
fn a_controller_that_drops_most_commands_is_refused_and_nothing_is_written() {
    for device in nors() {
        let bench = Bench::new(device, LIKE_QPIC);
        assert!(bench.probe().is_err());
        let counters = bench.counters();
        assert_eq!(
            (
                counters.programs,
                counters.erases,
                counters.nv_register_writes
            ),
            (0, 0, 0)
        );
    }
}
