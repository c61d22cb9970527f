// SPDX-License-Identifier: GPL-2.0

//! `read`, `write` and `erase` on every family.

use crate::board::*;
use crate::models::{Among, Fault, Mishap};
use spiflash_tool::flash::{nexflash::Layout, Span};
use spiflash_tool::{port::Wiring, read, write, Range};
use std::rc::Rc;

fn boards() -> impl Iterator<Item = Rc<Board>> {
    let in_layout = |layout| nx25f011b().with(|setup| setup.settings.layout = layout);
    let others = [Layout::Raw, Layout::Tagged].map(in_layout);
    let two_planes = nand(crate::models::nand::Options {
        part: crate::models::nand::Part::FM25S02A,
        ..Default::default()
    });
    CHIPS
        .into_iter()
        .map(|make| make())
        .chain(others)
        .chain([two_planes])
}

#[test]
fn a_write_anywhere_keeps_the_bytes_around_it() {
    for board in boards() {
        let mut expected = noise(1, 100 * KIB);
        board.write(0, &expected).unwrap();
        for (offset, len) in [(2048, 1), (6144, 4097), (62 * KIB, 9000), (0, 3)] {
            let data = noise(offset, len);
            assert_eq!(board.write(offset, &data), Ok(Span::at(offset, len)));
            expected[offset as usize..][..data.len()].copy_from_slice(&data);
        }
        assert_same(&board.read(0, 100 * KIB).unwrap(), &expected);
        assert_same(&board.read(4097, 301).unwrap(), &expected[4097..][..301]);
        board.assert_well_treated();
    }
}

#[test]
fn a_whole_nor_is_written_read_and_erased() {
    let (board, size) = (ft25h02(), 256 * KIB);
    let data = noise(1, size);
    board.write(0, &data).unwrap();
    assert_same(&board.peek(0, size), &data);
    assert_same(&board.read_as(read::Job::default()).unwrap().0, &data);
    board.erase(at(4 * KIB, 64 * KIB)).unwrap();
    let expected = [&data[..4096], &blank(64 * KIB), &data[68 * 1024..]].concat();
    assert_same(&board.peek(0, size), &expected);
    assert_eq!(board.erase(Range::default()), Ok(Span::new(0, size)));
    assert_same(&board.read(0, size).unwrap(), &blank(size));
    board.assert_well_treated();
}

#[test]
fn a_request_that_does_not_fit_changes_nothing() {
    for board in boards() {
        let size = board.open(true).unwrap().info().size;
        let job = |range| write::Job {
            range,
            ..Default::default()
        };
        assert_fails(board.write(size - 2048, &blank(2049)), "too large");
        assert_fails(board.write_as(job(at(0, 2048)), &blank(2049)), "too large");
        assert_fails(board.write(size, b"x"), "beyond");
        assert_fails(board.write(0, b""), "empty");
        assert_fails(board.read(size - 1, 2), "beyond");
        assert_fails(board.read(1, u32::MAX), "beyond");
        assert_fails(board.erase(at(0, 0)), "length is 0");
        assert_fails(board.erase(at(1, 128)), "multiples of");
        assert_eq!(board.changes(), [0; 3]);
    }
}

#[test]
fn a_controller_with_short_transfers_moves_the_right_bytes() {
    type Limit = fn(&Board);
    let limits: [Limit; 5] = [
        |board| board.cuts_to.set(31),
        |board| board.cuts_to.set(20),
        |board| board.cuts_to.set(255),
        |board| board.refuses_above.set(64),
        |board| {
            board.wiring.set(Wiring {
                buffer_len: 512,
                ..board.wiring.get()
            })
        },
    ];
    for (make, limit) in CHIPS
        .into_iter()
        .flat_map(|make| limits.map(|limit| (make, limit)))
    {
        // The probe sees only blank bytes, which are what spidev's buffer holds too.
        let (board, data) = (make(), [noise(1, 3000), noise(2, 3000)]);
        board.write(8 * KIB, &data[0]).unwrap();
        limit(&board);
        assert_same(&board.read(8 * KIB, 3000).unwrap(), &data[0]);
        board.write(10 * KIB, &data[1]).unwrap();
        board.cuts_to.set(usize::MAX);
        let expected = [&data[0][..2048], &data[1]].concat();
        assert_same(&board.read(8 * KIB, 5048).unwrap(), &expected);
    }
}

