// SPDX-License-Identifier: GPL-2.0

//! NOR parts that are known only by their SFDP data.

use crate::support::*;
use spiflash_host::flash::nor::sfdp::{self, Refusal};
use spiflash_host::flash::Claim;
use spiflash_host::models::nor::{Addressing, Jesd216, QuadEnable};

const BASIC_TABLE: usize = 0x30;
const ADDRESSINGS: [Addressing; 5] = [
    Addressing::ThreeBytes,
    Addressing::Opcodes,
    Addressing::Mode,
    Addressing::ModeAfterWriteEnable,
    Addressing::Always,
];

fn traits(addressing: Addressing) -> Jesd216 {
    let size = match addressing {
        Addressing::ThreeBytes => 16 * MIB,
        _ => 32 * MIB,
    };
    Jesd216 {
        size,
        addressing,
        ..Jesd216::default()
    }
}

/// Works across the middle of the chip, which is 16 MiB on most, and leaves the start alone.
fn exercise(rig: &mut Rig, count: u32) {
    let start = rig.fill(Span::at(0, 512));
    let window = Span::at(rig.info().size / 2 - 64 * KIB, 192 * KIB);
    Reference::new(rig, window, 1).exercise(rig, count);
    let rest = blank(128 * KIB - 512);
    assert_same(&rig.cells(Span::at(0, 128 * KIB)), &[start, rest].concat());
}

#[test]
fn every_way_of_addressing_works_on_every_board() {
    for addressing in ADDRESSINGS {
        for board in BOARDS {
            let mut rig = Rig::new(sfdp_nor(traits(addressing)), board);
            assert_eq!(rig.info().size, traits(addressing).size);
            assert_eq!(rig.info().erase_sizes.to_string(), "4096 32768 65536");
            assert_eq!(rig.info().read_mode.data_lanes, board.rx_lanes);
            exercise(&mut rig, 60);
            let enters_mode = rig.counters().opcode(0xb7) > 0;
            let needs_mode = [Addressing::Mode, Addressing::ModeAfterWriteEnable];
            assert_eq!(enters_mode, needs_mode.contains(&addressing));
        }
    }
}

#[test]
fn a_controller_that_spoils_dummy_clocks_gets_the_slow_read() {
    let board = Board {
        mangles: |op| op.dummy_bytes > 0,
        ..QUAD
    };
    for addressing in ADDRESSINGS {
        let mut rig = Rig::new(sfdp_nor(traits(addressing)), board);
        rig.assert_logged(&["miscounts dummy clocks"]);
        assert!([0x03, 0x13].contains(&rig.info().read_mode.opcode));
        assert_eq!(rig.info().sfdp_len, 0);
        exercise(&mut rig, 20);
    }
}

#[test]
fn qe_is_set_once_in_each_way_that_can_be_read_back() {
    const BP0: u16 = 1 << 2;
    for quad_enable in QuadEnable::ALL {
        let traits = Jesd216 {
            quad_enable,
            ..Jesd216::default()
        };
        let unreadable = [QuadEnable::S9ClearedByOneByte, QuadEnable::S9KeptByOneByte];
        let is_unreadable = unreadable.contains(&quad_enable);
        let bench = Bench::new(sfdp_nor(traits), QUAD);
        bench.set_register(BP0);
        let mut rig = bench.bind().unbind().bind();
        // Most real parts of these kinds do answer 35h, so each probe tries it.
        let tries = rig.take_violations(&["unknown opcode"]);
        assert_eq!(tries, if is_unreadable { 2 } else { 0 });
        assert_eq!(rig.info().read_mode.is_quad(), !is_unreadable);
        let writes_qe = !is_unreadable && quad_enable != QuadEnable::NoBit;
        assert_eq!(rig.counters().nv_register_writes, 1 + u32::from(writes_qe));
        assert_eq!(rig.register() & 0x3c, BP0);
        exercise(&mut rig, 20);
    }
}

#[test]
fn sizes_pages_and_first_revision_tables_are_followed() {
    for (size, page_size, short_table, used_page) in [
        (MIB, 64, false, 64),
        (64 * MIB, 512, false, 512),
        (1024 * MIB, 4096, false, 1024),
        (32 * MIB, 256, true, 64),
    ] {
        let traits = Jesd216 {
            size,
            page_size,
            short_table,
            ..traits(Addressing::Mode)
        };
        let mut rig = Rig::new(sfdp_nor(traits), QUAD);
        // The proof of B7h on a blank chip.
        let cut_short = rig.take_violations(&["chip select rose at the wrong clock"]);
        assert_eq!(cut_short, usize::from(short_table));
        assert_eq!((rig.info().size, rig.info().page_size), (size, used_page));
        assert_eq!(rig.info().read_mode.is_quad(), !short_table);
        rig.socket().env.timing = Timing::Max;
        exercise(&mut rig, 30);
    }
}

#[test]
fn protection_that_sfdp_does_not_describe_is_not_taken_for_wear() {
    const ALL_PROTECTED: u16 = 0b111 << 2;
    let mut rig = Rig::new(sfdp_nor(Jesd216::default()), DUAL);
    rig.fill(Span::at(0, 16));
    rig.set_register(ALL_PROTECTED);
    let mut progress = Progress::default();
    let result = rig.flash.write(plain(100, &b"data"[..]), &mut progress);
    assert_eq!((result, progress.data), (Err(Error::Protected), 0));
    assert_eq!(rig.erase(rig.block(0)), Err(Error::Protected));
    assert_eq!(rig.flash.unlock(rig.info().span()), Err(Error::Unsupported));
}

