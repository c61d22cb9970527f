// SPDX-License-Identifier: GPL-2.0

//! Power fails in each write of a first use, a remap and an erase, and again in the recovery.

use super::*;
use std::ops::Range;

/// Calls `case` with each write that it makes, until it returns false, for each seed.
fn sweep(seeds: u64, case: impl FnMut(u32, u64) -> bool) {
    sweep_with(0..seeds, case);
}

fn sweep_with(seeds: Range<u64>, mut case: impl FnMut(u32, u64) -> bool) {
    for seed in seeds {
        let writes = (1..).take_while(|&nth| case(nth, seed)).count();
        assert!(writes > 0);
    }
}

fn first_uses(seeds: Range<u64>) {
    let top: Vec<_> = (480..512).collect();
    for marked in [&[][..], &[0, 510, 511], &top] {
        sweep_with(seeds.clone(), |nth, seed| {
            let write = |rig: &mut Rig| drop(rig.fill(rig.block(0)));
            let rig = restricted(remapped(), marked).bind();
            let (rig, has_crashed) = crash_in(rig, nth, seed, write);
            let again = 1 + seed as u32 % 3;
            let (mut rig, _) = crash_in(rig, again, seed + 1, write);
            // A cut in the very first write can take that sector's tag, and leave nothing else.
            let lost = SPARES - marked.len() as u32 - spares(&mut rig);
            assert!(lost <= u32::from(nth == 1) * (1 + u32::from(again == 1)));
            rig.assert_reads(256, &blank((SECTORS - 1) * 256));
            let data = rig.fill(sectors(&rig, 0, 40));
            rig.unbind().bind().assert_reads(0, &data);
            has_crashed
        });
    }
}

fn remaps(seeds: u64) {
    // The sector alone, then with a spare and with either copy of the table.
    for worn in [&[5][..], &[5, 449], &[5, 510], &[5, 511], &[0]] {
        sweep(seeds, |nth, seed| {
            let mut rig = restricted(remapped(), &[2]).bind();
            let mut data = rig.fill(sectors(&rig, 0, 40));
            worn.iter().for_each(|&at| wear_out(&rig, at));
            let (start, new) = (worn[0] as usize * 256, noise(9, 256));
            let write = |rig: &mut Rig| rig.write(start as u32, &new).unwrap();
            let (rig, has_crashed) = crash_in(rig, nth, seed, write);
            let (mut rig, _) = crash_in(rig, 1 + seed as u32 % 5, seed + 1, write);
            rig.assert_reads(0, &data[..start]);
            rig.assert_reads(start as u32 + 256, &data[start + 256..]);

            write(&mut rig);
            data[start..][..256].copy_from_slice(&new);
            let mut rig = rig.unbind().bind();
            rig.assert_reads(0, &data);
            let lost = SPARES - 1 - spares(&mut rig);
            assert!((1..=worn.len() as u32).contains(&lost));
            has_crashed
        });
    }
}

/// The first sector may be damaged, or blank in a pinned block. The others go all at once.
fn remapped_erases(seeds: Range<u64>) {
    for (marked, is_pinned) in [(&[][..], false), (&[], true), (&[32, 50], false)] {
        sweep_with(seeds.clone(), |nth, seed| {
            let mut rig = restricted(remapped(), marked).bind();
            let data = rig.fill(sectors(&rig, 0, 96));
            let (block, first) = (sectors(&rig, 32, 32), rig.block(32));
            if is_pinned {
                rig.write(first.start(), &data[32 * 256..][..256]).unwrap();
            }
            let (mut rig, has_crashed) = crash_in(rig, nth, seed, |rig| rig.erase(block).unwrap());
            let found = rig.read_in(Mode::Place, block).unwrap().0;
            if found[..256] == blank(256) {
                rig.assert_reads(block.start(), &blank(block.len()));
                // What the erase has left must not come back when the block is used again.
                let write = |rig: &mut Rig| drop(rig.fill(first));
                rig = crash_in(rig, 1 + seed as u32 % 4, seed, write).0;
                rig.assert_reads(first.end(), &blank(31 * 256));
            } else {
                assert!(found[..256] == data[32 * 256..][..256] || found[..256] == [0; 256]);
                rig.assert_reads(first.end(), &data[33 * 256..]);
            }
            rig.assert_reads(0, &data[..32 * 256]);
            rig.assert_reads(block.end(), &data[64 * 256..]);
            assert_eq!(spares(&mut rig), SPARES - marked.len() as u32);
            has_crashed
        });
    }
}

#[test]
fn a_first_use_survives_two_crashes() {
    first_uses(0..40);
}

#[test]
fn two_crashes_that_leave_only_the_middle_of_a_table_leave_no_data() {
    first_uses(486..487);
}

#[test]
fn the_first_use_of_a_migrated_chip_survives_a_crash() {
    sweep(25, |nth, seed| {
        let mut rig = Rig::new(nx25f011b(), QUAD);
        // What a power cut has left of a sector.
        rig.write(9 * 264, &[&[0][..], &noise(3, 263)].concat())
            .unwrap();
        let mut rig = switch_to(rig, Layout::Tagged).bind();
        for index in (0..512).filter(|&index| index != 9) {
            rig.erase(rig.block(index)).unwrap();
        }
        let rig = switch_to(rig, Layout::Remapped).bind();
        let (mut rig, has_crashed) = crash_in(rig, nth, seed, |rig| drop(rig.fill(rig.block(0))));
        rig.assert_works(rig.block(9));
        has_crashed
    });
}

