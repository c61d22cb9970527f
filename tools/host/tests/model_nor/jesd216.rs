// SPDX-License-Identifier: GPL-2.0

//! The generic chip against its own SFDP table.

use spiflash_host::models::nor::{Addressing, Jesd216, QuadEnable};

use crate::bench::*;
use crate::identity::sfdp_table;

const HIGH: u32 = 0x0100_0000;

fn generic(choose: impl FnOnce(&mut Jesd216)) -> Bench {
    let mut chip = Jesd216::default();
    choose(&mut chip);
    Bench::new(Part::Jesd216(chip))
}

fn long(opcode: u8, address: u32, data: &[u8]) -> Vec<u8> {
    [&[opcode][..], &address.to_be_bytes(), data].concat()
}

/// Programs, reads and erases above 16 MiB.
fn round_trip(bench: &mut Bench, [program, read, erase]: [u8; 3]) {
    bench.complete(&long(program, HIGH, &SAMPLE));
    assert_eq!(
        bench.ask(&long(read, HIGH - 4, &[]), 8),
        [BLANK, SAMPLE].concat()
    );
    assert_eq!(bench.ask(&long(read, 0, &[]), 4), BLANK);
    bench.complete(&long(erase, HIGH, &[]));
    assert_eq!(bench.ask(&long(read, HIGH, &[]), 4), BLANK);
}

#[test]
fn basic_table() {
    let table = sfdp_table(&mut generic(|_| {}), 0);
    assert_eq!(table.len(), 16);
    assert_eq!(
        table[..4],
        [0xfff3_20e5, 0x0fff_ffff, 0x6b08_eb44, 0xbb80_3b08]
    );
    assert_eq!(table[7..9], [0x520f_200c, 0xff00_d810]);
    assert_eq!(
        sfdp_table(&mut generic(|chip| chip.short_table = true), 0),
        table[..9]
    );
    assert_eq!(
        sfdp_table(&mut generic(|chip| chip.size = 1 << 29), 0)[1],
        0x8000_0020
    );
}

#[test]
fn page_size() {
    let mut bench = generic(|chip| chip.page_size = 512);
    assert_eq!((sfdp_table(&mut bench, 0)[10] >> 4) & 0xf, 9);
    bench.program(0, &[0; 512]);
    assert_eq!(zero_bits(&bench.read(0, 1024)), 512 * 8);
}

#[test]
fn four_byte_opcodes() {
    let mut bench = generic(|_| {});
    assert_eq!(bench.fast(0x5a, 6, 1), [1]);
    assert_eq!(bench.fast(0x5a, 0x10, 4), [0x84, 0, 1, 2]);
    assert_eq!(sfdp_table(&mut bench, 1), [0xfff0_0eff, 0xffdc_5c21]);
    for erase in [0x21, 0x5c, 0xdc] {
        round_trip(&mut bench, [0x12, 0x13, erase]);
    }
    bench.send(&[0xb7]);
    bench.violated("unknown opcode");
    bench.read(HIGH - 1, 2);
    bench.violated("past the last address");
}

#[test]
fn four_byte_mode() {
    let ways = [
        (Addressing::Mode, 0b01),
        (Addressing::ModeAfterWriteEnable, 0b10),
    ];
    for (addressing, method) in ways {
        let mut bench = generic(|chip| chip.addressing = addressing);
        let dword = sfdp_table(&mut bench, 0)[15];
        assert_eq!([(dword >> 24) & 0x7f, (dword >> 14) & 0x1f], [method; 2]);
        for (opcode, was_in_mode) in [(0xb7, false), (0xe9, true)] {
            assert_eq!(bench.is_ready_for_boot_rom(), !was_in_mode);
            bench.send(&[opcode]);
            if addressing == Addressing::ModeAfterWriteEnable {
                bench.violated("without WEL");
                bench.start(&[opcode]);
            }
            if !was_in_mode {
                round_trip(&mut bench, [0x02, 0x03, 0x20]);
                assert_eq!(bench.fast(0x5a, 0, 4), b"SFDP");
            }
        }
        assert!(bench.is_ready_for_boot_rom());
    }
}

#[test]
fn always_four_bytes() {
    let mut bench = generic(|chip| chip.addressing = Addressing::Always);
    assert_eq!((sfdp_table(&mut bench, 0)[0] >> 17) & 3, 2);
    round_trip(&mut bench, [0x02, 0x03, 0xd8]);
    assert!(bench.is_ready_for_boot_rom());
}

#[test]
fn each_quad_enable_requirement() {
    // What sets QE, what reads it back, and whether it outlives a one-byte write of zero.
    let rows: [(&[u8], Option<u8>, bool); 7] = [
        (&[0x01, 0x00], None, true),
        (&[0x01, 0x00, 0x02], None, false),
        (&[0x01, 0x40], Some(0x05), false),
        (&[0x3e, 0x80], Some(0x3f), true),
        (&[0x01, 0x00, 0x02], None, true),
        (&[0x01, 0x00, 0x02], Some(0x35), false),
        (&[0x31, 0x02], Some(0x35), true),
    ];
    let quad_works = |bench: &mut Bench| {
        let works = bench.ask_wide(&at(0x6b, 0), (One, &[]), 8, (Four, 4)) == SAMPLE;
        if !works {
            bench.violated("without QE");
        }
        works
    };
    for (number, (write, read, kept)) in rows.into_iter().enumerate() {
        let mut bench = generic(|chip| chip.quad_enable = QuadEnable::ALL[number]);
        assert_eq!((sfdp_table(&mut bench, 0)[14] >> 20) & 7, number as u32);
        bench.program(0, &SAMPLE);
        assert_eq!(quad_works(&mut bench), number == 0);
        bench.complete(write);
        assert!(quad_works(&mut bench));
        let reply = bench.ask(&[read.unwrap_or(0x35)], 1);
        match read {
            Some(_) => assert_eq!(reply.last(), write.last()),
            None => bench.violated("unknown opcode"),
        }
        bench.complete(&[0x01, 0x00]);
        assert_eq!(quad_works(&mut bench), kept);
    }
}

#[test]
fn the_table_can_be_replaced() {
    let mut bench = generic(|_| {});
    let truncated = bench.socket.chip.sfdp()[..3].to_vec();
    bench.socket.chip.set_sfdp(&truncated).unwrap();
    assert_eq!(bench.fast(0x5a, 0, 5), b"SFD\xff\xff");
    bench.socket.chip.set_sfdp(&[0x5a; 1000]).unwrap();
    assert_eq!(bench.fast(0x5a, 999, 2), [0x5a, 0xff]);
}
