// SPDX-License-Identifier: GPL-2.0

//! The NAND on ECC engines of the host.

use crate::nand::{read_oob, write};
use crate::support::*;
use spiflash_host::models::controller::Imitation;

/// The board without an engine of its own gets one in software.
const ENGINES: [Board; 3] = [QUAD, LIKE_QPIC, LIKE_MTK_SNFI];
const CLEAN_MARKER: [u8; 8] = [0x85, 0x19, 0x03, 0x20, 8, 0, 0, 0];

fn rig(board: Board) -> Rig {
    Bench::new(fm25ls02bi3().with_host_ecc(), board).bind_without_writing()
}

fn page(number: u32) -> Span {
    Span::at(number * NAND_PAGE, NAND_PAGE)
}

#[test]
fn every_step_is_counted_and_nothing_wrong_passes_for_good() {
    for board in ENGINES {
        let mut rig = rig(board);
        assert_eq!(rig.feature(0xb0), 0x01, "quad, and without the chip's ECC");
        let data = rig.fill(page(0));
        for (offset, flips) in [(0, 2), (1536, 1)] {
            rig.socket().flip(offset, flips).unwrap();
        }
        let (found, progress) = rig.read_in(Mode::Place, page(0)).unwrap();
        assert_same(&found, &data);
        assert_eq!((progress.corrected, progress.max_bitflips), (3, 2));

        // What a raw read has left in the driver must not serve the next.
        let half = Span::at(0, NAND_PAGE / 2);
        rig.read_in(Mode::Raw, Span::at(NAND_PAGE - 1, 1)).unwrap();
        rig.assert_reads(0, &data[..half.len() as usize]);
        assert_ne!(rig.read_in(Mode::Raw, page(0)).unwrap().0, data);

        rig.socket().flip(0, 20).unwrap();
        assert_eq!(rig.read(half), Err(Error::Uncorrectable));
        assert!(rig.take_log().is_empty());
    }
}

#[test]
fn short_reads_along_a_page_load_it_once() {
    for board in ENGINES {
        let mut rig = rig(board);
        let data = rig.fill(page(1));
        read_oob(&mut rig, Mode::Auto, NAND_PAGE, 0, 1).unwrap();
        rig.take_transfers();
        for (offset, piece) in (NAND_PAGE..).step_by(256).zip(data.chunks(256)) {
            rig.assert_reads(offset, piece);
        }
        assert_eq!(rig.take_opcodes(&[0x13, 0x6b]), [0x13, 0x6b]);
    }
}

#[test]
fn spare_bytes_are_stored_or_refused() {
    for board in ENGINES {
        let mut rig = rig(board);
        let free = rig.info().oob.unwrap().free.bytes();
        let (data, spare) = (noise(1, NAND_PAGE), noise(2, free));
        for (offset, data) in [(NAND_PAGE, &data[..]), (2 * NAND_PAGE, &[])] {
            let result = write(&mut rig, Mode::Auto, offset, data, 0, &spare);
            let found = read_oob(&mut rig, Mode::Auto, offset, 0, free).unwrap();
            if board.imitates == Some(Imitation::Qpic) {
                assert_eq!((result, found), (Err(Error::Unsupported), blank(free)));
                assert_eq!(rig.counters().programs, 0);
                rig.assert_logged(&["spare bytes"]);
            } else {
                assert_eq!((result, &found), (Ok(()), &spare));
            }
        }
        write(&mut rig, Mode::Auto, 3 * NAND_PAGE, &data, 0, &blank(free)).unwrap();
        rig.assert_reads(3 * NAND_PAGE, &data);
    }
}

#[test]
fn a_page_takes_a_second_write_only_where_the_parity_survives() {
    for board in ENGINES {
        let (mut rig, is_software) = (rig(board), board.imitates.is_none());
        write(&mut rig, Mode::Auto, 0, &[], 0, &CLEAN_MARKER).unwrap();
        let marker = read_oob(&mut rig, Mode::Auto, 0, 0, 8).unwrap();
        assert_eq!(marker == CLEAN_MARKER, is_software);
        let first = rig.fill(Span::at(0, 256));
        assert_eq!(rig.write(256, &first), Err(Error::Invalid));
        assert_eq!(rig.write(512, &first).is_ok(), is_software);
        rig.assert_reads(0, &first);
    }
}

