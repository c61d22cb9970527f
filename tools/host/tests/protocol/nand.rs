// SPDX-License-Identifier: GPL-2.0

//! Pages, spare bytes and ECC of the NAND.

use crate::support::*;

const OOB: u32 = 128;

pub fn nand(board: Board) -> Rig {
    Rig::new(fm25ls02bi3(), board)
}

pub fn write(rig: &mut Rig, mode: Mode, offset: u32, data: &[u8], at: u32, oob: &[u8]) -> Result {
    let request = Write {
        oob_offset: at,
        oob,
        mode,
        ..plain(offset, data)
    };
    let mut progress = Progress::default();
    rig.flash.write(request, &mut progress)?;
    assert_eq!(progress.oob as usize, oob.len());
    Ok(())
}

pub fn read_oob(rig: &mut Rig, mode: Mode, offset: u32, at: u32, len: u32) -> Result<Vec<u8>> {
    let (mut oob, mut progress) = (vec![0; len as usize], Progress::default());
    let request = Read {
        oob_offset: at,
        oob: &mut oob,
        mode,
        ..plain(offset, &mut [][..])
    };
    rig.flash.read(request, &mut progress)?;
    assert_eq!((progress.oob, progress.uncorrectable), (len, 0));
    Ok(oob)
}

#[test]
fn automatic_oob_fills_bytes_2_to_47_of_each_page() {
    for board in BOARDS {
        let mut rig = nand(board);
        let (data, oob) = (noise(1, 2 * NAND_PAGE), noise(2, 36 + 20));
        write(&mut rig, Mode::Auto, 0, &data, 10, &oob).unwrap();
        rig.assert_reads(0, &data);
        assert_eq!(read_oob(&mut rig, Mode::Auto, 0, 10, 56).unwrap(), oob);
        let placed = read_oob(&mut rig, Mode::Place, 0, 0, 2 * OOB).unwrap();
        assert_eq!(placed[..64], [&blank(12), &oob[..36], &blank(16)].concat());
        assert_eq!(
            placed[128..192],
            [&blank(2), &oob[36..], &blank(42)].concat()
        );
    }
}

#[test]
fn placed_oob_leaves_the_parity_to_the_chip_and_raw_oob_does_not() {
    for board in BOARDS {
        let mut rig = nand(board);
        let oob = noise(3, OOB - 2);
        write(&mut rig, Mode::Place, 0, &[], 2, &oob).unwrap();
        rig.assert_reads(0, &blank(NAND_PAGE));
        assert_eq!(
            read_oob(&mut rig, Mode::Place, 0, 2, 46).unwrap(),
            oob[..46]
        );

        let data = noise(4, NAND_PAGE);
        write(&mut rig, Mode::Raw, NAND_PAGE, &data, 2, &oob).unwrap();
        assert_eq!(
            read_oob(&mut rig, Mode::Raw, NAND_PAGE, 2, OOB - 2).unwrap(),
            oob
        );
        let page = Span::at(NAND_PAGE, NAND_PAGE);
        let (raw, progress) = rig.read_in(Mode::Raw, page).unwrap();
        assert_eq!((raw, progress.uncorrectable), (data, 0));
        assert_eq!(rig.read(page), Err(Error::Uncorrectable));
    }
}

#[test]
fn oob_that_does_not_fit_is_refused() {
    let mut rig = nand(QUAD);
    let last_page = rig.info().size - NAND_PAGE;
    for (mode, offset, at, len) in [
        (Mode::Place, 0, OOB, 1),
        (Mode::Auto, 0, 46, 1),
        (Mode::Raw, 0, u32::MAX, 1),
        (Mode::Place, last_page, 1, OOB),
        (Mode::Auto, last_page, 0, 47),
        (Mode::Place, last_page + NAND_PAGE, 0, 1),
    ] {
        assert_eq!(
            read_oob(&mut rig, mode, offset, at, len),
            Err(Error::Invalid)
        );
        let result = write(&mut rig, mode, offset, &[], at, &noise(1, len));
        assert_eq!(result, Err(Error::Invalid));
    }
    assert_eq!(
        read_oob(&mut rig, Mode::Auto, last_page, 0, 46),
        Ok(blank(46))
    );
    for device in [fm25q16(), tagged()] {
        let result = read_oob(&mut Rig::new(device, QUAD), Mode::Place, 0, 0, 1);
        assert_eq!(result, Err(Error::Invalid));
    }
}

