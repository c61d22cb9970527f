// SPDX-License-Identifier: GPL-2.0

//! Which chips are taken, and how the others are refused.

use crate::support::*;
use spiflash_host::flash::nand::DriveStrength;
use spiflash_host::flash::{nor::fremont, Claim};
use spiflash_host::models::nand::Identity;

#[test]
fn each_chip_is_known_by_name_id_and_geometry() {
    let expected: [(&str, &[u8], u32, u32, &str); 9] = [
        (
            "fm25q16",
            b"\xf8\x32\x15",
            2 * MIB,
            4096,
            "4096 32768 65536",
        ),
        ("ft25h04", b"\x0e\x40\x13", 512 * KIB, 4096, "4096 65536"),
        ("ft25h02", b"\x0e\x40\x12", 256 * KIB, 4096, "4096 65536"),
        (
            "th25d-40la",
            b"\xeb\x60\x13",
            512 * KIB,
            4096,
            "256 4096 32768 65536",
        ),
        ("fm25ls02bi3", b"\xa1\xb6", 256 * MIB, 131_072, "131072"),
        ("nx25f011b", b"", 512 * 264, 264, "264 8448"),
        ("nx25f021b", b"", 1024 * 264, 264, "264 8448"),
        ("nx25f041b", b"", 2048 * 264, 264, "264 8448"),
        ("nx25f011b", b"", 512 * 256, 256, "256 8192"),
    ];
    for (device, expected) in devices().into_iter().zip(expected) {
        let info = Rig::new(device, QUAD).info();
        let id = info.id.as_ref().map_or(&[][..], |id| id.bytes());
        let sizes = info.erase_sizes.to_string();
        let found = (info.name, id, info.size, info.erase_size, sizes.as_str());
        assert_eq!(found, expected);
    }
}

#[test]
fn a_foreign_nand_is_only_asked_for_its_id() {
    let near_misses = [[0xa1, 0xb4, 0], [0xa2, 0xb6, 0]].map(Identity::Foreign);
    for identity in near_misses.into_iter().chain([Identity::Kioxia]) {
        let device = fm25ls02bi3().nand_variant(|chip| chip.identity = identity);
        let bench = Bench::new(device, QUAD);
        assert_eq!(bench.probe().err(), Some(Error::NotOurs));
        bench.assert_logged(&["unknown SPI NAND ID"]);
        let sent = bench.take_transfers();
        assert!(sent.iter().all(|sent| sent.op.opcode == 0x9f));
    }
}

#[test]
fn a_foreign_nor_has_no_register_written_even_if_it_has_sfdp() {
    for id in [0xa14015_u32, 0xf83216, 0xf83115, 0x0e4014, 0xea6013] {
        let [_, bytes @ ..] = id.to_be_bytes();
        let device = th25d().nor_variant(|chip| chip.jedec_id = Some(bytes));
        let bench = Bench::new(device, QUAD);
        assert_eq!(bench.probe().err(), Some(Error::NotOurs));
        bench.assert_logged(&[&format!("unknown JEDEC ID {id:06x}")]);
        for sent in bench.take_transfers() {
            assert!([0xff, 0x05, 0xab, 0x9f].contains(&sent.op.opcode));
        }
    }
}

#[test]
fn the_id_overrules_the_compatible_and_the_log_names_both() {
    let claim = Claim::Nor(Some(&fremont::FT25H04));
    let rig = Rig::new(Device { claim, ..ft25h02() }, QUAD);
    assert_eq!(rig.info().size, 256 * KIB);
    rig.assert_logged(&["ft25h04", "ft25h02"]);

    let rig = Rig::new(Device { claim, ..ft25h04() }, QUAD);
    assert_eq!(rig.take_log(), [""; 0]);
}

#[test]
fn an_empty_socket_is_refused_promptly_and_with_a_reason() {
    for device in devices() {
        for level in [0x00, 0xff] {
            let bench = Bench::new(device, QUAD);
            let start = bench.now();
            bench.socket().power_off(start);
            bench.socket().stuck = Some(level);
            assert_eq!(bench.probe().err(), Some(Error::NotOurs));
            assert!(bench.now() - start < millis(70));
            bench.assert_logged(match device.family() {
                Family::NexFlash => &["no ready word"],
                _ => &["unknown", "ID"],
            });
        }
    }
}

