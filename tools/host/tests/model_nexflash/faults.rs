// SPDX-License-Identifier: GPL-2.0

//! Wear, flipped bits, restricted sectors and power cuts.

use spiflash_host::models::nexflash::{Options, Part, Symptom};
use spiflash_host::models::{micros, Chip, Refusal};

use crate::bench::*;

#[test]
fn a_worn_sector_fails_every_write_and_no_other() {
    let mut bench = Bench::enabled();
    bench.socket.chip.fail_program(offset(3) + 263).unwrap();
    for _ in 0..3 {
        assert_eq!(bench.write(3, &pattern(1)), WE | EW);
        assert_eq!(differing_bits(&bench.sector(3), &pattern(1)), 1);
    }
    assert_eq!(bench.erase(3), WE | EW, "an erase leaves EW alone");
    assert_eq!(bench.write(4, &pattern(1)), WE);
}

#[test]
fn a_worn_sector_fails_every_erase_that_covers_it() {
    let mut bench = Bench::enabled();
    bench.socket.chip.fail_erase(offset(3)).unwrap();
    assert_eq!(bench.write(3, &pattern(1)), WE | EE);
    for command in [short(0xf1, 3, 0), short(0xf4, 0, 0)] {
        assert_eq!(bench.complete(&command), WE | EE);
        assert_eq!(differing_bits(&bench.sector(3), &ERASED), 1);
    }
    let write_only = |sector| with_data(0xf2, sector, 0, &[0; LEN]);
    assert_eq!(
        bench.complete(&write_only(4)),
        WE | EE,
        "F2h leaves EE alone"
    );
    bench.complete(&write_only(3));
    bench.violated("write-only");
    assert_eq!(bench.erase(4), WE);
}

#[test]
fn passing_faults_strike_as_often_as_asked() {
    for (symptom, ee, ew) in [(Symptom::Flagged, EE, EW), (Symptom::Silent, 0, 0)] {
        let mut bench = Bench::enabled();
        bench.socket.chip.fail_next_writes(2, symptom);
        bench.socket.chip.fail_next_erases(2, symptom);
        for (flag, wrong_bits) in [(ew, 1), (ew, 1), (0, 0)] {
            assert_eq!(bench.write(3, &pattern(1)), WE | flag);
            assert_eq!(differing_bits(&bench.sector(3), &pattern(1)), wrong_bits);
        }
        for (flag, wrong_bits) in [(ee, 1), (ee, 1), (0, 0)] {
            assert_eq!(bench.complete(&short(0xf4, 0, 0)), WE | flag);
            let block: Vec<_> = (0..32).flat_map(|sector| bench.sector(sector)).collect();
            assert_eq!(differing_bits(&block, &ERASED.repeat(32)), wrong_bits);
        }
    }
}

#[test]
fn flips_are_distinct_and_reach_all_of_bytes_1_to_256() {
    let mut bench = Bench::enabled();
    bench.write(3, &[0; LEN]);
    for total in (128..=2048).step_by(128) {
        bench.socket.flip(offset(3), 128).unwrap();
        assert_eq!(differing_bits(&bench.sector(3), &[0; LEN]), total);
    }
    assert_eq!(bench.sector(3), [&[0], &ERASED[..256], &[0; 7]].concat());
    assert_eq!(bench.socket.flip(offset(3), 1), Err(Refusal::OutOfRange));

    bench.write(3, &[0; LEN]);
    assert_eq!(bench.sector(3), [0; LEN]);
    assert_eq!(bench.socket.flip(offset(3), 2048), Ok(()));
}

#[test]
fn a_flip_keeps_the_tag_of_an_unused_sector() {
    let mut bench = Bench::fresh();
    bench.socket.flip(offset(3), 2).unwrap();
    assert_eq!(differing_bits(&bench.sector(3), &factory_sector()), 2);
}