#[test]
fn nothing_of_a_page_that_was_read_gets_into_the_next_one_written() {
    for board in BOARDS {
        let mut rig = nand(board);
        write(&mut rig, Mode::Auto, 0, &noise(1, NAND_PAGE), 0, &[0; 46]).unwrap();
        rig.flash.is_bad(NAND_BLOCK).unwrap();
        rig.read(Span::at(0, 1)).unwrap();
        rig.fill(Span::at(NAND_BLOCK, NAND_PAGE));
        assert_eq!(
            read_oob(&mut rig, Mode::Place, NAND_BLOCK, 0, 64),
            Ok(blank(64))
        );

        rig.read(Span::at(0, 1)).unwrap();
        write(&mut rig, Mode::Auto, NAND_BLOCK + NAND_PAGE, &[], 0, &[1]).unwrap();
        rig.assert_reads(NAND_BLOCK + NAND_PAGE, &blank(NAND_PAGE));
    }
}

#[test]
fn up_to_eight_flips_are_corrected_and_counted_and_nine_are_reported() {
    for is_blank in [false, true] {
        for (flips, counted) in (0..).zip([0, 3, 3, 3, 6, 6, 6, 8, 8, 0]) {
            let mut rig = nand(QUAD);
            let span = Span::at(0, 3 * NAND_PAGE);
            let data = if is_blank {
                blank(span.len())
            } else {
                rig.fill(span)
            };
            rig.socket().flip(NAND_PAGE + 512, flips).unwrap();
            let (found, progress) = rig.read_in(Mode::Place, span).unwrap();
            assert_eq!(
                (progress.corrected, progress.max_bitflips),
                (counted, counted)
            );
            assert_eq!(progress.uncorrectable, u32::from(flips == 9));
            assert_eq!(found == data, flips < 9);
            assert_same(&found[4096..], &data[4096..]);

            let (raw, progress) = rig.read_in(Mode::Raw, span).unwrap();
            let wrong = raw.iter().zip(&data).map(|(a, b)| (a ^ b).count_ones());
            assert_eq!(wrong.sum::<u32>(), flips);
            assert_eq!((progress.corrected, progress.uncorrectable), (0, 0));
        }
    }
}

#[test]
fn flips_add_up_over_pages() {
    let mut rig = nand(QUAD);
    rig.socket().flip(0, 5).unwrap();
    rig.socket().flip(NAND_PAGE, 1).unwrap();
    let (_, progress) = rig.read_in(Mode::Place, Span::at(2000, 100)).unwrap();
    assert_eq!((progress.corrected, progress.max_bitflips), (9, 6));
}

#[test]
fn part_of_a_page_is_written_and_the_rest_stays_blank() {
    for span in [Span::at(0, 1), Span::at(700, 100), Span::at(2000, 2200)] {
        let mut rig = nand(QUAD);
        let mut expected = blank(3 * NAND_PAGE);
        expected[span.start() as usize..span.end() as usize].copy_from_slice(&rig.fill(span));
        rig.assert_reads(0, &expected);
    }
}

#[test]
fn a_short_write_into_a_step_with_data_is_refused_and_changes_nothing() {
    // The offset and length of the data, and the place of a spare byte.
    type Piece = (u32, u32, Option<u32>);
    let put = |rig: &mut Rig, (offset, len, place): Piece| {
        let spare = &[0x55][..usize::from(place.is_some())];
        let data = vec![0x33; len as usize];
        write(rig, Mode::Place, offset, &data, place.unwrap_or(0), spare)
    };
    let cases: [(Piece, Piece, bool); 10] = [
        ((2048, 100, None), (2148, 100, None), true),
        ((2048, 100, None), (2559, 2, None), true),
        ((2048, 512, None), (2560, 1536, None), false),
        ((2048, 2048, None), (2048, 0, Some(40)), true),
        ((2048, 0, Some(20)), (2560, 1, None), true),
        ((2048, 0, Some(20)), (2048, 512, Some(15)), false),
        ((2048, 0, Some(20)), (2048, 0, Some(21)), true),
        ((2048, 0, Some(20)), (2048, 2048, None), true),
        ((2048, 100, None), (4096, 2048, None), false),
        // Its first page is whole and blank, and stays so.
        ((2100, 1, None), (0, 2049, None), true),
    ];
    for (first, second, is_refused) in cases {
        let mut rig = nand(QUAD);
        rig.bench.case = format!("{second:?} after {first:?}");
        put(&mut rig, first).unwrap();
        let result = put(&mut rig, second);
        assert_eq!(result.err(), is_refused.then_some(Error::Invalid));
        assert_eq!(rig.counters().programs, if is_refused { 1 } else { 2 });
        if is_refused {
            rig.assert_logged(&["0x800-0xfff", "already holds data"]);
        }
        rig.read(Span::at(0, 2 * NAND_PAGE)).unwrap();
    }
}

