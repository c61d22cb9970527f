// SPDX-License-Identifier: GPL-2.0

//! The remapped layout, format version 2, while the power stays on.

use super::*;

/// The bytes from 257 on are from zlib's CRC-32, as formats.md describes.
#[test]
fn the_test_vectors_are_what_gets_written() {
    let mut rig = restricted(remapped(), &[5, 511]).bind();
    let counting: Vec<u8> = (0..=u8::MAX).collect();
    rig.write(5 * 256, &counting).unwrap();
    let data = [&[0xc9], &counting[..], b"SF\x02", b"\x51\x04\x21\xef"].concat();
    assert_same(&sector(&rig, 448), &data);

    let header = [&[0xc9][..], &[0x55; 16], &[2, 0, 0, 0, 0x00, 0x02]].concat();
    let pins = [&[0xfe][..], &blank(7)].concat();
    let slots = [
        &[5, 0],
        &blank(120)[..],
        &[0xfd, 0xff, 0xfd, 0xff, 0xfe, 0xff],
    ]
    .concat();
    let trailer = b"ST\x02\xe4\x29\x6f\x6e";
    let table = [&header[..], &pins, &slots, &[0x55; 98], trailer].concat();
    assert_same(&sector(&rig, 509), &table);
    assert_same(&sector(&rig, 510), &table);
}

/// Follows formats.md, and knows nothing of the driver. The chip has no flipped bits.
fn read_as_documented(chip: &[Sector]) -> Vec<u8> {
    let (shown, reserved) = chip.split_at(chip.len() - 64);
    let tables = reserved.iter().filter(|it| it[257..260] == *b"ST\x02");
    let table = tables.max_by_key(|it| u32::from_le_bytes(it[17..21].try_into().unwrap()));
    let table = table.unwrap();
    let place = |index: usize| {
        let mut slots = table[31..159].chunks(2);
        let slot = slots.position(|entry| entry == (index as u16).to_le_bytes());
        slot.map_or(&shown[index], |slot| &reserved[slot])
    };
    let data = |index: usize| {
        let is_pinned = (table[23 + index / 256] >> (index / 32 % 8)) & 1 == 0;
        let [tag, rest @ ..] = *place(index / 32 * 32);
        match !is_pinned && matches!(tag, ERASED | 0xc9) && rest == [ERASED; 263] {
            true => blank(256),
            false => place(index)[1..257].to_vec(),
        }
    };
    (0..shown.len()).flat_map(data).collect()
}

#[test]
fn random_requests_work_with_sectors_restricted_anywhere_and_wearing_out() {
    for seed in 0..12 {
        let mut random = Random::new(seed);
        let mut marked: Vec<u32> = (0..30).map(|_| random.below(512)).collect();
        marked.extend([0, 511]);
        let mut rig = restricted(remapped(), &marked).bind();
        let marks: Vec<_> = marked.iter().map(|&at| sector(&rig, at)).collect();
        assert!(!rig.info().has_bad_blocks);
        let mut expected = blank(SECTORS * 256);
        for step in 0..300 {
            let first = random.below(SECTORS);
            let first = pick(&mut random, &[first, first / 32 * 32]);
            let count = pick(&mut random, &[1, 2, 32, 70]).min(SECTORS - first);
            let mut span = sectors(&rig, first, count);
            let mut data = blank(span.len());
            if random.below(3) == 0 {
                rig.erase(span).unwrap();
            } else {
                span = Span::new(span.start() + pick(&mut random, &[0, 0, 7]), span.end());
                data = noise(step, span.len());
                rig.write(span.start(), &data).unwrap();
            }
            expected[span.start() as usize..span.end() as usize].copy_from_slice(&data);
            match random.below(30) {
                0 => wear_out(&rig, random.below(512)),
                1..=3 => rig = rig.unbind().bind(),
                _ => rig.assert_reads(span.start(), &data),
            }
        }
        rig.assert_reads(0, &expected);
        assert_same(&read_as_documented(&all_sectors(&rig)), &expected);
        assert!(marked.iter().map(|&at| sector(&rig, at)).eq(marks));
    }
}

#[test]
fn the_size_is_fixed_and_each_restricted_sector_takes_one_spare() {
    let (top, bottom): (Vec<_>, Vec<_>) = ((450..512).collect(), (0..62).collect());
    for marked in [&[][..], &[0], &[511], &[448, 509, 510], &top, &bottom] {
        let mut rig = restricted(remapped(), marked).bind();
        assert_eq!(rig.info().size, SECTORS * 256);
        let data = rig.fill(rig.info().span());
        let mut rig = rig.unbind().bind();
        assert_eq!(spares(&mut rig), SPARES - marked.len() as u32);
        rig.assert_reads(0, &data);
    }
}