#[test]
fn a_noisy_bus_fails_a_read_and_stops_a_write_before_it_erases() {
    for make in [fm25ls02bi3, fm25q16] {
        let board = make();
        board.write(0, &noise(1, 128 * KIB)).unwrap();
        let before = board.changes();
        let mut chip = board.open(false).unwrap();
        board.noise.set(Some(1000));
        let mut job = read::Job::default();
        assert_fails(
            read::run(&mut chip, &job, &mut Vec::new()),
            "reads differently",
        );
        let result = write::run(&mut chip, &Default::default(), &mut &b"x"[..], 1);
        assert_fails(result, "reads differently");
        assert_eq!(board.changes(), before);

        board.noise.set(Some(50_000));
        (job.range, job.rereads_all) = (at(0, 128 * KIB), true);
        assert_fails(
            read::run(&mut chip, &job, &mut Vec::new()),
            "reads differently",
        );
    }
}

#[test]
fn a_write_outlasts_a_dip_or_a_failed_transfer() {
    for make in CHIPS {
        for nth in [1, 2, 5] {
            let (board, mut expected) = (make(), noise(1, 12 * KIB));
            board.write(0, &expected).unwrap();
            board.socket().plan(Mishap::Dip, nth, Among::Writes);
            board.socket().inject(Fault::FailAfter, 7 * nth);
            let data = noise(2, 2048);
            board.write(2048, &data).unwrap();
            assert_eq!(board.socket().counters().faults, 2);
            expected[2048..4096].copy_from_slice(&data);
            assert_same(&board.read(0, 12 * KIB).unwrap(), &expected);
        }
    }
}

#[test]
fn a_write_that_fails_saves_the_bytes_that_it_had_to_erase() {
    let (board, mut expected) = (fm25q16(), noise(1, 4 * KIB));
    board.write(4 * KIB, &expected).unwrap();
    board.socket().chip.fail_program(4 * KIB).unwrap();
    assert_fails(
        board.write(4 * KIB + 1, b"new"),
        "copy-0x1000 has what 0x1000-0x1fff should hold",
    );
    expected[1..4].copy_from_slice(b"new");
    assert_same(&board.copies.borrow()["copy-0x1000"], &expected);
}

#[test]
fn ctrl_c_stops_between_blocks_and_says_where() {
    let (board, old, new) = (th25d(), noise(1, 128 * KIB), noise(2, 128 * KIB));
    board.write(0, &old).unwrap();
    board.stops_at.set(1);
    assert_fails(board.write(0, &new), "interrupted: 0x0-0xffff is written");
    assert_same(
        &board.peek(0, 128 * KIB),
        &[&new[..65536], &old[65536..]].concat(),
    );
    assert_fails(board.read(0, 128 * KIB), "interrupted at 0x10000");
    assert_fails(
        board.erase(at(0, 128 * KIB)),
        "interrupted: 0x0-0xffff is erased",
    );
    assert_same(&board.peek(64 * KIB, 64 * KIB), &old[65536..]);
    board.assert_well_treated();
}

#[test]
fn a_lock_is_refused_or_else_lifted_and_put_back_exactly() {
    type Case = (fn() -> Rc<Board>, &'static [&'static [u8]], &'static [u8]);
    let cases: [Case; 7] = [
        (fm25q16, &[&[0x06], &[0x01, 0x24, 0x00]], &[0x05]),
        (fm25q16, &[&[0x06], &[0x01, 0xa4, 0x00]], &[0x05]),
        (ft25h02, &[&[0x06], &[0x01, 0x1c]], &[0x05]),
        (th25d, &[&[0x06], &[0x01, 0xa4, 0x00]], &[0x05]),
        (th25d, &[&[0x50], &[0x01, 0x24, 0x00]], &[0x05]),
        (fm25ls02bi3, &[&[0x1f, 0xa0, 0x8c]], &[0x0f, 0xa0]),
        (nx25f011b, &[&[0x06, 0], &[0x8a, 0x00, 0x11, 0, 0]], &[0x8c]),
    ];
    for (make, commands, query) in cases {
        let board = make();
        for command in commands {
            board.xfer(command, 0);
        }
        let (register, before) = (board.xfer(query, 2), board.changes());
        assert_fails(board.write(0, b"data"), "--unlock");
        assert_eq!(board.changes(), before);
        let job = write::Job {
            unlocks: true,
            ..Default::default()
        };
        board.write_as(job, b"data").unwrap();
        assert_eq!(board.xfer(query, 2), register, "{commands:x?}");
        assert_eq!(board.read(0, 4).unwrap(), b"data");
        if board.identify().unwrap()["partname"] == "th25d-40la" {
            assert_eq!(board.changes()[2], before[2]);
        }
        board.assert_well_treated();
    }
}

#[test]
fn a_nexflash_whose_layout_is_in_doubt_takes_no_write() {
    let board = nexflash(crate::models::nexflash::Options {
        restricted_tag: 0x5a,
        ..Default::default()
    });
    board.socket().chip.factory_bad(32 * 264).unwrap();
    let layout = board.identify().unwrap()["layout"].clone();
    assert_eq!(layout, "unknown");
    assert_fails(board.write(0, b"data"), "--layout");
    assert_eq!(board.changes(), [0; 3]);
}
