// SPDX-License-Identifier: GPL-2.0

//! Wear, flipped bits, power cuts, and noise on the wire.

use spiflash_host::models::nor::Jesd216;
use spiflash_host::models::{Random, Refusal};

use crate::bench::*;

#[test]
fn a_worn_sector_spoils_every_program_in_silence() {
    let mut bench = Bench::new(Ft25h04);
    bench.socket.chip.fail_program(0x1abc).unwrap();
    for (address, data) in [
        (0x1000, &[0xfe][..]),
        (0x1f00, &[0; 256]),
        (0x1f00, &[0; 256]),
    ] {
        bench.start(&with_data(0x02, address, data));
        bench.busy_for(micros(1_500));
        assert_eq!(
            zero_bits(&bench.read(address, data.len())),
            zero_bits(data) - 1
        );
    }
    for address in [0x0ffc, 0x2000] {
        bench.program(address, &SAMPLE);
        assert_eq!(bench.read(address, 4), SAMPLE);
    }
}

#[test]
fn a_worn_sector_spoils_every_erase_even_when_blank() {
    let mut bench = Bench::new(Th25d40la);
    bench.socket.chip.fail_erase(0x1abc).unwrap();
    bench.complete(&at(0x81, 0x1300));
    assert_eq!(zero_bits(&bench.read(0x1300, 256)), 1);
    for command in [at(0x20, 0x1000), at(0xd8, 0), vec![0xc7]] {
        bench.start(&command);
        let mut foreseen = vec![0; 0x3000];
        bench.socket.chip.peek(0, &mut foreseen).unwrap();
        bench.wait();
        let cells = bench.read(0, 0x3000);
        assert_eq!(
            cells.chunks(0x1000).map(zero_bits).collect::<Vec<_>>(),
            [0, 16, 0]
        );
        assert_eq!(cells, foreseen);
    }
}

#[test]
fn flipped_bits_are_distinct_until_an_erase() {
    let mut bench = Bench::new(Fm25q16);
    for (more, total) in [(1, 1), (8, 9), (32_759, 32_768)] {
        bench.socket.flip(0x1234, more).unwrap();
        assert_eq!(zero_bits(&bench.read(0x1000, 0x1000)), total);
    }
    assert_eq!(bench.socket.flip(0x1234, 1), Err(Refusal::OutOfRange));
    bench.complete(&at(0x20, 0x1000));
    bench.status();
    bench.socket.flip(0x1234, 2).unwrap();
    assert_eq!(zero_bits(&bench.read(0, 0x3000)), 2);
}

#[test]
fn faults_beyond_the_chip_are_refused() {
    let socket = &mut Bench::new(Ft25h02).socket;
    let size = socket.chip.size();
    assert_eq!(socket.flip(size, 1), Err(Refusal::OutOfRange));
    assert_eq!(socket.chip.fail_program(size), Err(Refusal::OutOfRange));
    assert_eq!(socket.chip.fail_erase(u32::MAX), Err(Refusal::OutOfRange));
    assert_eq!(
        socket.chip.peek(size - 1, &mut [0; 2]),
        Err(Refusal::OutOfRange)
    );
    assert_eq!(socket.chip.factory_bad(0), Err(Refusal::Unsupported));
}

/// Page 0, first 0x3c throughout, after power failed in `command`.
fn torn_page(command: &[u8], seed: u64) -> Vec<u8> {
    let mut bench = Bench::new(Fm25q16);
    bench.socket.env.random = Random::new(seed);
    bench.socket.cut_power(2);
    bench.program(0, &[0x3c; 256]);
    bench.complete(command);
    assert_eq!(bench.status(), 0xff);
    bench.power_cycle();
    bench.read(0, 256)
}

#[test]
fn a_cut_moves_some_bits_their_own_way() {
    let program = with_data(0x02, 0, &[0x0f; 256]);
    for (command, goal) in [(program, 0x0c), (at(0x20, 0), 0xff)] {
        for seed in 0..8 {
            let page = torn_page(&command, seed);
            assert!(page.iter().all(|cell| (cell ^ 0x3c) & !(goal ^ 0x3c) == 0));
            assert!(page != [0x3c; 256] && page != [goal; 256]);
            assert_eq!(page, torn_page(&command, seed));
            assert_ne!(page, torn_page(&command, seed + 1));
        }
    }
}

#[test]
fn power_loss_tears_by_the_time_spent() {
    for (elapsed_us, expected) in [(0, 0..1), (375, 400..620), (1_500, 2048..2049)] {
        let mut bench = Bench::new(Ft25h04);
        bench.start(&with_data(0x02, 0, &[0; 256]));
        bench.now += micros(elapsed_us);
        bench.power_cycle();
        assert!(expected.contains(&zero_bits(&bench.read(0, 256))));
    }
}

#[test]
fn power_loss_tears_a_suspended_erase() {
    let mut bench = Bench::new(Fm25q16);
    bench.program(0, &[0; 256]);
    bench.start(&at(0x20, 0));
    bench.now += millis(30);
    bench.send(&[0x75]);
    bench.wait();
    bench.power_cycle();
    assert!((400..620).contains(&zero_bits(&bench.read(0, 256))));
    assert!(bench.is_ready_for_boot_rom());
}

#[test]
fn after_any_traffic_a_power_cycle_brings_the_chip_back() {
    let mut random = Random::new(7);
    for part in PARTS.into_iter().chain([Part::Jesd216(Jesd216::default())]) {
        let mut bench = Bench::new(part);
        let id = bench.ask(&[0x9f], 3);
        for _ in 0..50_000 {
            let mut bytes = [0; 7];
            random.fill(&mut bytes);
            let lanes = [One, One, Two, Four][random.below(4) as usize];
            let header = &bytes[1..=random.below(7) as usize];
            let [dummy, len] = [9, 300].map(|bound| random.below(bound) * random.below(2));
            bench.ask_wide(&bytes[..1], (lanes, header), dummy, (lanes, len as usize));
            bench.send(&[[0x06, 0x06, 0xab, 0x75, 0x7a][random.below(5) as usize]]);
            bench.now += 1 << random.below(30);
        }
        assert!(bench.socket.counters().programs > 0);
        bench.socket.env.counters.acknowledge_violations();
        bench.power_cycle();
        assert_eq!(bench.ask(&[0x9f], 3), id);
    }
}