#[test]
fn a_block_is_closed_and_erased_at_once_and_then_only_written() {
    let mut rig = restricted(remapped(), &[40]).bind();
    rig.fill(sectors(&rig, 0, 64));
    for (first, erases) in [
        (0, vec![ERASE_SECTOR, ERASE_BLOCK]),
        (32, vec![ERASE_SECTOR; 32]),
    ] {
        rig.take_transfers();
        rig.erase(sectors(&rig, first, 32)).unwrap();
        assert_eq!(changes(&rig), erases);
        rig.fill(sectors(&rig, first, 32));
        assert_eq!(changes(&rig), [WRITE_ONLY; 32]);
    }
}

#[test]
fn a_write_that_fails_is_moved_with_the_bytes_to_keep() {
    let mut rig = Rig::new(remapped(), QUAD);
    let mut data = rig.fill(sectors(&rig, 0, 8));
    // The sector, its first spare, and then the spare that took its place.
    for (worn, left) in [(&[3, 448][..], SPARES - 2), (&[449], SPARES - 3)] {
        worn.iter().for_each(|&at| wear_out(&rig, at));
        data[3 * 256 + 9] ^= 0xff;
        rig.write(3 * 256 + 9, &data[3 * 256 + 9..][..1]).unwrap();
        rig.assert_logged(&["sector 3 is worn", &format!("{left} spares")]);
        rig = rig.unbind().bind();
        assert_eq!(spares(&mut rig), left);
        let (found, progress) = rig.read_in(Mode::Place, sectors(&rig, 0, 8)).unwrap();
        assert_same(&found, &data);
        assert_eq!(progress.corrected, 0);
    }
}

#[test]
fn an_erase_that_fails_is_moved() {
    for worn in [32, 33, 63] {
        let mut rig = Rig::new(remapped(), QUAD);
        let block = sectors(&rig, 32, 32);
        rig.fill(block);
        rig.socket().chip.fail_erase(worn * 264).unwrap();
        rig.erase(block).unwrap();
        assert_eq!(spares(&mut rig), SPARES - 1);
        let data = [rig.fill(sectors(&rig, 32, 1)), blank(31 * 256)].concat();
        let (found, progress) = rig.read_in(Mode::Place, block).unwrap();
        assert_same(&found, &data);
        assert_eq!(progress.corrected, 0);
    }
}

#[test]
fn a_worn_copy_of_the_table_moves_too() {
    let mut rig = Rig::new(remapped(), QUAD);
    rig.fill(sectors(&rig, 0, 1));
    [1, 510, 511].into_iter().for_each(|at| wear_out(&rig, at));
    let data = rig.fill(sectors(&rig, 1, 1));
    let mut rig = rig.unbind().bind();
    assert_eq!(spares(&mut rig), SPARES - 3);
    rig.assert_reads(256, &data);
    assert_eq!(sector(&rig, 508), sector(&rig, 509));
}

#[test]
fn either_copy_of_the_table_is_enough_and_the_next_write_mends_the_other() {
    for (copy, flips) in [(510, 1), (511, 1), (510, 50), (511, 50)] {
        let mut rig = restricted(remapped(), &[2]).bind();
        let data = rig.fill(sectors(&rig, 0, 4));
        let table = sector(&rig, copy);
        rig.socket().flip(copy * 264, flips).unwrap();
        let mut rig = rig.unbind().bind();
        rig.assert_reads(0, &data);
        rig.fill(sectors(&rig, 4, 1));
        assert_eq!([510, 511].map(|at| sector(&rig, at)), [table; 2]);
    }
}

#[test]
fn a_good_table_is_not_written_again() {
    let mut rig = Rig::new(remapped(), QUAD);
    rig.fill(sectors(&rig, 0, 1));
    let mut rig = rig.unbind().bind();
    rig.take_transfers();
    rig.fill(sectors(&rig, 1, 1));
    assert_eq!(changes(&rig), [ERASE_AND_WRITE]);
}

#[test]
fn without_spares_a_write_fails_and_the_data_stays() {
    let mut rig = Rig::new(remapped(), QUAD);
    let data = rig.fill(rig.info().span());
    let rewrite = |rig: &mut Rig, at: u32| {
        wear_out(rig, at);
        rig.write(at * 256, &data[at as usize * 256..][..256])
    };
    for at in 0..SPARES {
        assert_eq!(rewrite(&mut rig, at), Ok(()));
    }
    for _ in 0..2 {
        assert_eq!(spares(&mut rig), 0);
        let offset = 100 * 256;
        assert_eq!(rewrite(&mut rig, 100), Err(Error::Worn { offset }));
        rig.assert_reads(0, &data);
        assert_eq!(rig.write(200 * 256, &data[200 * 256..][..256]), Ok(()));
        rig = rig.unbind().bind();
    }
}

