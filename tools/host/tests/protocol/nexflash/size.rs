// SPDX-License-Identifier: GPL-2.0

//! A compatible that names another size than the chip has.

use super::*;
use spiflash_host::flash::{nexflash::parts, Claim};
use spiflash_host::models::nexflash::Part;

/// No driver can look for the chip's end without going past it.
const PAST_THE_END: &[&str] = &[
    "unused address bits must be zero",
    "auto-increment read past the last sector",
];

const TOO_LARGE: [(Part, &parts::Part); 3] = [
    (Part::Nx25f011b, &parts::NX25F021B),
    (Part::Nx25f011b, &parts::NX25F041B),
    (Part::Nx25f021b, &parts::NX25F041B),
];

fn named(part: Part) -> &'static parts::Part {
    let all = [&parts::NX25F011B, &parts::NX25F021B, &parts::NX25F041B];
    let found = all.iter().find(|it| it.sectors as usize == part.sectors());
    found.unwrap()
}

fn bench(layout: Layout, real: Part) -> Bench {
    let device = Device {
        silicon: Silicon::NexFlash(real, Default::default()),
        claim: Claim::NexFlash(named(real)),
        ..in_layout(layout)
    };
    Bench::new(device, QUAD)
}

fn rename(rig: Rig, part: &'static parts::Part) -> Bench {
    let mut bench = rig.unbind();
    bench.device.claim = Claim::NexFlash(part);
    bench
}

#[test]
fn nothing_is_changed_through_a_wrapped_address() {
    for layout in [Layout::Raw, Layout::Tagged] {
        for (real, claimed) in TOO_LARGE {
            let end = real.sectors() as u32;
            for used in [0, 1, 100, end] {
                let mut rig = bench(layout, real).bind();
                rig.fill(sectors(&rig, 0, used));
                let before = all_sectors(&rig);
                let mut rig = rename(rig, claimed).bind();
                let beyond = rig.block(end);
                assert_eq!(rig.write(beyond.start(), b"x"), Err(Error::Invalid));
                rig.assert_logged(&[&format!("only {end} sectors"), "compatible"]);
                assert_eq!(rig.write(beyond.start() - 1, b"xy"), Err(Error::Invalid));
                assert_eq!(rig.erase(rig.info().span()), Err(Error::Invalid));
                if layout == Layout::Tagged {
                    assert_eq!(rig.flash.mark_bad(beyond.start()), Err(Error::Invalid));
                }
                assert!(all_sectors(&rig) == before);
                rig.erase(rig.block(0)).unwrap();
                rig.assert_works(rig.block(end - 1));
                rig.take_violations(PAST_THE_END);
            }
        }
    }
}

#[test]
fn a_crash_while_the_size_is_checked_costs_only_the_sector_that_was_addressed() {
    for (nth, seed) in (0..20).map(|seed| (1 + seed % 2, seed.into())) {
        let mut rig = bench(Layout::Raw, Part::Nx25f011b).bind();
        let data = rig.fill(sectors(&rig, 0, 100));
        let rig = rename(rig, &parts::NX25F041B).bind();
        let (mut rig, has_crashed) = crash_in(rig, nth, seed, |rig| {
            assert_eq!(rig.write(512 * 264, b"x"), Err(Error::Invalid));
        });
        assert!(has_crashed);
        rig.assert_reads(264, &data[264..]);
        rig.take_violations(PAST_THE_END);
    }
}

#[test]
fn a_chip_of_the_right_size_is_changed_only_where_it_is_asked_to() {
    for layout in [Layout::Raw, Layout::Tagged] {
        // Seeds of the two halves' images, and their sectors.
        for (low, high, count) in [(1, 2, 512), (1, 1, 512), (1, 1, 100), (1, 1, 0)] {
            for is_erase in [false, true] {
                let mut rig = bench(layout, Part::Nx25f021b).bind();
                let (half, len) = (rig.info().size / 2, sectors(&rig, 0, count).len());
                rig.write(0, &noise(low, len)).unwrap();
                rig.write(half, &noise(high, len)).unwrap();
                let mut expected = rig.read(rig.info().span()).unwrap();
                let mut rig = rig.unbind().bind();
                rig.take_transfers();

                let target = rig.block(520);
                let bytes = &mut expected[target.start() as usize..target.end() as usize];
                if is_erase {
                    bytes.fill(ERASED);
                    rig.erase(target).unwrap();
                } else {
                    bytes[0] = b'x';
                    rig.write(target.start(), b"x").unwrap();
                }
                let sent = rig.take_transfers().into_iter().map(|sent| sent.op);
                let changed = sent.filter(|op| op.opcode >= ERASE_SECTOR);
                let changed: Vec<_> = changed.map(|op| op.address >> 16).collect();
                assert_eq!(changed, vec![520; if low == high { 3 } else { 1 }]);
                rig.assert_reads(0, &expected);
                assert!(rig.take_log().is_empty());
            }
        }
    }
}

#[test]
fn a_restricted_sector_is_no_witness() {
    let bench = bench(Layout::Tagged, Part::Nx25f021b);
    for index in [511, 1023] {
        bench.socket().chip.factory_bad(index * 264).unwrap();
    }
    let mut rig = bench.bind();
    let (offset, mark) = (1023 * 256, sector(&rig, 1023));
    for span in [rig.block(1023), sectors(&rig, 992, 32)] {
        assert_eq!(rig.erase(span), Err(Error::Bad { offset }));
    }
    assert_eq!(sector(&rig, 1023), mark);
    rig.assert_works(rig.block(1022));
}

#[test]
fn a_first_use_under_too_large_a_name_is_undone_even_after_a_crash() {
    for (real, claimed) in TOO_LARGE {
        for nth in 1..=3 {
            let rig = bench(Layout::Remapped, real).bind();
            let before = all_sectors(&rig);
            let mut rig = rename(rig, claimed).bind();
            rig.socket().plan(Mishap::Crash, nth, Among::Writes);
            for _ in 0..2 {
                assert_eq!(rig.write(0, b"x"), Err(Error::Invalid));
            }
            rig.assert_logged(&[&format!("only {} sectors", real.sectors())]);
            assert!(all_sectors(&rig) == before);
            let bench = rename(rig, named(real));
            let now = bench.now();
            bench.socket().crash(now);
            bench.take_violations(PAST_THE_END);
            let mut rig = bench.bind();
            rig.assert_works(rig.block(0));
        }
    }
}

#[test]
fn a_remapped_chip_is_refused_under_any_other_name() {
    for real in Part::ALL {
        for claimed in Part::ALL.into_iter().filter(|&claimed| claimed != real) {
            let mut rig = bench(Layout::Remapped, real).bind();
            rig.fill(rig.block(0));
            let bench = rename(rig, named(claimed));
            assert_eq!(bench.probe().err(), Some(Error::Invalid));
            assert_eq!(bench.take_log().len(), 1);
            bench.take_violations(PAST_THE_END);
        }
    }
}
