// SPDX-License-Identifier: GPL-2.0

//! Bad blocks, spare bytes and ECC.

use crate::board::*;
use serde_json::json;
use spiflash_tool::flash::Span;
use spiflash_tool::{read, read::BadBlocks, write};
use std::rc::Rc;

const RECORD: usize = 2048 + 128;

fn dump(board: &Rc<Board>, offset: u32, pages: u32) -> Vec<u8> {
    let job = read::Job {
        range: at(offset, pages * NAND_PAGE),
        oob: true,
        ..Default::default()
    };
    board.read_as(job).unwrap().0
}

fn with_oob(offset: u32) -> write::Job {
    let mut job = write::Job::default();
    (job.range.offset, job.oob) = (offset, true);
    job
}

/// Pages with data, and with something in the free spare bytes.
fn image(pages: u32) -> Vec<u8> {
    let page = |seed| [noise(seed, 2048), blank(2), noise(!seed, 46), blank(80)].concat();
    (0..pages).flat_map(page).collect()
}

#[test]
fn bad_blocks_are_skipped_padded_or_dumped() {
    let (board, data) = (fm25ls02bi3(), noise(1, NAND_BLOCK + 5000));
    board.socket().chip.factory_bad(NAND_BLOCK).unwrap();
    assert_eq!(
        board.write(0, &data),
        Ok(Span::new(0, 2 * NAND_BLOCK + 5000))
    );
    assert_same(
        &board.peek(2 * NAND_BLOCK, 5000),
        &data[NAND_BLOCK as usize..],
    );
    assert_same(&board.read(0, NAND_BLOCK + 5000).unwrap(), &data);

    let second_block = |bad_blocks| {
        let job = read::Job {
            range: at(NAND_BLOCK, NAND_PAGE),
            oob: true,
            bad_blocks,
            rereads_all: true,
        };
        let (file, outcome) = board.read_as(job).unwrap();
        assert_eq!(outcome.bad_blocks, 1);
        file
    };
    assert_same(&second_block(BadBlocks::Pad), &blank(RECORD as u32));
    board.clone().with(|setup| setup.settings.no_ecc = true);
    assert_ne!(second_block(BadBlocks::Dump)[2048], 0xff);
    board.erase(at(0, 3 * NAND_BLOCK)).unwrap();
    assert_eq!(board.identify().unwrap()["bad_blocks"], json!(["0x20000"]));
    board.assert_well_treated();
}

#[test]
fn a_file_that_only_the_bad_blocks_keep_from_fitting_changes_nothing() {
    let (board, last) = (fm25ls02bi3(), 2047 * NAND_BLOCK);
    board.socket().chip.factory_bad(last).unwrap();
    let file = noise(1, NAND_BLOCK + 1);
    assert_fails(
        board.write(last - NAND_BLOCK, &file),
        "good blocks in 0xffc0000-0xfffffff take 131072",
    );
    assert_fails(board.read(last, 1), "1 bytes short");
    assert_fails(board.write(1, b"x"), "multiple of the page size");
    assert_fails(
        board.write_as(with_oob(0), &blank(2048)),
        "whole pages of 2176",
    );
    assert_fails(fm25q16().write_as(with_oob(0), b"x"), "no spare bytes");
    assert_eq!(board.changes(), [0; 3]);
}

#[test]
fn a_block_that_wears_out_is_marked_and_its_data_moves_on() {
    let (board, data) = (fm25ls02bi3(), noise(1, 3 * NAND_PAGE));
    board.socket().chip.fail_program(0).unwrap();
    board.socket().chip.fail_erase(NAND_BLOCK).unwrap();
    board.write(0, &data).unwrap();
    assert_same(&board.read(0, 3 * NAND_PAGE).unwrap(), &data);
    board.socket().chip.fail_erase(3 * NAND_BLOCK).unwrap();
    assert_fails(
        board.erase(at(2 * NAND_BLOCK, 3 * NAND_BLOCK)),
        "1 of the blocks",
    );
    assert_eq!(
        board.identify().unwrap()["bad_blocks"],
        json!(["0x0", "0x20000", "0x60000"])
    );

    board.socket().chip.fail_program(5 * NAND_BLOCK).unwrap();
    let job = write::Job {
        range: at(5 * NAND_BLOCK, NAND_BLOCK),
        ..Default::default()
    };
    assert_fails(board.write_as(job, &data), "do not fit");
    assert_same(&board.peek(6 * NAND_BLOCK, NAND_PAGE), &blank(NAND_PAGE));
}

#[test]
fn spare_bytes_travel_with_their_pages_and_stay_with_the_neighbours() {
    let (board, mut expected) = (fm25ls02bi3(), image(3));
    board.write_as(with_oob(0), &expected).unwrap();
    let data = noise(9, NAND_PAGE);
    board.write(NAND_PAGE, &data).unwrap();
    expected[RECORD..2 * RECORD].copy_from_slice(&[data, blank(128)].concat());
    for (found, expected) in dump(&board, 0, 3)
        .chunks(RECORD)
        .zip(expected.chunks(RECORD))
    {
        assert_same(&found[..2048 + 64], &expected[..2048 + 64]);
    }
    assert_eq!(board.changes(), [6, 2, 0], "blank pages are not programmed");
    board.assert_well_treated();
}

#[test]
fn a_raw_dump_copies_the_parity_and_the_bitflips() {
    let (board, data) = (fm25ls02bi3(), noise(1, NAND_PAGE));
    board.write(0, &data).unwrap();
    board.socket().flip(0, 2).unwrap();
    let raw = board.clone().with(|setup| setup.settings.no_ecc = true);
    let file = dump(&raw, 0, 1);
    assert_ne!(file[..2048], data);
    raw.write_as(with_oob(NAND_BLOCK), &file).unwrap();

    let board = raw.with(|setup| setup.settings.no_ecc = false);
    let job = read::Job {
        range: at(NAND_BLOCK, NAND_PAGE),
        ..Default::default()
    };
    let (found, outcome) = board.read_as(job).unwrap();
    assert_same(&found, &data);
    assert_eq!(outcome.corrected, 3);
}

#[test]
fn a_damaged_page_is_reported_and_stays_damaged_beside_a_write() {
    let (board, data) = (fm25ls02bi3(), noise(1, 3 * NAND_PAGE));
    board.write(0, &data).unwrap();
    board.socket().flip(0, 9).unwrap();
    board.socket().flip(NAND_PAGE, 5).unwrap();
    let job = read::Job {
        range: at(0, 2 * NAND_PAGE),
        ..Default::default()
    };
    let (before, outcome) = board.read_as(job).unwrap();
    assert_eq!((outcome.uncorrectable, outcome.corrected), (1, 6));
    board.write(2 * NAND_PAGE, b"new").unwrap();
    let (after, outcome) = board.read_as(job).unwrap();
    assert_eq!((outcome.uncorrectable, outcome.corrected), (1, 0));
    assert_same(&after, &before);
}