#[test]
fn a_table_that_cannot_be_written_stops_all_writes_and_keeps_its_last_copy() {
    let mut rig = restricted(remapped(), &[2]).bind();
    let data = rig.fill(sectors(&rig, 0, 8));
    (449..512).chain([9]).for_each(|at| wear_out(&rig, at));
    for at in [9, 10] {
        let offset = at * 256;
        assert_eq!(rig.write(offset, b"x"), Err(Error::Worn { offset }));
    }
    rig.unbind().bind().assert_reads(0, &data);
}

#[test]
fn flips_are_corrected_in_written_and_in_erased_sectors() {
    let mut rig = Rig::new(remapped(), QUAD);
    rig.erase(sectors(&rig, 0, 32)).unwrap();
    let data = [rig.fill(sectors(&rig, 0, 2)), blank(256)].concat();
    for (corrected, uncorrectable) in [(2, 0), (0, 2)] {
        rig.socket().flip(264, 1).unwrap();
        rig.socket().flip(2 * 264, 1).unwrap();
        let (found, progress) = rig.read_in(Mode::Place, sectors(&rig, 0, 3)).unwrap();
        assert_same(&found, &data);
        assert_eq!(
            (progress.corrected, progress.uncorrectable),
            (corrected, uncorrectable)
        );
    }
}

#[test]
fn a_damaged_sector_is_shown_whole_or_not_at_all_and_a_raw_read_has_its_bytes() {
    for (index, flips) in [(0, 2), (0, 3), (1, 2), (1, 3), (2, 2), (2, 40)] {
        let mut rig = Rig::new(remapped(), QUAD);
        let span = sectors(&rig, 0, 3);
        let mut expected = rig.fill(span);
        rig.socket().flip(index * 264, flips).unwrap();
        if flips > 2 {
            expected[index as usize * 256..][..256].fill(if index == 0 { 0 } else { ERASED });
        }
        let (found, progress) = rig.read_in(Mode::Place, span).unwrap();
        assert_same(&found, &expected);
        assert_eq!((progress.corrected, progress.uncorrectable), (0, 1));
        let raw = rig.read_in(Mode::Raw, rig.block(index)).unwrap().0;
        assert_same(&raw, &sector(&rig, index)[1..257]);
    }
}

#[test]
fn locks_start_at_the_bottom_so_that_the_spares_stay_writable() {
    let mut rig = restricted(remapped(), &[3, 100]).bind();
    let size = rig.info().size;
    assert_eq!(
        rig.flash.lock(Span::new(size - 8192, size)),
        Err(Error::Invalid)
    );
    rig.flash.lock(sectors(&rig, 0, 64)).unwrap();
    assert_eq!(rig.write(3 * 256, b"x"), Err(Error::Protected));
    rig.assert_works(rig.block(100));

    // A boot loader locks the last block.
    let bench = rig.unbind();
    bench.set_register(0x01d);
    let mut rig = bench.bind();
    assert_eq!(rig.write(100 * 256, b"x"), Err(Error::Protected));
    rig.flash.unlock(rig.info().span()).unwrap();
    rig.assert_works(rig.block(100));
}

#[test]
fn an_erase_that_wp_refuses_does_not_close_a_pinned_block() {
    let mut rig = Rig::new(remapped(), QUAD);
    let data = rig.fill(rig.block(5));
    rig.set_wp_low(true);
    assert_eq!(rig.erase(sectors(&rig, 0, 32)), Err(Error::Protected));
    rig.set_wp_low(false);
    rig.fill(rig.block(64));
    rig.unbind().bind().assert_reads(5 * 256, &data);
}

#[test]
fn only_writing_an_erased_block_out_of_order_keeps_wearing_the_table() {
    let in_order: fn(&mut Rig, u32) = |rig, first| {
        rig.erase(sectors(rig, first, 32)).unwrap();
        rig.fill(sectors(rig, first, 2));
    };
    let in_place: fn(&mut Rig, u32) = |rig, first| {
        rig.fill(rig.block(first + 1));
        rig.erase(rig.block(first)).unwrap();
        rig.fill(rig.block(first));
    };
    let header_last: fn(&mut Rig, u32) = |rig, first| {
        rig.erase(sectors(rig, first, 32)).unwrap();
        rig.fill(rig.block(first + 1));
        rig.fill(rig.block(first));
    };
    for (write, cycles_for_a_block) in [(in_order, 0), (in_place, 0), (header_last, 2)] {
        let mut rig = Rig::new(remapped(), QUAD);
        for _ in 0..2 {
            rig.take_transfers();
            (0..SECTORS / 32).for_each(|block| write(&mut rig, block * 32));
        }
        let sent = rig.take_transfers().into_iter().map(|sent| sent.op);
        let cycles = sent.filter(|op| op.opcode == ERASE_AND_WRITE && op.address >> 16 == 511);
        assert_eq!(cycles.count() as u32, cycles_for_a_block * SECTORS / 32);
    }
}