#[test]
fn marks_are_found_and_are_stored_where_the_controller_can() {
    for board in ENGINES {
        let mut rig = rig(board);
        rig.socket().chip.factory_bad(NAND_BLOCK).unwrap();
        rig.fill(Span::at(0, 2 * NAND_PAGE));
        rig.flash.mark_bad(2 * NAND_BLOCK).unwrap();
        assert_eq!(rig.flash.is_bad(2 * NAND_BLOCK), Ok(true));
        let stores_marks = board.imitates != Some(Imitation::Qpic);
        if !stores_marks {
            rig.assert_logged(&["does not take a mark"]);
        }
        let mut rig = rig.unbind().bind();
        let bad = [0, 1, 2].map(|block| rig.flash.is_bad(block * NAND_BLOCK).unwrap());
        assert_eq!(bad, [false, true, stores_marks]);
    }
}

#[test]
fn otp_keeps_the_chips_ecc_or_is_off() {
    let mut software = rig(QUAD);
    let data = noise(1, NAND_PAGE);
    software.flash.write_otp(0, &data).unwrap();
    let mut bench = software.unbind();
    bench.device.has_host_ecc = false;
    assert_eq!(bench.bind().read_otp(OtpArea::User, page(0)), Ok(data));

    for board in [LIKE_QPIC, LIKE_MTK_SNFI] {
        let info = rig(board).info();
        assert!(info.user_otp.is_none() && info.factory_otp.is_empty());
    }
}

#[test]
fn the_probe_goes_by_the_first_page_but_does_not_need_it() {
    for board in [LIKE_QPIC, LIKE_MTK_SNFI] {
        let mut first = rig(board);
        let data = first.fill(page(0));
        let bench = first.unbind();
        let mut second = bench.bind();
        second.assert_reads(0, &data);
        assert!(second.info().proofs.to_string().contains("read passed"));

        second.socket().flip(0, 40).unwrap();
        let mut third = second.unbind().bind();
        assert_eq!(third.info().read_mode.data_lanes, 4);
        third.assert_works(third.block(1));
        assert!(third.take_log().is_empty());
    }
}

#[test]
fn the_other_parts_work_on_the_controllers_engines_unless_a_plane_is_out_of_reach() {
    for device in other_nands() {
        for board in [LIKE_QPIC, LIKE_MTK_SNFI] {
            let bench = Bench::new(device.with_host_ecc(), board);
            if (device.name, board.imitates) == ("fm25s02a", Some(Imitation::Qpic)) {
                assert_eq!(bench.probe().err(), Some(Error::Unsupported));
                bench.assert_logged(&["plane"]);
                continue;
            }
            let size = bench.socket().chip.size();
            let mut rig = bench.bind();
            assert_eq!(rig.info().size, size);
            rig.assert_works(rig.block(1));
            rig.assert_works(rig.block(2));
            assert!(rig.take_log().is_empty());
        }
    }
}

#[test]
fn a_chip_whose_own_ecc_cannot_be_switched_off_is_refused() {
    let device = fm25ls02bi3().nand_variant(|model| model.wp_holds_all_registers = true);
    let bench = Bench::new(device.with_host_ecc(), SINGLE);
    bench.set_register(0x80);
    bench.set_wp_low(true);
    assert_eq!(bench.probe().err(), Some(Error::Frozen));
    bench.assert_logged(&["ECC stays on"]);
}

#[test]
fn the_chips_own_ecc_works_behind_mediateks_controller() {
    let mut rig = Rig::new(fm25ls02bi3(), LIKE_MTK_SNFI);
    let (data, spare) = (noise(1, NAND_PAGE), noise(2, 46));
    write(&mut rig, Mode::Auto, 0, &data, 0, &spare).unwrap();
    rig.socket().flip(0, 8).unwrap();
    rig.assert_reads(100, &data[100..]);
    assert_eq!(read_oob(&mut rig, Mode::Auto, 0, 0, 46), Ok(spare));
}