#[test]
fn a_known_id_goes_before_the_table_which_can_still_be_read() {
    let claim = Claim::SfdpNor;
    let mut rig = Rig::new(Device { claim, ..th25d() }, SMALL_FIFO);
    assert_eq!(rig.info().name, "th25d-40la");
    let mut table = blank(256);
    assert_eq!(rig.flash.read_sfdp(0, &mut table), Ok(0x9c));
    assert_same(&table, rig.model::<NorModel>().sfdp());

    let stranger = th25d().nor_variant(|chip| chip.jedec_id = Some([1, 2, 3]));
    let device = Device {
        claim,
        name: "sfdp-nor",
        ..stranger
    };
    let mut rig = Rig::new(device, QUAD);
    assert_eq!((rig.info().name, rig.info().size), ("sfdp-nor", 512 * KIB));
    exercise(&mut rig, 30);
}

#[test]
fn a_damaged_table_is_refused_by_name_and_nothing_is_written() {
    let dword = |number: usize| BASIC_TABLE + 4 * (number - 1);
    let sector_map: &[u8] = &[0x81, 0, 1, 2, 0x80, 0, 0, 0xff];
    let damages: [(usize, &[u8], &str); 14] = [
        (0, b"X", "no SFDP signature"),
        (5, &[2], "unknown major revision"),
        (8, &[0x55], "no basic parameter table"),
        (11, &[8], "truncated basic parameter table"),
        (11, &[0], "truncated table"),
        (12, &[0x31], "absurd table pointer"),
        (14, &[0x80], "absurd table pointer"),
        (0x10, sector_map, "non-uniform sector map"),
        (0x80, &[0x00], "no supported way to send 4-byte addresses"),
        (dword(1) + 2, &[0xf7], "absurd address width"),
        (dword(2), &[0xff; 4], "absurd size"),
        (dword(8), &[31], "absurd erase size"),
        (dword(8) + 1, &[0xc7], "absurd erase opcode"),
        (dword(11), &[0xf0], "absurd page size"),
    ];
    for (address, bytes, reason) in damages {
        let bench = Bench::new(sfdp_nor(Jesd216::default()), QUAD);
        let mut table = bench.model::<NorModel>().sfdp().to_vec();
        table[address..][..bytes.len()].copy_from_slice(bytes);
        bench.model::<NorModel>().set_sfdp(&table).unwrap();
        assert_eq!(bench.probe().err(), Some(Error::NotOurs), "{reason}");
        bench.assert_logged(&["5a4019", reason]);
        assert_eq!(bench.register(), 0);
    }
}

fn damage(table: &mut Vec<u8>, random: &mut Random) {
    let at = random.below(table.len().min(0x88) as u32) as usize;
    match random.below(16) {
        0 => table.truncate(at + 1),
        1..=3 => table[at] = pick(random, &[0x00, 0xff]),
        4..=8 => table[at] = random.byte(),
        _ => table[at] ^= 1 << random.below(8),
    }
}

#[test]
fn whatever_the_damage_a_table_is_refused_or_describes_a_sane_part() {
    const READS: [u8; 10] = [0x0b, 0x3b, 0xbb, 0x6b, 0xeb, 0x0c, 0x3c, 0xbc, 0x6c, 0xec];
    let mut random = Random::new(10);
    let (mut refused, mut taken) = (0, 0);
    for addressing in ADDRESSINGS {
        let bench = Bench::new(sfdp_nor(traits(addressing)), QUAD);
        let good = bench.model::<NorModel>().sfdp().to_vec();
        for _ in 0..20_000 {
            let mut table = good.clone();
            (0..=random.below(8)).for_each(|_| damage(&mut table, &mut random));
            let parsed = sfdp::parse([1, 2, 3], &mut |address, data| {
                for (at, byte) in (address as usize..).zip(data) {
                    *byte = table.get(at).copied().unwrap_or(ERASED);
                }
                Ok(())
            });
            let Ok(part) = parsed else {
                assert!(matches!(parsed, Err(Refusal::Table(_))));
                refused += 1;
                continue;
            };
            taken += 1;
            assert!(part.page_size.is_power_of_two() && part.page_size <= KIB);
            assert!(part.size <= 1024 * MIB && part.sfdp_len <= 64 * KIB);
            let mut smaller = part.page_size;
            for erase in part.erases.iter().flatten() {
                assert_eq!((erase.size % smaller, part.size % erase.size), (0, 0));
                assert!(erase.time.typical_us <= erase.time.max_us);
                smaller = erase.size;
            }
            assert!(part.next_erase(Span::new(0, part.size)).is_some());
            for read in part.wide_reads().chain(part.plain_reads(MHZ)) {
                assert!(READS.contains(&read.op.opcode));
                assert!(read.op.address_bytes == 4 || part.size <= 16 * MIB);
            }
        }
    }
    assert!(refused > 10_000 && taken > 10_000, "{refused}, {taken}");
}
