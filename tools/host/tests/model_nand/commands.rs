// SPDX-License-Identifier: GPL-2.0

//! Framing, registers and the cache.

use spiflash_host::models::nand::Identity;
use spiflash_host::models::{micros, Chip, Data, Lanes, Random};

use crate::bench::*;

fn registers(bench: &mut Bench) -> [u8; 4] {
    [PROTECTION, CONFIG, STATUS, DRIVE].map(|address| bench.get(address))
}

#[test]
fn id_follows_a_dummy_byte() {
    let mut bench = Bench::locked();
    assert_eq!(bench.ask(&[0x9f, 0], 2), [0xa1, 0xb6]);
    assert_eq!(bench.ask(&[0x9f], 4), [0xff, 0xa1, 0xb6, 0xff]);
}

#[test]
fn identity_changes_and_contents_stay() {
    let mut bench = Bench::unlocked();
    bench.program(7, &pattern(1));
    bench.socket.chip.set_identity(Identity::Kioxia);
    assert_eq!(bench.ask(&[0x9f, 0], 2), [0x98, 0xeb]);
    bench.socket.chip.set_identity(Identity::Foreign([1, 2, 3]));
    assert_eq!(bench.ask(&[0x9f, 0], 3), [1, 2, 3]);
    assert_eq!(bench.read(7), (0, pattern(1)));
}

#[test]
fn reset_clears_only_otp_en_and_power_up_clears_all() {
    let mut bench = Bench::locked();
    assert_eq!(registers(&mut bench), [0x38, ECC_E, 0, 0]);
    bench.set(PROTECTION, 0x8e);
    bench.set(CONFIG, OTP_PRT | OTP_EN | QE);
    bench.set(DRIVE, 0x60);
    bench.send(&[WRITE_ENABLE]);
    assert_eq!(registers(&mut bench), [0x8e, 0xc1, WEL, 0x60]);
    bench.reset();
    assert_eq!(registers(&mut bench), [0x8e, 0x81, WEL, 0x60]);
    bench.power_cycle();
    assert_eq!(registers(&mut bench), [0x38, ECC_E, 0, 0]);
}

#[test]
fn reset_clears_results_and_spoils_the_cache() {
    let mut bench = Bench::locked();
    bench.socket.flip(0, 1).unwrap();
    bench.fetch(0);
    bench.erase(0);
    assert_eq!(bench.get(STATUS), 0x10 | E_FAIL);
    assert_eq!(bench.reset(), 0);
    assert_ne!(bench.cache(0, PAGE), BLANK);
}

#[test]
fn reserved_bits_and_addresses_are_violations() {
    let mut bench = Bench::locked();
    for (address, bits) in [(PROTECTION, 0xbe), (CONFIG, 0xd1), (DRIVE, 0x60)] {
        bench.set(address, 0xff);
        bench.expect_violation("reserved bit set");
        assert_eq!(bench.get(address), bits);
    }
    bench.set(STATUS, WEL);
    bench.expect_violation("no writable feature at this address");
    assert_eq!(bench.get(STATUS), 0);
    assert_eq!(bench.get(0x30), 0xff);
    bench.expect_violation("no feature at this address");
}

#[test]
fn misframed_commands_are_ignored() {
    let mut bench = Bench::locked();
    bench.send(&[WRITE_ENABLE, 0]);
    bench.expect_violation("clocks after the end of the command");
    bench.send(&[PAGE_READ, 0, 0]);
    bench.expect_violation("command cut short");
    bench.send(&[0x1f, PROTECTION]);
    bench.expect_violation("command cut short");
    for sibling_read in [0xbb, 0xeb] {
        bench.send(&[sibling_read, 0, 0, 0]);
        bench.expect_violation("unknown command");
    }
    assert_eq!(registers(&mut bench), [0x38, ECC_E, 0, 0]);
}

#[test]
fn every_load_and_read_moves_the_same_bytes() {
    let mut bench = Bench::locked();
    bench.set(CONFIG, QE);
    let loads = [
        (0x02, Lanes::One),
        (0x84, Lanes::One),
        (0x32, Lanes::Four),
        (0x34, Lanes::Four),
    ];
    let reads = [
        (0x03, Lanes::One),
        (0x0b, Lanes::One),
        (0x3b, Lanes::Two),
        (0x6b, Lanes::Four),
    ];
    for (load, lanes) in loads {
        let data = pattern(load.into());
        // The upper four bits of a load's column are dummies.
        bench.run(&[load, 0xf0, 9], lanes, Data::Out(&data));
        for (read, lanes) in reads {
            assert_eq!(bench.ask_on(&[read, 0, 9, 0], lanes, USER), data);
        }
    }
}

#[test]
fn quad_commands_need_qe() {
    let mut bench = Bench::locked();
    bench.load(0, &[0x12]);
    for load in [0x32, 0x34] {
        bench.run(&[load, 0, 0], Lanes::Four, Data::Out(&[0]));
        bench.expect_violation("quad command without QE");
    }
    assert_eq!(bench.ask_on(&[0x6b, 0, 0, 0], Lanes::Four, 1), [0xff]);
    bench.expect_violation("quad command without QE");
    assert_eq!(bench.cache(0, 1), [0x12]);
}

