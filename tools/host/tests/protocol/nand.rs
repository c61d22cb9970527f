// SPDX-License-Identifier: GPL-2.0

//! Spare bytes, ECC and bad blocks of the NAND.

use crate::support::*;

const OOB: u32 = 128;
const PAGE_READ: u8 = 0x13;

fn nand(board: Board) -> Rig {
    Rig::new(fm25ls02bi3(), board)
}

fn write(rig: &mut Rig, mode: Mode, offset: u32, data: &[u8], at: u32, oob: &[u8]) -> Result {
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

fn read_oob(rig: &mut Rig, mode: Mode, offset: u32, at: u32, len: u32) -> Result<Vec<u8>> {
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
fn a_factory_mark_on_page_0_or_1_keeps_the_block_from_any_change() {
    for board in BOARDS {
        let mut rig = nand(board);
        for page in 0..3 {
            let start = rig.block(page).start();
            rig.socket()
                .chip
                .factory_bad(start + page * NAND_PAGE)
                .unwrap();
        }
        assert_eq!(rig.flash.is_bad(rig.block(2).start()), Ok(false));
        for block in [rig.block(0), rig.block(1)] {
            let (offset, data) = (block.start(), noise(1, NAND_PAGE));
            assert_eq!(rig.erase(block), Err(Error::Worn { offset }));
            assert_eq!(rig.write(offset, &data), Err(Error::Worn { offset }));
            assert_eq!(rig.flash.is_bad(block.end() - 1), Ok(true));
            assert_eq!(rig.flash.mark_bad(offset), Ok(()));
        }
        assert_eq!((rig.counters().programs, rig.counters().erases), (0, 0));
    }
}

#[test]
fn a_mark_outlasts_a_rebind_even_on_a_worn_block() {
    for (fails_program, fails_erase) in [(false, false), (true, false), (false, true), (true, true)]
    {
        let mut rig = nand(QUAD);
        let start = NAND_BLOCK;
        rig.fill(Span::at(start, 5 * NAND_PAGE));
        if fails_program {
            rig.socket().chip.fail_program(start).unwrap();
        }
        if fails_erase {
            rig.socket().chip.fail_erase(start).unwrap();
        }
        assert_eq!(rig.flash.mark_bad(start + 5), Ok(()));
        assert_eq!(rig.flash.is_bad(start), Ok(true));
        rig.power_cycle();
        let mut rig = rig.unbind().bind();
        let verdicts = [0, 1, 2].map(|block| rig.flash.is_bad(block * NAND_BLOCK).unwrap());
        assert_eq!(verdicts, [false, true, false]);
    }
}

#[test]
fn a_flipped_bit_in_the_mark_does_not_hide_a_block_of_data() {
    for (has_data, mark, is_bad) in [(true, 0xfe, false), (false, 0xfe, true), (true, 0x00, true)] {
        let mut rig = nand(QUAD);
        if has_data {
            rig.fill(Span::at(0, NAND_PAGE));
        }
        write(&mut rig, Mode::Raw, 0, &[], 0, &[mark]).unwrap();
        assert_eq!(rig.unbind().bind().flash.is_bad(0), Ok(is_bad));
    }
}

#[test]
fn the_marks_of_a_block_are_read_once() {
    let mut rig = nand(QUAD);
    rig.take_transfers();
    for _ in 0..3 {
        assert_eq!(rig.flash.is_bad(0), Ok(false));
    }
    assert_eq!(rig.take_opcodes(&[PAGE_READ]).len(), 2);
}
