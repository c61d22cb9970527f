// SPDX-License-Identifier: GPL-2.0

//! The tagged layout of NexFlash sectors, format version 1.

use super::*;
use spiflash_host::flash::nexflash::tagged::{correct, guess_two_flips};
use spiflash_host::flash::request::Integrity;

const TAG: u8 = 0xc9;
const BITS: usize = 264 * 8;

fn fresh() -> Sector {
    sector(&Rig::new(tagged(), QUAD), 0)
}

/// The data is 00h to FFh. The check word is from zlib's CRC-32.
fn test_vector() -> Sector {
    let data: Vec<u8> = (0..=u8::MAX).collect();
    let bytes = [&[TAG], &data[..], b"SF\x01", b"\xeb\x55\x28\x76"].concat();
    bytes.try_into().unwrap()
}

fn flip(sector: &mut Sector, bit: usize) {
    sector[bit / 8] ^= 1 << (bit % 8);
}

/// Changes a sector as it lies, all 264 bytes.
fn overwrite(rig: Rig, index: u32, bytes: &Sector) -> Rig {
    let bench = rig.unbind();
    put(&bench, index, bytes);
    bench.bind()
}

#[test]
fn the_test_vector_is_what_gets_written() {
    let mut rig = Rig::new(tagged(), QUAD);
    rig.write(256, &test_vector()[1..=256]).unwrap();
    assert_same(&sector(&rig, 1), &test_vector());
}

#[test]
fn the_check_word_is_the_documented_crc() {
    let (mut rig, fresh) = (Rig::new(tagged(), QUAD), fresh());
    rig.fill(Span::at(0, 20 * 256));
    for written in (0..20).map(|index| sector(&rig, index)) {
        let mut crc = 0u32;
        for bit in 0..260 * 8 {
            let input = u32::from(written[bit / 8] ^ fresh[bit / 8]) >> (bit % 8);
            crc = (crc >> 1) ^ (((crc ^ input) & 1) * 0xedb8_8320);
        }
        assert_eq!(written[260..], (!crc).to_le_bytes());
    }
}

#[test]
fn every_single_flip_is_corrected() {
    for good in [test_vector(), fresh()] {
        for bit in 0..BITS {
            let mut sector = good;
            flip(&mut sector, bit);
            assert_eq!(correct(&mut sector), Integrity::Corrected(1));
            assert_eq!(sector, good);
        }
    }
}

fn assert_pairs_are_detected(step: usize) {
    let good = test_vector();
    let pairs = (0..BITS).flat_map(|first| (0..first).map(move |second| [first, second]));
    for pair in pairs.step_by(step) {
        let mut sector = good;
        pair.into_iter().for_each(|bit| flip(&mut sector, bit));
        let damaged = sector;
        assert_eq!(correct(&mut sector), Integrity::Uncorrectable);
        assert_eq!(sector, damaged);
    }
}

#[test]
fn a_sample_of_double_flips_is_detected() {
    assert_pairs_are_detected(23);
}

#[test]
#[ignore = "two million cases"]
fn every_double_flip_is_detected() {
    assert_pairs_are_detected(1);
}

#[test]
fn two_flips_are_guessed_right_and_more_hardly_ever() {
    let (good, mut random) = (test_vector(), Random::new(1));
    let mut wrong_guesses = 0;
    for first in 0..BITS {
        let mut sector = good;
        let second = (first + 1 + random.below(BITS as u32 - 1) as usize) % BITS;
        flip(&mut sector, first);
        flip(&mut sector, second);
        assert!(guess_two_flips(&mut sector));
        assert_eq!(sector, good, "bits {first} and {second}");

        sector[first / 8] ^= 0x5b;
        let damaged = sector;
        match guess_two_flips(&mut sector) {
            true => wrong_guesses += 1,
            false => assert_eq!(sector, damaged),
        }
    }
    assert!(wrong_guesses < 6, "{wrong_guesses}");
}

#[test]
fn flips_are_counted_and_never_sealed_in() {
    for is_fresh in [false, true] {
        let mut rig = Rig::new(tagged(), QUAD);
        let span = Span::at(0, 3 * 256);
        let data = if is_fresh {
            blank(span.len())
        } else {
            rig.fill(span)
        };
        rig.socket().flip(0, 1).unwrap();
        let (found, progress) = rig.read_in(Mode::Place, span).unwrap();
        assert_same(&found, &data);
        assert_eq!((progress.corrected, progress.max_bitflips), (1, 1));
        assert_ne!(rig.read_in(Mode::Raw, span).unwrap().0, data);
        rig.write(0, &data[..1]).unwrap();
        assert_same(&rig.cells(span), &data);

        rig.socket().flip(264, 2).unwrap();
        let (found, progress) = rig.read_in(Mode::Place, span).unwrap();
        assert_eq!((progress.corrected, progress.uncorrectable), (0, 1));
        assert_same(&found[512..], &data[512..]);
        assert_eq!(rig.write(256, &[0]), Err(Error::Uncorrectable));
        rig.write(256, &data[256..512]).unwrap();
        rig.assert_reads(0, &data);
    }
}