#[test]
fn a_wrong_spi_mode_is_refused_by_name_before_any_transfer() {
    for device in devices() {
        for spi_mode in 0..4 {
            let bench = Bench::new(device, Board { spi_mode, ..QUAD });
            let error = bench.probe().err();
            if spi_mode == 0 || (spi_mode == 3 && device.family() != Family::NexFlash) {
                assert_eq!(error, None);
            } else {
                assert_eq!(error, Some(Error::Invalid));
                bench.assert_logged(&[&format!("SPI mode {spi_mode}"), "needs mode 0"]);
                assert!(bench.take_transfers().is_empty());
            }
        }
    }
}

#[test]
fn a_probe_without_memory_changes_nothing() {
    for device in devices() {
        let bench = Bench::new(device, QUAD);
        let register = bench.register();
        bench.world().has_memory = false;
        assert_eq!(bench.probe().err(), Some(Error::NoMemory));
        assert_eq!(bench.register(), register);
    }
}

#[test]
fn the_erase_size_can_be_any_multiple_of_the_smallest_that_divides_the_chip() {
    for device in devices() {
        let info = Rig::new(device, QUAD).info();
        let smallest = info.erase_sizes.smallest();
        let with = |size| Bench::new(device.set(|set| set.erase_size = Some(size)), QUAD);
        for size in info.erase_sizes.iter().chain([2 * smallest, 8 * smallest]) {
            let mut rig = with(size).bind();
            assert_eq!(rig.info().erase_size, size);
            let len = (3 * size).max(3 * info.erase_sizes.iter().max().unwrap());
            Reference::new(&rig, Span::at(info.size - len, len), 1).exercise(&mut rig, 40);
            assert_eq!(rig.erase(Span::at(0, size / 2)), Err(Error::Invalid));
        }
        assert_eq!(with(info.size).bind().info().erase_size, info.size);
        for size in [0, smallest / 2, 3 * smallest, 2 * info.size, u32::MAX] {
            let bench = with(size);
            assert_eq!(bench.probe().err(), Some(Error::Invalid));
            assert_eq!(bench.counters().nv_register_writes, 0);
        }
    }
}

#[test]
fn a_large_erase_block_is_bad_if_any_part_of_it_is() {
    let device = fm25ls02bi3().set(|set| set.erase_size = Some(2 * NAND_BLOCK));
    let bench = Bench::new(device, QUAD);
    bench.socket().chip.factory_bad(3 * NAND_BLOCK).unwrap();
    let mut rig = bench.bind();
    rig.flash.mark_bad(5 * NAND_BLOCK).unwrap();
    let mut rig = rig.unbind().bind();
    let bad = [0, 1, 2, 3].map(|index| rig.flash.is_bad(index * 2 * NAND_BLOCK).unwrap());
    assert_eq!(bad, [false, true, true, false]);
}

#[test]
fn a_second_bind_writes_no_non_volatile_register() {
    for device in devices() {
        for guard in [false, true] {
            let rig = Rig::new(device.set(|set| set.wp_guards_locks = guard), QUAD);
            let writes = rig.counters().nv_register_writes;
            assert!(writes <= 1);
            let bench = rig.unbind();
            bench.power_cycle();
            assert_eq!(bench.bind().counters().nv_register_writes, writes);
        }
    }
}

#[test]
fn the_nand_drive_strength_is_set_or_left_as_found() {
    for (strength, register) in [
        (Some(DriveStrength::Full), 0x00),
        (Some(DriveStrength::ThreeQuarters), 0x20),
        (Some(DriveStrength::Half), 0x40),
        (Some(DriveStrength::Quarter), 0x60),
        (None, 0x40),
    ] {
        let bench = Bench::new(fm25ls02bi3().set(|set| set.drive_strength = strength), QUAD);
        bench.send(&[0x1f, 0xd0, 0x40]);
        assert_eq!(bench.bind().feature(0xd0), register);
    }
}
