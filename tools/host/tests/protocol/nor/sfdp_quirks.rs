// SPDX-License-Identifier: GPL-2.0

//! The ways in which the SFDP tables of real chips are wrong, or silent.

use crate::support::*;
use spiflash_host::flash::proofs::Verdict;
use spiflash_host::models::nor::{Addressing, Jesd216};

const MICRON: u8 = 0x20;
const WINBOND: u8 = 0xef;
const SECOND_HEADER: usize = 0x10;
const FOUR_BYTE_TABLE: usize = 0x80;

fn dword(number: usize) -> usize {
    0x30 + 4 * (number - 1)
}

fn first_revision(size: u32, addressing: Addressing) -> Device {
    sfdp_nor(Jesd216 {
        size,
        addressing,
        short_table: true,
        ..Jesd216::default()
    })
}

fn with_id(device: Device, id: [u8; 3]) -> Device {
    device.nor_variant(|chip| chip.jedec_id = Some(id))
}

/// A chip with some bytes of its table replaced.
fn patched(device: Device, patches: &[(usize, &[u8])]) -> Bench {
    let bench = Bench::new(device, QUAD);
    let mut table = bench.model::<NorModel>().sfdp().to_vec();
    for &(address, bytes) in patches {
        table[address..][..bytes.len()].copy_from_slice(bytes);
    }
    bench.model::<NorModel>().set_sfdp(&table).unwrap();
    bench
}

/// Works on both sides of the middle of the chip, and nowhere else.
fn exercise(rig: &mut Rig) {
    let window = Span::at(rig.info().size / 2 - 64 * KIB, 192 * KIB);
    let low = Span::at(0, 256 * KIB);
    let before = rig.cells(low);
    Reference::new(rig, window, 1).exercise(rig, 40);
    assert_same(&rig.cells(low), &before);
}

#[test]
fn a_large_part_that_claims_three_address_bytes_gets_its_four_byte_opcodes() {
    let no_four_byte_table = (SECOND_HEADER, &[0x55][..]);
    let three_bytes_only = (dword(1) + 2, &[0xf1][..]);
    let device = sfdp_nor(Jesd216::default());
    let mut rig = patched(device, &[no_four_byte_table, three_bytes_only]).bind();
    assert_eq!(rig.info().size, 32 * MIB);
    assert_eq!(rig.info().erase_sizes.to_string(), "4096 65536");
    exercise(&mut rig);
}

#[test]
fn an_erase_type_that_is_listed_without_an_opcode_is_left_out() {
    let device = sfdp_nor(Jesd216::default());
    let mut rig = patched(device, &[(FOUR_BYTE_TABLE + 5, &[0xff])]).bind();
    assert_eq!(rig.info().erase_sizes.to_string(), "4096 65536");
    exercise(&mut rig);
}

#[test]
fn a_table_that_gives_less_than_the_id_is_believed_with_a_warning() {
    for (capacity, warns) in [
        (0x18, false),
        (0x19, false),
        (0x1a, true),
        (0x20, true),
        (0x39, false),
    ] {
        let device = with_id(sfdp_nor(Jesd216::default()), [0x5a, 0x40, capacity]);
        let rig = Rig::new(device, QUAD);
        assert_eq!(rig.info().size, 32 * MIB);
        match warns {
            true => rig.assert_logged(&["suggests 67108864 bytes", "33554432"]),
            false => assert_eq!(rig.take_log(), [""; 0]),
        }
    }
}

#[test]
fn parts_that_need_more_than_their_tables_say_are_refused_by_name() {
    let usual = sfdp_nor(Jesd216::default());
    let stacked_n25q = with_id(
        first_revision(64 * MIB, Addressing::Mode),
        [MICRON, 0xba, 0x20],
    );
    let two_sizes = [
        (dword(8) + 2, &[17, 0xd8][..]),
        (FOUR_BYTE_TABLE + 5, &[0xdc]),
    ];
    for (device, patches, reason) in [
        (with_id(usual, [0x34, 0x2b, 0x19]), &[][..], "internal ECC"),
        (stacked_n25q, &[], "several dies"),
        (usual, &[(SECOND_HEADER, &[0x88][..])], "several dies"),
        (usual, &two_sizes, "one erase opcode for two sizes"),
    ] {
        let bench = patched(device, patches);
        assert_eq!(bench.probe().err(), Some(Error::NotOurs));
        bench.assert_logged(&[reason]);
        assert_eq!(bench.register(), 0);
    }
}