#[test]
fn a_remap_survives_two_crashes() {
    remaps(15);
}

#[test]
fn an_erase_in_the_remapped_layout_is_all_or_nothing() {
    remapped_erases(0..12);
}

#[test]
fn an_erase_that_leaves_only_the_tag_has_closed_its_block() {
    remapped_erases(114..115);
}

#[test]
#[ignore = "fifty thousand cases"]
fn many_more_seeds() {
    first_uses(0..1500);
    remaps(500);
    remapped_erases(0..400);
}

#[test]
fn a_cut_change_of_a_first_sector_does_not_close_its_block() {
    for is_erase in [false, true] {
        sweep(60, |nth, seed| {
            let mut rig = Rig::new(remapped(), QUAD);
            let data = rig.fill(sectors(&rig, 0, 3));
            let (mut rig, has_crashed) = crash_in(rig, nth, seed, |rig| match is_erase {
                true => rig.erase(rig.block(0)).unwrap(),
                false => rig.write(0, &[1; 256]).unwrap(),
            });
            rig.assert_reads(256, &data[256..]);
            has_crashed
        });
    }
}

#[test]
fn a_cut_first_write_leaves_a_block_that_jffs2_takes_for_erased() {
    let mut damaged = 0;
    for seed in 0..40 {
        let mut rig = Rig::new(remapped(), QUAD);
        let block = sectors(&rig, 0, 32);
        rig.erase(block).unwrap();
        let data = noise(seed as u32, 256);
        let (mut rig, _) = crash_in(rig, 1, seed, |rig| rig.write(0, &data).unwrap());
        let (found, progress) = rig.read_in(Mode::Place, block).unwrap();
        if progress.uncorrectable > 0 && found[..256] != data {
            assert_same(&found, &blank(block.len()));
            damaged += 1;
        }
    }
    assert!(damaged > 20);
}

/// JFFS2 would take a file's name from the end of a torn sector, and miss its inode at the start.
#[test]
fn a_cut_write_shows_all_of_its_sector_or_none() {
    let mut hidden = 0;
    for seed in 0..200 {
        let mut rig = Rig::new(remapped(), QUAD);
        rig.fill(rig.block(0));
        let data = noise(seed as u32, 256);
        let (mut rig, _) = crash_in(rig, 1, seed, |rig| rig.write(256, &data).unwrap());
        let (found, progress) = rig.read_in(Mode::Place, rig.block(1)).unwrap();
        assert!(found == data || found == blank(256), "{seed}");
        hidden += u32::from(found != data && progress.uncorrectable == 1);
    }
    assert!(hidden > 100);
}

#[test]
fn a_cut_erase_leaves_no_blank_first_sector_in_front_of_old_data() {
    for layout in LAYOUTS {
        for (first, count) in [(32, 32), (37, 32), (5, 9), (32, 64), (20, 70)] {
            sweep(2, |nth, seed| {
                let mut rig = Rig::new(all_good(in_layout(layout)), QUAD);
                let span = sectors(&rig, first, count);
                let (old, size) = (rig.fill(span), rig.info().page_size as usize);
                let (mut rig, is_cut) = crash_in(rig, nth, seed, |rig| rig.erase(span).unwrap());
                let found = rig.read_in(Mode::Place, span).unwrap().0;
                let mut pairs = found.chunks(size).zip(old.chunks(size));
                let has_old_data = pairs.any(|(found, old)| found == old);
                assert!(found[..size] != blank(size as u32) || !has_old_data);
                is_cut
            });
        }
    }
}

#[test]
fn a_tagged_block_loses_its_sectors_from_the_front() {
    sweep(1, |nth, seed| {
        let mut rig = Rig::new(all_good(tagged()), QUAD);
        let block = sectors(&rig, 0, 32);
        let old = rig.fill(block);
        let (mut rig, has_crashed) = crash_in(rig, nth, seed, |rig| rig.erase(block).unwrap());
        let found = rig.read_in(Mode::Place, block).unwrap().0;
        let pairs = found.chunks(256).zip(old.chunks(256));
        let is_old: Vec<_> = pairs.map(|(found, old)| found == old).collect();
        assert!(is_old.windows(2).all(|pair| pair[0] <= pair[1]));
        has_crashed
    });
}

#[test]
fn a_tagged_first_sector_that_a_cut_left_all_ones_does_not_read_as_blank() {
    let mut rig = Rig::new(all_good(tagged()), QUAD);
    rig.fill(sectors(&rig, 0, 2));
    rig.send(&[0x06, 0]);
    rig.send(&[ERASE_SECTOR, 0, 0, 0, 0]);
    let (found, progress) = rig.read_in(Mode::Place, rig.block(0)).unwrap();
    assert_eq!((found, progress.uncorrectable), (vec![0; 256], 1));
}
