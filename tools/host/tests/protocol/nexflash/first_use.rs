// SPDX-License-Identifier: GPL-2.0

//! Which chips the remapped layout takes, and which it refuses.

use super::*;

#[track_caller]
fn assert_refused(bench: &Bench, words: &[&str]) {
    let before = all_sectors(bench);
    bench.take_log();
    assert_eq!(bench.probe().err(), Some(Error::Invalid));
    bench.assert_logged(words);
    assert!(all_sectors(bench) == before);
}

#[test]
fn nothing_is_written_before_the_first_write() {
    let bench = restricted(remapped(), &[0, 511]);
    bench.set_wp_low(true);
    let mut rig = bench.bind();
    rig.assert_reads(0, &blank(SECTORS * 256));
    assert_eq!(changes(&rig), []);
    assert_eq!(rig.write(0, b"x"), Err(Error::Protected));
    assert_eq!(spares(&mut rig), SPARES - 2);
}

#[test]
fn data_of_another_layout_is_refused_wherever_it_is() {
    for layout in [Layout::Raw, Layout::Tagged] {
        for wanted in [remapped(), all_good(remapped())] {
            for index in [0, 200, 447, 448, 511] {
                for (column, data) in [(0, noise(1, 256)), (0, vec![b'A'; 256]), (20, vec![7])] {
                    let mut rig = Rig::new(in_layout(layout), QUAD);
                    rig.bench.case = format!("{layout:?}, sector {index}, column {column}");
                    rig.write(rig.block(index).start() + column, &data).unwrap();
                    let mut bench = rig.unbind();
                    bench.device = wanted;
                    assert_refused(&bench, &["another layout", "flash_erase"]);
                }
            }
        }
    }
}

#[test]
fn a_short_record_in_the_last_sector_is_data() {
    // Where a table has its filler, and where it has its slots.
    for offset in [0, 64] {
        let mut rig = Rig::new(nx25f011b(), QUAD);
        rig.erase(rig.info().span()).unwrap();
        let mac_address = [0xfe, 0xff, 0x7f, 0x3c, 0xd1, 0x9b];
        rig.write(511 * 264 + offset, &mac_address).unwrap();
        let mut bench = rig.unbind();
        bench.device = all_good(remapped());
        assert_refused(&bench, &["another layout"]);
    }
}

#[test]
fn data_whose_tables_are_both_lost_is_refused() {
    let mut rig = Rig::new(remapped(), QUAD);
    rig.fill(rig.block(0));
    rig.socket().flip(510 * 264, 9).unwrap();
    rig.socket().flip(511 * 264, 9).unwrap();
    assert_refused(&rig.unbind(), &["another layout"]);
}

#[test]
fn a_chip_erased_in_the_tagged_layout_is_taken_with_its_bad_sectors() {
    let mut rig = restricted(in_layout(Layout::Raw), &[7]).bind();
    // What a power cut leaves of a sector.
    rig.write(9 * 264, &noise(3, 264)).unwrap();
    let mut rig = switch_to(rig, Layout::Tagged).bind();
    rig.fill(sectors(&rig, 10, 500));
    rig.flash.mark_bad(11 * 256).unwrap();
    for index in 0..512 {
        let is_erased = rig.erase(rig.block(index)).is_ok();
        assert_eq!(is_erased, ![7, 9, 11].contains(&index));
    }
    let mut rig = switch_to(rig, Layout::Remapped).bind();
    assert_eq!(spares(&mut rig), SPARES - 3);
    rig.assert_reads(0, &blank(SECTORS * 256));
    let data = rig.fill(rig.info().span());
    rig.unbind().bind().assert_reads(0, &data);
}

#[test]
fn a_chip_that_has_lost_its_tags_is_taken_only_if_it_has_no_restricted_sectors() {
    let mut rig = Rig::new(nx25f011b(), QUAD);
    rig.erase(rig.info().span()).unwrap();
    let mut bench = switch_to(rig, Layout::Remapped);
    assert_refused(&bench, &["no tag", "nexflash,no-restricted-sectors"]);
    bench.device = all_good(remapped());
    let mut rig = bench.bind();
    assert_eq!(spares(&mut rig), SPARES);
    let data = rig.fill(sectors(&rig, 5, 100));
    rig.unbind().bind().assert_reads(5 * 256, &data);
}

#[test]
fn one_restricted_sector_too_many_is_refused() {
    for first in [0, 449] {
        let marked: Vec<_> = (first..=first + SPARES).collect();
        assert_refused(&restricted(remapped(), &marked), &["too many"]);
    }
}

#[test]
fn any_other_tag_marks_a_restricted_sector_and_a_flip_is_no_data() {
    for tag in [0xc8, 0xcb, 0x00, 0xff] {
        let device = remapped().nexflash_variant(|chip| chip.restricted_tag = tag);
        let bench = restricted(device, &[0, 511]);
        bench.socket().flip(0, 1).unwrap();
        bench.socket().flip(264, 1).unwrap();
        let mut rig = bench.bind();
        assert_eq!(spares(&mut rig), SPARES - 2);
        rig.assert_works(rig.block(0));
    }
}