#[test]
fn stacked_dies_are_each_waited_for_and_read_apart() {
    let traits = Jesd216 {
        size: 128 * MIB,
        stacked: true,
        ..Jesd216::default()
    };
    let mut rig = Rig::new(with_id(sfdp_nor(traits), [WINBOND, 0x40, 0x21]), QUAD);
    assert!(rig.info().read_mode.is_quad());
    let data = rig.fill(Span::at(64 * MIB - 300, 600));
    rig.assert_reads(64 * MIB - 300, &data);
    exercise(&mut rig);
}

#[test]
fn a_first_revision_part_gets_full_pages_if_its_maker_has_no_others() {
    for (maker, page_size) in [(WINBOND, 256), (0xc2, 256), (0x5a, 64)] {
        let device = with_id(
            first_revision(MIB, Addressing::ThreeBytes),
            [maker, 0x40, 0x14],
        );
        let mut rig = Rig::new(device, QUAD);
        assert_eq!(rig.info().page_size, page_size);
        exercise(&mut rig);
    }
}

/// The proof for a blank chip is a program that is cut short on purpose.
const CUT_SHORT: &[&str] = &["chip select rose at the wrong clock"];

#[test]
fn b7h_is_proved_on_a_blank_chip_and_by_reads_alone_on_one_with_data() {
    for addressing in [Addressing::Mode, Addressing::ModeAfterWriteEnable] {
        for board in BOARDS {
            let mut rig = Rig::new(first_revision(32 * MIB, addressing), board);
            assert_eq!(
                (rig.take_violations(CUT_SHORT), rig.counters().programs),
                (1, 0)
            );
            assert_eq!(rig.info().proofs.of("4-byte-mode"), Some(Verdict::Passed));
            rig.fill(Span::at(20 * MIB, 16));
            let mut rig = rig.unbind().bind();
            assert_eq!(rig.info().proofs.of("4-byte-mode"), Some(Verdict::Passed));
            assert_eq!(rig.info().size, 32 * MIB);
            exercise(&mut rig);
        }
    }
}

#[test]
fn a_part_that_ignores_b7h_is_driven_up_to_16_mib() {
    let mut bench = Bench::new(first_revision(32 * MIB, Addressing::ModeIgnored), QUAD);
    for _blank_then_with_data in 0..2 {
        let before = bench.cells(Span::at(0, 256 * KIB));
        let mut rig = bench.bind();
        assert!(rig.take_violations(&["unknown opcode", "wrong number of dummy clocks"]) > 0);
        rig.assert_logged(&["ignores B7h"]);
        assert_eq!(rig.info().size, 16 * MIB);
        assert_eq!(rig.info().proofs.of("4-byte-mode"), Some(Verdict::Failed));
        rig.assert_reads(0, &before);
        exercise(&mut rig);
        rig.fill(Span::at(0, 128 * KIB));
        bench = rig.unbind();
    }
}

#[test]
fn a_lock_that_keeps_wel_does_not_pass_for_b7h() {
    const ALL_LOCKED: u16 = 7 << 2;
    let device = first_revision(32 * MIB, Addressing::ModeIgnored)
        .nor_variant(|chip| chip.refusal_keeps_wel = true);
    let bench = Bench::new(device, QUAD);
    bench.set_register(ALL_LOCKED);
    let rig = bench.bind();
    rig.take_violations(&["unknown opcode", "wrong number of dummy clocks"]);
    assert_eq!(rig.info().proofs.of("4-byte-mode"), Some(Verdict::Failed));
    assert_eq!(rig.info().size, 16 * MIB);
}

#[test]
fn no_fault_during_the_proof_changes_its_verdict() {
    for (addressing, size) in [
        (Addressing::Mode, 32 * MIB),
        (Addressing::ModeIgnored, 16 * MIB),
    ] {
        for fault in [
            Fault::PowerCycle,
            Fault::Dip,
            Fault::Stuck(0),
            Fault::Stuck(0xff),
        ] {
            for nth in 1.. {
                let bench = Bench::new(first_revision(32 * MIB, addressing), QUAD);
                bench.socket().inject(fault, nth);
                let found = bench.probe().map(|flash| flash.info().size);
                bench.world().violations.clear();
                assert!(found.is_err() || found == Ok(size), "{fault:?} at {nth}");
                if bench.socket().cancel_fault().is_some() {
                    break;
                }
            }
        }
    }
}