#[test]
fn faults_beyond_the_chip_are_refused() {
    let socket = &mut Bench::fresh().socket;
    let end = socket.chip.size();
    let results = [
        socket.flip(end, 1),
        socket.chip.fail_program(end),
        socket.chip.fail_erase(end),
        socket.chip.factory_bad(end),
    ];
    assert_eq!(results, [Err(Refusal::OutOfRange); 4]);
}

#[test]
fn a_restricted_sector_has_another_tag_and_must_be_left_alone() {
    let mut bench = Bench::enabled();
    bench.socket.chip.factory_bad(offset(40)).unwrap();
    assert_eq!(bench.sector(40), [&[0xc8], &ERASED[1..]].concat());
    assert_eq!(bench.write(41, &pattern(1)), WE);
    assert_eq!(bench.write(40, &pattern(1)), WE | EW);
    bench.violated("restricted");
    for command in [short(0xf1, 40, 0), short(0xf4, 32, 0)] {
        bench.complete(&command);
        bench.violated("restricted");
    }
    assert_eq!(bench.sector(40), ERASED);
}

const OLD: u8 = 0b0011_0011;
const NEW: u8 = 0b0101_0101;

/// Sector 3 after a write of `NEW` over `OLD`, with `interrupt` in charge of sending it.
fn torn_write(seed: u64, interrupt: impl FnOnce(&mut Bench, &[u8])) -> Vec<u8> {
    let mut bench = Bench::with(Part::Nx25f011b, Options::default(), seed);
    bench.enable();
    bench.write(3, &[OLD; LEN]);
    interrupt(&mut bench, &with_data(0xf3, 3, 0, &[NEW; LEN]));
    bench.power_cycle();
    assert_eq!(bench.sector(2), factory_sector());
    assert_eq!(bench.sector(4), factory_sector());
    bench.sector(3)
}

/// Whether `bytes` lie strictly between all `value` and erased.
fn part_erased(bytes: &[u8], value: u8) -> bool {
    let ones_kept = bytes.iter().all(|byte| byte & value == value);
    ones_kept && bytes != ERASED && bytes != [value; LEN]
}

#[test]
fn a_write_that_loses_power_erases_first_and_then_programs() {
    let after = |time| {
        torn_write(1, |bench, command| {
            bench.send(command);
            bench.now += micros(time);
        })
    };
    assert!(part_erased(&after(1_000), OLD));
    assert!(part_erased(&after(3_500), NEW));
    assert_eq!(after(5_000), [NEW; LEN]);
}

#[test]
fn a_power_cut_is_seeded_and_silences_the_chip() {
    let cut = |seed| {
        torn_write(seed, |bench, command| {
            bench.socket.cut_power(2);
            assert_eq!(bench.erase(9), WE);
            assert_eq!(bench.complete(command), 0xff);
        })
    };
    assert_eq!(cut(1), cut(1));
    let results: Vec<_> = (0..40).map(cut).collect();
    for value in [OLD, NEW] {
        let torn = results.iter().filter(|bytes| part_erased(bytes, value));
        assert!(torn.count() >= 5);
    }
}

#[test]
fn a_torn_block_erase_damages_every_sector_and_prepares_none() {
    let mut bench = Bench::enabled();
    for sector in 0..32 {
        bench.write(sector, &[sector as u8; LEN]);
    }
    bench.send(&short(0xf4, 0, 0));
    bench.now += micros(1_000);
    bench.power_cycle();
    for sector in 0..32 {
        assert!(part_erased(&bench.sector(sector), sector as u8));
    }
    bench.enable();
    bench.complete(&with_data(0xf2, 0, 0, &[0; LEN]));
    bench.violated("write-only");
}

#[test]
fn a_torn_configuration_write_can_protect_everything() {
    let mut bench = Bench::enabled();
    bench.send(&short(0x8a, 0x00d, 0));
    bench.now += micros(2_000);
    bench.power_cycle();
    assert_eq!(bench.configuration(), 0x1ff);
}
