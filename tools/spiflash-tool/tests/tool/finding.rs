// SPDX-License-Identifier: GPL-2.0

//! Finding the chip, and what `identify` says about it.

use crate::board::*;
use crate::models::{self, nand::Identity, nexflash::Options, nor::Part};
use serde_json::json;
use spiflash_tool::flash::nexflash::Layout;

#[test]
fn a_chip_with_an_id_needs_no_name_and_sees_no_foreign_command() {
    let names = ["fm25ls02bi3", "fm25q16", "ft25h02", "th25d-40la"];
    for (make, name) in CHIPS.into_iter().zip(names) {
        let board = make().with(|setup| setup.claim = None);
        assert_eq!(board.identify().unwrap()["partname"], name);
        board.assert_well_treated();
    }
    let stranger = nor(Part::Jesd216(Default::default()), Default::default());
    let found = stranger
        .with(|setup| setup.claim = None)
        .identify()
        .unwrap();
    assert_eq!(found["size"], 32 << 20);
}

#[test]
fn a_nor_in_deep_power_down_is_found_and_not_taken_for_a_nexflash() {
    let board = th25d().with(|setup| setup.claim = None);
    board.xfer(&[0xb9], 0);
    assert_eq!(board.identify().unwrap()["partname"], "th25d-40la");
    assert_eq!(board.socket().counters().opcode(0x52), 0);
}

#[test]
fn each_way_of_not_finding_a_chip_has_its_own_line() {
    let unnamed = |board: std::rc::Rc<Board>| board.with(|setup| setup.claim = None);
    assert_fails(
        unnamed(nx25f011b()).identify(),
        "--chip nx25f011b|nx25f021b|nx25f041b",
    );
    let foreign = nand(models::nand::Options {
        identity: Identity::Foreign([0xef, 0xaa, 0x21]),
        ..Default::default()
    });
    assert_fails(unnamed(foreign).identify(), "ID ffefaa is unknown");
    for make in CHIPS {
        for level in [0, 0xff] {
            let board = make();
            board.socket().stuck = Some(level);
            assert_fails(board.identify(), "check the supply");
            assert_fails(unnamed(board.clone()).identify(), "no chip answers");
            assert_eq!(board.changes(), [0; 3]);
            assert_eq!(*board.notes.borrow(), [""; 0]);
        }
    }
}

#[test]
fn a_setting_that_the_chip_lacks_is_refused() {
    let board = fm25q16().with(|setup| setup.settings.layout = Layout::Raw);
    assert_fails(
        board.identify(),
        "raw-layout: the fm25q16 has no such feature",
    );
    let board = nx25f011b().with(|setup| setup.settings.no_ecc = true);
    assert_fails(board.identify(), "--noecc");
}

#[test]
fn identify_shows_the_id_the_lock_and_the_bad_blocks() {
    let board = th25d();
    board.xfer(&[0x06], 0);
    board.xfer(&[0x01, 0x04, 0x00], 0);
    let found = board.identify().unwrap();
    assert_eq!(found["unique_id"], "737069666c6173682d73696d2d6e6f72");
    assert_eq!(found["locked"], "0x70000-0x7ffff");
    assert_eq!(found["erase_sizes"], json!([256, 4096, 32768, 65536]));

    let board = fm25ls02bi3();
    for offset in [NAND_BLOCK, 2047 * NAND_BLOCK + NAND_PAGE] {
        board.socket().chip.factory_bad(offset).unwrap();
    }
    let found = board.identify().unwrap();
    assert_eq!(found["bad_blocks"], json!(["0x20000", "0xffe0000"]));
    assert_eq!(found["proofs"]["program"], "passed");
}

#[test]
fn looking_and_reading_change_nothing_on_four_lanes_either() {
    for make in CHIPS {
        let board = make().with_lanes(4);
        board.identify().unwrap();
        board.read(0, 8 * KIB).unwrap();
        assert_eq!(board.changes(), [0; 3]);
        board.assert_well_treated();
    }
}

#[test]
fn a_read_uses_four_lanes_only_once_a_write_has_set_qe() {
    let board = fm25q16().with_lanes(4);
    assert_eq!(board.identify().unwrap()["read_mode"], "1-2-2 0xbb");
    let data = noise(1, 4 * KIB);
    board.write(0, &data).unwrap();
    assert_eq!(board.identify().unwrap()["read_mode"], "1-4-4 0xeb");
    assert_same(&board.read(0, 4 * KIB).unwrap(), &data);
    board.assert_well_treated();
}

#[test]
fn only_a_write_moves_a_nexflash_off_a_clock_edge_that_cannot_be_read() {
    let board = nexflash(Options {
        early_on_rising_edge: true,
        configuration: Options::FACTORY_CONFIGURATION | 1 << 2,
        ..Default::default()
    });
    assert_fails(board.identify(), "rising clock edge");
    assert_eq!(board.changes(), [0; 3]);
    board.write(0, b"data").unwrap();
    assert_eq!(board.read(0, 4).unwrap(), b"data");
}
