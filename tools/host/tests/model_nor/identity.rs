// SPDX-License-Identifier: GPL-2.0

//! IDs, SFDP tables, and which opcodes a part knows.

use crate::bench::*;

#[test]
fn ids_and_sizes() {
    let expected = [
        ([0xf8, 0x32, 0x15], 0x14, 2048),
        ([0x0e, 0x40, 0x13], 0x12, 512),
        ([0x0e, 0x40, 0x12], 0x11, 256),
        ([0xeb, 0x60, 0x13], 0x12, 512),
    ];
    for (part, (id, device, kib)) in PARTS.into_iter().zip(expected) {
        let mut bench = Bench::new(part);
        let after = if part == Th25d40la { [0xff; 3] } else { id };
        assert_eq!(bench.ask(&[0x9f], 6), [id, after].concat());
        assert_eq!(bench.ask(&at(0x90, 0), 3), [id[0], device, id[0]]);
        assert_eq!(bench.ask(&at(0x90, 1), 3), [device, id[0], device]);
        let signature = if id[0] == 0x0e { 0xff } else { device };
        assert_eq!(bench.ask(&at(0xab, 0), 2), [signature; 2]);
        assert_eq!(bench.socket.chip.size(), kib * KIB);
    }
}

#[test]
fn wide_ids() {
    let mut bench = Bench::quad();
    for (opcode, lanes) in [(0xef, Two), (0xdf, Four)] {
        assert_eq!(
            bench.ask_wide(&at(opcode, 0), (One, &[]), 0, (lanes, 2)),
            [0xf8, 0x14]
        );
    }
    let reply = Bench::new(Th25d40la).ask_wide(&[0x92], (Two, &[0, 0, 1]), 4, (Two, 2));
    assert_eq!(reply, [0x12, 0xeb]);
}

#[test]
fn foreign_and_unique_ids() {
    let mut bench = Bench::with(Th25d40la, |options| {
        options.jedec_id = Some([0xa1, 0x40, 0x15]);
        options.unique_id = *b"0123456789abcdef";
    });
    assert_eq!(bench.ask(&[0x9f], 3), [0xa1, 0x40, 0x15]);
    assert_eq!(bench.fast(0x4b, 0, 17), b"0123456789abcdef\xff");
}

fn known_opcodes(fresh: impl Fn() -> Bench) -> Vec<u8> {
    let is_known = |opcode: &u8| {
        let mut bench = fresh();
        bench.send(&[*opcode]);
        let counters = &mut bench.socket.env.counters;
        let unknown = counters
            .recent_violations()
            .any(|v| v.reason == "unknown opcode");
        counters.acknowledge_violations();
        !unknown
    };
    (0..=u8::MAX).filter(is_known).collect()
}

#[test]
fn each_part_knows_its_own_opcodes_and_the_blind_ones() {
    let fm25s16 = b"\x01\x02\x03\x04\x05\x06\x0b\x20\x2b\x2f\x35\x52\x60\x75\x7a\x90\x9f\
        \xab\xb1\xb9\xc1\xc7\xd8\xff";
    let mut fm25q16 = [fm25s16, &b"\x32\x38\xbb\xdf\xeb\xef"[..]].concat();
    fm25q16.sort();
    let ft25h = b"\x01\x02\x03\x04\x05\x06\x0b\x20\x60\x90\x9f\xab\xc7\xd8\xff";
    let th25d = b"\x00\x01\x02\x03\x04\x05\x06\x0b\x20\x25\x30\x35\x3b\x42\x44\x48\x4b\x50\x52\
        \x5a\x60\x66\x75\x7a\x80\x81\x90\x92\x99\x9f\xa2\xab\xb0\xb9\xbb\xc7\xd8\xff";
    let single_lane = || Bench::with(Fm25q16, |options| options.single_lane = true);
    assert_eq!(known_opcodes(single_lane), fm25s16);
    assert_eq!(known_opcodes(|| Bench::new(Fm25q16)), fm25q16);
    assert_eq!(known_opcodes(|| Bench::new(Ft25h04)), ft25h);
    assert_eq!(known_opcodes(|| Bench::new(Th25d40la)), th25d);
}

#[test]
fn th25d_sfdp_is_figure_5_34a() {
    let mut expected = [0xff; 256];
    expected[..0x18].copy_from_slice(
        b"SFDP\x06\x01\x01\xff\x00\x06\x01\x09\x30\x00\x00\xff\xeb\x00\x01\x03\x90\x00\x00\xff",
    );
    expected[0x30..0x54].copy_from_slice(
        b"\xe5\x20\x91\xff\xff\xff\x3f\x00\x00\xff\x00\xff\x08\x3b\x80\xbb\xee\xff\xff\xff\
          \xff\xff\x00\xff\xff\xff\x00\xff\x0c\x20\x0f\x52\x10\xd8\x00\xff",
    );
    expected[0x90..0x9c].copy_from_slice(b"\x00\x20\x50\x16\x9c\x79\xff\x00\xfc\xcb\xff\xff");
    let mut bench = Bench::new(Th25d40la);
    assert_eq!(bench.fast(0x5a, 0, 256), expected);
    assert_eq!(bench.fast(0x5a, 0x1200, 4), b"SFDP");
}

/// The DWORDs of the table that parameter header number `index` points to.
pub fn sfdp_table(bench: &mut Bench, index: u32) -> Vec<u32> {
    assert_eq!(bench.fast(0x5a, 0, 4), b"SFDP");
    let header = bench.fast(0x5a, 8 + 8 * index, 8);
    let table = bench.fast(0x5a, header[4].into(), 4 * usize::from(header[3]));
    let dword = |bytes: &[u8]| u32::from_le_bytes(bytes.try_into().unwrap());
    table.chunks(4).map(dword).collect()
}

#[test]
fn optional_sfdp_of_the_fm25q16() {
    let table = sfdp_table(&mut Bench::with(Fm25q16, |options| options.sfdp = true), 0);
    assert_eq!(
        table[..4],
        [0xffb0_20e5, 0x00ff_ffff, 0xff00_eb44, 0xbb80_ff00]
    );
    assert_eq!(table[7..9], [0x520f_200c, 0xff00_d810]);
    // 3, 13 and 19 times 16 ms, and at most 8 times that.
    assert_eq!(table[9], 3 | (0x22 << 4) | (0x2c << 11) | (0x32 << 18));
    // Pages of 256 bytes, in 24 times 64 µs.
    assert_eq!(table[10] & 0x3ff0, (0x37 << 8) | (8 << 4));
    assert_eq!(table[13] >> 15, 0xb9ab);
    assert_eq!((table[14] >> 20) & 7, 5);
    assert_eq!(table[15] & 0x3f00, 0, "no software reset");
}

#[test]
fn optional_sfdp_of_the_ft25h() {
    let table = sfdp_table(&mut Bench::with(Ft25h02, |options| options.sfdp = true), 0);
    assert_eq!(
        table[..4],
        [0xff80_20e5, 0x001f_ffff, 0xff00_ff00, 0xff00_ff00]
    );
    assert_eq!(table[7..9], [0xd810_200c, 0xff00_ff00]);
    assert_eq!(table[13] >> 31, 1, "no deep power-down");
    assert_eq!((table[14] >> 20) & 7, 0);
}
