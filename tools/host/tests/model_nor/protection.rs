// SPDX-License-Identifier: GPL-2.0

//! Every row of the protection tables, against the sectors that refuse a program.

use std::ops::Range;

use crate::bench::*;

/// The bits from S6 or S4 down to S2, and the protected KiB.
type Table = [(&'static str, Range<u32>)];

const FM25Q16: &Table = &[
    ("xx000", 0..0),
    ("00001", 1984..2048),
    ("00010", 1920..2048),
    ("00011", 1792..2048),
    ("00100", 1536..2048),
    ("00101", 1024..2048),
    ("01001", 0..64),
    ("01010", 0..128),
    ("01011", 0..256),
    ("01100", 0..512),
    ("01101", 0..1024),
    ("xx11x", 0..2048),
    ("10001", 2044..2048),
    ("10010", 2040..2048),
    ("10011", 2032..2048),
    ("1010x", 2016..2048),
    ("11001", 0..4),
    ("11010", 0..8),
    ("11011", 0..16),
    ("1110x", 0..32),
];

const FT25H04: &Table = &[
    ("000", 0..0),
    ("001", 448..512),
    ("010", 384..512),
    ("011", 256..512),
    ("1xx", 0..512),
];

const FT25H02: &Table = &[
    ("000", 0..0),
    ("001", 192..256),
    ("010", 128..256),
    ("011", 0..256),
    ("1xx", 0..256),
];

/// The same with CMP = 0, and with CMP = 1.
const TH25D: &[(&str, [Range<u32>; 2])] = &[
    ("xx000", [0..0, 0..512]),
    ("00001", [448..512, 0..448]),
    ("00010", [384..512, 0..384]),
    ("00011", [256..512, 0..256]),
    ("01001", [0..64, 64..512]),
    ("01010", [0..128, 128..512]),
    ("01011", [0..256, 256..512]),
    ("0x1xx", [0..512, 0..0]),
    ("10001", [508..512, 0..508]),
    ("10010", [504..512, 0..504]),
    ("10011", [496..512, 0..496]),
    ("1010x", [480..512, 0..480]),
    ("10110", [480..512, 0..480]),
    ("11001", [0..4, 4..512]),
    ("11010", [0..8, 8..512]),
    ("11011", [0..16, 16..512]),
    ("1110x", [0..32, 32..512]),
    ("11110", [0..32, 32..512]),
    ("1x111", [0..512, 0..0]),
];

fn check(part: Part, table: &Table, high_byte: &[u8]) {
    let width = table[0].0.len();
    for value in 0..1u8 << width {
        let bits = format!("{value:0width$b}");
        let fits = |row: &str| {
            row.chars()
                .zip(bits.chars())
                .all(|(a, b)| a == 'x' || a == b)
        };
        let (_, protected) = table.iter().find(|(row, _)| fits(row)).unwrap();

        let mut bench = Bench::new(part);
        bench.complete(&[&[0x01, value << 2], high_byte].concat());
        for kib in (0..bench.socket.chip.size() / KIB).step_by(4) {
            bench.program(kib * KIB, &[0]);
            let refused = bench.read(kib * KIB, 1) == [0xff];
            assert_eq!(refused, protected.contains(&kib), "{bits} at {kib} KiB");
        }
        bench.start(&[0xc7]);
        assert_eq!(bench.status() & WIP != 0, protected.is_empty(), "{bits}");
    }
}

#[test]
fn fm25q16_table() {
    check(Fm25q16, FM25Q16, &[0]);
}

#[test]
fn ft25h_tables() {
    check(Ft25h04, FT25H04, &[]);
    check(Ft25h02, FT25H02, &[]);
}

#[test]
fn th25d_tables() {
    for (cmp, high_byte) in [(0, 0x00), (1, 0x40)] {
        let table: Vec<_> = TH25D
            .iter()
            .map(|row| (row.0, row.1[cmp].clone()))
            .collect();
        check(Th25d40la, &table, &[high_byte]);
    }
}

#[test]
fn one_protected_sector_stops_a_block_erase_without_a_sign() {
    for part in [Fm25q16, Th25d40la] {
        let mut bench = Bench::new(part);
        bench.program(0x8000, &SAMPLE);
        bench.set_status(0x0064);
        bench.start(&at(0xd8, 0x8000));
        assert_eq!(bench.status(), 0x64);
        assert_eq!(bench.read(0x8000, 4), SAMPLE);
        bench.complete(&at(0x52, 0x8000));
        assert_eq!(bench.read(0x8000, 4), BLANK);
    }
}