#[test]
fn wrong_dummy_clocks_or_lanes_spoil_the_data() {
    let mut bench = Bench::locked();
    bench.load(0, &[1, 2, 3]);
    assert_eq!(bench.ask(&[0x0b, 0, 0], 3), [0xff, 1, 2]);
    bench.expect_violation("wrong number of dummy clocks");
    assert_eq!(bench.ask(&[0x0b, 0, 0, 0, 0], 2), [2, 3]);
    bench.expect_violation("wrong number of dummy clocks");
    assert_ne!(bench.ask(&[0x3b, 0, 0, 0], 2), [1, 2]);
    bench.expect_violation("host and chip differ on lanes or clocks");
}

#[test]
fn no_load_clears_the_cache() {
    let mut bench = Bench::unlocked();
    let mut data = pattern(2);
    bench.program(0, &data);
    bench.load(0, &BLANK);
    bench.fetch(0);
    bench.load(10, &[0xaa]);
    bench.send(&[0x84, 0, 20, 0xbb]);
    assert_eq!(bench.execute(64), 0);
    assert_eq!(bench.read(0), (0, data.clone()));
    (data[10], data[20]) = (0xaa, 0xbb);
    assert_eq!(bench.read(64), (0, data));
}

#[test]
fn the_cache_ends_at_2176_bytes() {
    let mut bench = Bench::locked();
    bench.load(0, &[7]);
    bench.load(PAGE - 1, &[1, 2, 3]);
    assert_eq!(bench.cache(PAGE - 1, 1), [1]);
    assert_eq!(bench.cache(PAGE - 1, 3), [1, 7, 0xff]);
    bench.expect_violation("read past the end of the cache");
    bench.load(PAGE, &[0]);
    bench.expect_violation("column beyond the page");
    assert_eq!(bench.cache(0x1000, 1), [7]);
    bench.expect_violation("upper column bits not zero");
}

#[test]
fn the_cache_keeps_its_page_when_the_cells_change() {
    let mut bench = Bench::unlocked();
    bench.program(0, &pattern(3));
    bench.fetch(0);
    bench.socket.flip(0, 20).unwrap();
    assert_eq!(bench.cache(0, USER), pattern(3));

    bench.program(1, &pattern(4));
    bench.fetch(1);
    bench.erase(0);
    assert_eq!(bench.execute(64), 0);
    assert_eq!(bench.read(64), (0, pattern(4)));
}

#[test]
fn power_up_loads_page_0_through_the_ecc() {
    let mut bench = Bench::unlocked();
    bench.program(0, &pattern(5));
    bench.socket.flip(0, 5).unwrap();
    bench.fetch(1);
    bench.power_cycle();
    assert_eq!(bench.get(STATUS), 0b011 << 4);
    assert_eq!(bench.cache(0, USER), pattern(5));
}

#[test]
fn a_boot_rom_needs_an_idle_chip_in_array_mode_with_ecc() {
    let mut bench = Bench::locked();
    for (config, ready) in [(0, false), (OTP_EN | ECC_E, false), (ECC_E, true)] {
        bench.set(CONFIG, config);
        assert_eq!(bench.socket.chip.ready_for_boot_rom(bench.now), ready);
    }
    bench.row_command(PAGE_READ, 0);
    assert!(!bench.socket.chip.ready_for_boot_rom(bench.now));
}

#[test]
fn the_chip_still_works_after_random_traffic() {
    const OPCODES: [u8; 17] = [
        0x06, 0x04, 0x0f, 0x1f, 0x13, 0x03, 0x0b, 0x3b, 0x6b, 0x9f, 0x02, 0x32, 0x84, 0x34, 0x10,
        0xd8, 0xff,
    ];
    const ARGUMENTS: [u8; 9] = [0, 0, 1, 2, 8, 0x51, 0xa0, 0xb0, 0xff];
    let mut bench = Bench::unlocked();
    let mut random = Random::new(1);
    let mut pick = |bound: usize| random.below(bound as u32) as usize;
    for _ in 0..200_000 {
        let mut head = vec![OPCODES[pick(OPCODES.len())]];
        head.resize_with(1 + pick(4), || ARGUMENTS[pick(ARGUMENTS.len())]);
        let lanes = [Lanes::One, Lanes::Two, Lanes::Four][pick(3)];
        match pick(4) {
            0 => drop(bench.ask_on(&head, lanes, pick(3 * PAGE))),
            1 => bench.run(&head, lanes, Data::Dummy(pick(40) as u32)),
            _ => bench.send(&head),
        }
        bench.now += micros(pick(300) as u32);
    }
    let counters = bench.socket.counters();
    assert!(counters.programs > 0 && counters.erases > 0);
    bench.take_violations();

    bench.power_cycle();
    bench.set(PROTECTION, 0);
    assert_eq!(bench.erase(0), 0);
    bench.program(0, &pattern(6));
    assert_eq!(bench.read(0), (0, pattern(6)));
}