#[test]
fn whole_pages_are_written_without_a_look_at_them() {
    let mut rig = nand(QUAD);
    rig.flash.is_bad(0).unwrap();
    rig.take_transfers();
    write(
        &mut rig,
        Mode::Auto,
        0,
        &noise(1, 2 * NAND_PAGE),
        0,
        &[0; 9],
    )
    .unwrap();
    assert_eq!(rig.take_opcodes(&[0x13]), []);
}

#[test]
fn a_blank_page_is_not_programmed_and_still_takes_data() {
    for mode in [Mode::Place, Mode::Auto, Mode::Raw] {
        let mut rig = nand(QUAD);
        write(&mut rig, mode, 0, &blank(3 * NAND_PAGE), 0, &blank(46)).unwrap();
        assert_eq!(rig.counters().programs, 0);
        let data = rig.fill(Span::at(0, NAND_PAGE));
        rig.assert_reads(0, &data);
    }
}

#[test]
fn parity_bytes_alone_make_a_page_worth_programming_only_without_ecc() {
    for (mode, programs) in [(Mode::Place, 0), (Mode::Raw, 1)] {
        let mut rig = nand(QUAD);
        write(&mut rig, mode, 0, &[], 64, &[0; 64]).unwrap();
        assert_eq!(rig.counters().programs, programs);
    }
}

const CLEAN_MARKER: [u8; 8] = [0x85, 0x19, 0x03, 0x20, 8, 0, 0, 0];

#[test]
fn a_clean_marker_does_not_spoil_the_data_that_follows() {
    for (mode, at) in [(Mode::Auto, 0), (Mode::Place, 2)] {
        let mut rig = nand(QUAD);
        write(&mut rig, mode, NAND_BLOCK, &[], at, &CLEAN_MARKER).unwrap();
        let data = rig.fill(Span::at(NAND_BLOCK, NAND_PAGE));
        rig.assert_reads(NAND_BLOCK, &data);
    }
}

#[test]
fn the_bytes_of_a_clean_marker_are_stored_anywhere_else() {
    let page = noise(1, NAND_PAGE);
    for (mode, offset, data, at) in [
        (Mode::Place, NAND_PAGE, &[][..], 2),
        (Mode::Place, 0, &page[..], 2),
        (Mode::Place, 0, &[][..], 3),
        (Mode::Raw, 0, &[][..], 2),
    ] {
        let mut rig = nand(QUAD);
        write(&mut rig, mode, offset, data, at, &CLEAN_MARKER).unwrap();
        assert_eq!(
            read_oob(&mut rig, mode, offset, at, 8).unwrap(),
            CLEAN_MARKER
        );
    }
}

#[test]
fn a_stored_clean_marker_is_hidden_from_jffs2_alone() {
    let mut rig = nand(QUAD);
    let longer = [&CLEAN_MARKER[..], &[ERASED], &CLEAN_MARKER].concat();
    for offset in [0, NAND_PAGE] {
        write(&mut rig, Mode::Auto, offset, &[], 0, &longer).unwrap();
    }
    assert_eq!(read_oob(&mut rig, Mode::Auto, 0, 0, 8), Ok(blank(8)));
    let hidden = [&blank(9)[..], &CLEAN_MARKER].concat();
    assert_eq!(read_oob(&mut rig, Mode::Auto, 0, 0, 17), Ok(hidden));
    for (mode, offset, at) in [
        (Mode::Place, 0, 2),
        (Mode::Auto, NAND_PAGE, 0),
        (Mode::Auto, 0, 9),
    ] {
        assert_eq!(
            read_oob(&mut rig, mode, offset, at, 8).unwrap(),
            CLEAN_MARKER
        );
    }
}

#[test]
fn without_an_ecc_engine_all_spare_bytes_are_the_users_and_flips_show() {
    let mut rig = Rig::new(fm25ls02bi3().set(|settings| settings.no_ecc = true), QUAD);
    assert_eq!(rig.info().ecc, None);
    let (data, oob) = (noise(1, NAND_PAGE), noise(2, OOB - 2));
    write(&mut rig, Mode::Place, 0, &data, 2, &oob).unwrap();
    rig.power_cycle();
    assert_eq!(rig.flash.protected(), Ok(Span::EMPTY));
    assert_eq!(read_oob(&mut rig, Mode::Place, 0, 2, OOB - 2), Ok(oob));
    rig.assert_reads(0, &data);
    rig.socket().flip(0, 1).unwrap();
    assert_ne!(rig.read(Span::at(0, NAND_PAGE)).unwrap(), data);
    assert_eq!(rig.unbind().feature(0xb0), 0x10);
}
