// SPDX-License-Identifier: GPL-2.0

//! Fudan's other NANDs, under each reading of their sources.

use crate::nand::{read_oob, write};
use crate::support::*;
use spiflash_host::flash::{nand::fudan, Claim};
use spiflash_host::models::{Among, Mishap};

fn named(name: &str) -> Device {
    let mut all = other_nands().into_iter();
    all.find(|device| device.name == name).unwrap()
}

/// Stores other data in blocks of both planes and both halves, and then reads it all.
fn assert_keeps_blocks_apart(rig: &mut Rig) {
    let count = rig.info().size / NAND_BLOCK;
    let blocks = [0, 1, count / 2, count / 2 + 1, count - 1].map(|index| rig.block(index));
    let stored = blocks.map(|block| {
        rig.erase(block).unwrap();
        rig.fill(Span::at(block.start(), 2 * NAND_PAGE))
    });
    for (block, data) in blocks.iter().zip(stored) {
        rig.assert_reads(block.start(), &data);
        rig.assert_reads(block.start() + 100, &data[100..200]);
        rig.assert_reads(block.start() + 200, &data[200..300]);
    }
}

#[test]
fn each_part_has_the_geometry_of_its_sources() {
    // The MiB, the spare bytes, the free ones among those, and the bits that the ECC corrects.
    let expected = [
        ("fm25s01", 128, 128, 62, 1),
        ("fm25ls01", 128, 128, 62, 1),
        ("fm25s01a", 128, 64, 62, 1),
        ("fm25s02a", 256, 64, 62, 1),
        ("fm25s01bi3", 128, 128, 48, 8),
        ("fm25s02bi3", 256, 128, 62, 8),
        ("fm25g01b", 128, 128, 62, 8),
        ("fm25g02b", 256, 128, 62, 8),
    ];
    for (device, expected) in other_nands().into_iter().zip(expected) {
        for board in [QUAD, SMALL_FIFO, PLAIN_SPI, OFFLOADING] {
            let mut rig = Rig::new(device, board);
            let info = rig.info();
            let (oob, ecc) = (info.oob.unwrap(), info.ecc.unwrap());
            let found = (
                info.name,
                info.size / MIB,
                oob.size,
                oob.free.bytes(),
                ecc.strength,
            );
            assert_eq!(found, expected);
            assert!(info.protection.is_none() && info.user_otp.is_none());
            assert_eq!(info.read_mode.is_quad(), board.rx_lanes == 4);
            assert_keeps_blocks_apart(&mut rig);
            assert_eq!(rig.take_log(), [""; 0]);
        }
    }
}

#[test]
fn spare_bytes_and_marks_are_stored() {
    for device in other_nands() {
        let mut rig = Rig::new(device, QUAD);
        let (data, oob) = (noise(1, NAND_PAGE), noise(2, 70));
        write(&mut rig, Mode::Auto, NAND_BLOCK, &data, 10, &oob).unwrap();
        assert_eq!(
            read_oob(&mut rig, Mode::Auto, NAND_BLOCK, 10, 70),
            Ok(oob.clone())
        );
        let placed = read_oob(&mut rig, Mode::Place, NAND_BLOCK, 12, 12).unwrap();
        match device.name {
            "fm25s01bi3" => assert_eq!(
                placed,
                [&blank(2), &oob[..2], &blank(4), &oob[2..6]].concat()
            ),
            _ => assert_eq!(placed, oob[..12]),
        }
        rig.flash.mark_bad(3 * NAND_BLOCK).unwrap();
        rig.socket()
            .chip
            .factory_bad(5 * NAND_BLOCK + NAND_PAGE)
            .unwrap();
        assert_eq!(rig.unbind().bind().flash.count_bad_blocks(), Ok(2));
    }
}