#[test]
fn the_tag_outlasts_writes_and_erases() {
    let mut rig = Rig::new(tagged(), QUAD);
    Reference::new(&rig, Span::at(0, 64 * 256), 1).exercise(&mut rig, 100);
    rig.erase(Span::at(0, 32 * 256)).unwrap();
    assert!((0..64).all(|index| sector(&rig, index)[0] == TAG));
}

#[test]
fn a_restricted_sector_is_bad_and_never_written() {
    for tag in [TAG ^ 1, 0x00, 0xff] {
        for erase_size in [256, 32 * 256] {
            let device = tagged().nexflash_variant(|chip| chip.restricted_tag = tag);
            let mut rig = Rig::new(device.set(|set| set.erase_size = Some(erase_size)), QUAD);
            rig.socket().chip.factory_bad(5 * 264).unwrap();
            let (offset, before) = (5 * 256, sector(&rig, 5));
            assert_eq!(rig.flash.is_bad(offset), Ok(true));
            assert_eq!(rig.flash.is_bad(0), Ok(erase_size > 256));
            assert_eq!(rig.flash.is_bad(32 * 256), Ok(false));
            assert_eq!(rig.write(offset, b"x"), Err(Error::Bad { offset }));
            assert_eq!(rig.erase(Span::at(0, 32 * 256)), Err(Error::Bad { offset }));
            assert_eq!(rig.flash.mark_bad(offset), Ok(()));
            assert_eq!(sector(&rig, 5), before);
        }
    }
}

#[test]
fn an_erase_clears_the_good_sectors_around_a_restricted_one() {
    for bad in [0, 5] {
        let mut rig = restricted(tagged(), &[bad]).bind();
        let good = (0..32).filter(|&index| index != bad);
        good.clone()
            .for_each(|index| drop(rig.fill(rig.block(index))));
        let result = rig.erase(sectors(&rig, 0, 32));
        assert_eq!(result, Err(Error::Bad { offset: bad * 256 }));
        good.for_each(|index| rig.assert_reads(index * 256, &blank(256)));
    }
}

#[test]
fn a_flip_in_the_tag_of_a_written_sector_is_only_a_flip() {
    let mut damaged = test_vector();
    flip(&mut damaged, 0);
    let mut rig = overwrite(Rig::new(tagged(), QUAD), 0, &damaged);
    assert_eq!(rig.flash.is_bad(0), Ok(false));
    rig.assert_reads(0, &damaged[1..=256]);
}

#[test]
fn a_lost_tag_is_written_again_if_the_part_has_no_restricted_sectors() {
    let device = all_good(tagged());
    let mut rig = overwrite(Rig::new(device, QUAD), 0, &[ERASED; 264]);
    assert_eq!(rig.flash.is_bad(0), Ok(false));
    rig.assert_works(rig.block(0));
    assert_eq!(sector(&rig, 0)[0], TAG);
}

#[test]
fn a_mark_outlasts_a_rebind_even_on_a_worn_sector() {
    let mut rig = Rig::new(tagged(), QUAD);
    rig.fill(rig.block(1));
    rig.socket().chip.fail_program(264).unwrap();
    assert_eq!(rig.flash.mark_bad(256), Ok(()));
    let mut rig = rig.unbind().bind();
    let verdicts = [0, 256, 512].map(|offset| rig.flash.is_bad(offset).unwrap());
    assert_eq!(verdicts, [false, true, false]);
}

#[test]
fn a_torn_sector_is_never_taken_for_data_and_may_pass_for_a_restricted_one() {
    for device in [tagged(), all_good(tagged())] {
        let mut rig = Rig::new(device, QUAD);
        let mut retired = 0;
        for index in 0..100 {
            let (block, new) = (rig.block(index), noise(index, 256));
            let old = rig.fill(block);
            rig.socket().cut_power(1);
            assert!(rig.write(block.start(), &new).is_err());
            rig.power_cycle();
            rig = rig.unbind().bind();
            assert!([Err(Error::Uncorrectable), Ok(old), Ok(new)].contains(&rig.read(block)));
            match rig.flash.is_bad(block.start()).unwrap() {
                true => retired += 1,
                false => rig.assert_works(block),
            }
        }
        assert_eq!(retired == 0, device.settings.no_restricted_sectors);
    }
}