#[test]
fn bitflips_count_as_each_part_reports_them() {
    for device in other_nands() {
        let counts: &[u32] = match device.name {
            "fm25s01bi3" | "fm25s02bi3" => &[3, 3, 3, 6, 6, 6, 8, 8],
            "fm25g01b" | "fm25g02b" => &[3, 3, 3, 4, 5, 6, 7, 8],
            _ => &[1],
        };
        let (mut rig, page) = (Rig::new(device, QUAD), Span::at(NAND_PAGE, NAND_PAGE));
        let data = rig.fill(page);
        for &count in counts {
            rig.socket().flip(NAND_PAGE, 1).unwrap();
            let (found, progress) = rig.read_in(Mode::Place, page).unwrap();
            assert!(found == data);
            assert_eq!((progress.max_bitflips, progress.uncorrectable), (count, 0));
        }
        rig.socket().flip(NAND_PAGE, 1).unwrap();
        assert_eq!(rig.read(page), Err(Error::Uncorrectable));
    }
}

#[test]
fn no_reading_of_the_sources_costs_the_probe_or_the_data() {
    let whole = |name| named(name).nand_variant(|chip| chip.part.all_protected = 0x7c);
    for (device, size) in [
        (
            named("fm25s02a").nand_variant(|chip| chip.part.spare_bytes = 128),
            256,
        ),
        (
            named("fm25s02a").nand_variant(|chip| chip.part.two_planes = false),
            256,
        ),
        (
            named("fm25s02bi3").nand_variant(|chip| chip.part.blocks = 1024),
            128,
        ),
        (
            named("fm25s02bi3").nand_variant(|chip| chip.part.has_factory_pages = false),
            128,
        ),
        (
            named("fm25s02bi3").nand_variant(|chip| chip.unchecked_factory_pages = true),
            256,
        ),
        (
            named("fm25s01a").nand_variant(|chip| chip.part.has_qe = true),
            128,
        ),
        (whole("fm25s01"), 128),
        (
            whole("fm25ls01").nand_variant(|chip| {
                (chip.cache_hides_loads, chip.part.has_factory_pages) = (true, false);
            }),
            128,
        ),
    ] {
        let mut rig = Rig::new(device, QUAD);
        // Only trying it shows that a part needs QE after all.
        rig.take_violations(&["quad command without QE"]);
        assert_eq!(rig.info().size / MIB, size);
        assert_keeps_blocks_apart(&mut rig);
        rig.socket().plan(Mishap::Dip, 1, Among::Erases);
        rig.assert_works(rig.block(1));
        assert!(rig.retries() > 0);
    }
}

#[test]
fn a_part_that_mainline_has_is_taken_only_on_request() {
    for mut device in other_nands() {
        let is_in_mainline =
            ["fm25s01a", "fm25s01bi3", "fm25g01b", "fm25g02b"].contains(&device.name);
        for claim in [Claim::Nand, Claim::NandPart(&fudan::FM25LS02BI3)] {
            device.claim = claim;
            let bench = Bench::new(device, QUAD);
            assert_eq!(
                bench.probe().err(),
                is_in_mainline.then_some(Error::NotOurs)
            );
            if is_in_mainline {
                assert!(bench.take_log().concat().contains("left to spinand"));
                assert!(bench
                    .take_transfers()
                    .iter()
                    .all(|sent| sent.op.opcode == 0x9f));
            }
            let forced = device.set(|settings| settings.is_forced = true);
            assert_eq!(Rig::new(forced, QUAD).info().name, device.name);
        }
    }
}

#[test]
fn a_lock_is_cleared_unless_wp_holds_it_and_is_then_no_wear() {
    for is_held in [false, true] {
        let mut rig = Rig::new(named("fm25s02a"), SINGLE);
        let data = rig.fill(Span::at(0, NAND_PAGE));
        let bench = rig.unbind();
        bench.set_register(0xb8);
        bench.set_wp_low(is_held);
        let mut rig = bench.bind();
        rig.assert_reads(0, &data);
        assert_eq!(
            rig.erase(rig.block(0)).err(),
            is_held.then_some(Error::Protected)
        );
    }
}
