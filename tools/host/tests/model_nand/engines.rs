// SPDX-License-Identifier: GPL-2.0

//! What the ECC engines of the imitated controllers make of a page.

use crate::bench::*;
use spiflash_host::models::bch::ON_HOST;
use spiflash_host::models::controller::engine::{Engine, Findings, Needs, Request};
use spiflash_host::models::controller::{Header, Imitation, Payload, Pins};
use spiflash_host::models::{Clock, Lanes};
use spiflash_host::Heap;

struct Host {
    bench: Bench,
    engine: Engine<Heap>,
}

impl Host {
    fn new(imitation: Imitation, strength: u8) -> Self {
        let mut engine = Engine::new(imitation).unwrap();
        let needs = Needs {
            page_bytes: MAIN,
            spare_bytes: 128,
            strength: 1,
            step_bytes: 512,
        };
        assert_eq!(engine.set_up(needs), Some(strength));
        let mut bench = Bench::unlocked();
        bench.set(CONFIG, 0);
        Self { bench, engine }
    }

    fn run(&mut self, opcode: u8, address: u32, raw: bool, payload: Payload<'_>) {
        let header = Header {
            opcode,
            address: address.into(),
            address_bytes: if matches!(opcode, 0x0b | 0x84) { 2 } else { 3 },
            address_lanes: Lanes::One,
            dummy_bytes: (opcode == 0x0b).into(),
            data_lanes: Lanes::One,
            ecc: !raw,
            mapped: false,
            aligned_buffer: true,
        };
        let mut socket = &mut self.bench.socket;
        let mut pins = Pins::new(&mut socket, Clock::new(self.bench.hz), self.bench.now);
        self.engine.execute(header, payload, &mut pins).unwrap();
        self.bench.now = pins.end();
        self.bench.wait();
    }

    fn write(&mut self, row: u32, raw: bool, page: &[u8]) {
        self.engine.prepare(Request {
            raw,
            has_data: true,
            spare_len: 128,
            ..Request::default()
        });
        self.bench.send(&[WRITE_ENABLE]);
        self.run(0x84, 0, raw, Payload::Out(page));
        self.run(EXECUTE, row, true, Payload::Out(&[]));
        self.engine.finish();
    }

    fn read(&mut self, row: u32) -> (Findings, Vec<u8>) {
        let mut page = vec![0x12; PAGE];
        self.engine.prepare(Request {
            reads: true,
            has_data: true,
            spare_len: 128,
            ..Request::default()
        });
        self.run(PAGE_READ, row, true, Payload::Out(&[]));
        self.run(0x0b, 0, false, Payload::In(&mut page));
        (self.engine.finish(), page)
    }
}

#[test]
fn each_code_corrects_up_to_its_strength() {
    for code in &ON_HOST {
        let (message, mut parity) = (&pattern(0)[..516], [0; 20]);
        code.encode(message, &[], &mut parity);
        for flips in 0..=code.strength + 1 {
            let (mut damaged, mut parity) = (message.to_vec(), parity);
            (1..flips).for_each(|flip| damaged[usize::from(flip) * 37] ^= 1 << (flip % 8));
            parity[code.parity_bytes - 1] ^= u8::from(flips > 0);
            let errors = code.correct(&mut damaged, &mut [], &mut parity, u8::MAX);
            let expected = (flips <= code.strength).then_some(flips);
            assert_eq!(errors.map(|errors| errors.bits), expected);
            assert_eq!(damaged == message, expected.is_some());
        }
    }
}

#[test]
fn qpic_skips_the_mark_and_moves_no_spare_bytes_with_data() {
    let (mut host, page) = (Host::new(Imitation::Qpic, 8), pattern(0));
    for (row, raw) in [(0, false), (1, true)] {
        host.write(row, raw, &page);
        let cells = host.bench.read_raw(row);
        assert_eq!((&cells[..452], cells[452]), (&page[..452], 0xff));
        assert_eq!(cells[453..517], page[452..516]);
        assert_eq!(cells[517..530] == BLANK[..13], raw);
        assert_eq!((cells[MAIN], &cells[2049..2097]), (0xff, &page[2000..MAIN]));
        assert_eq!(cells[2097..2113], BLANK[..16]);
    }
    let (findings, found) = host.read(0);
    assert_eq!(
        (findings, &found[..MAIN]),
        (Findings::default(), &page[..MAIN])
    );
    assert_eq!(found[MAIN..], [0x12; 128]);
}

#[test]
fn mtk_interleaves_and_puts_the_first_spare_byte_on_the_mark() {
    let (mut host, page) = (Host::new(Imitation::MtkSnfi, 12), pattern(0));
    host.write(0, false, &page);
    let cells = host.bench.read_raw(0);
    assert_eq!(cells[540..1052], page[512..1024]);
    assert_eq!(cells[1052..1060], page[MAIN + 8..MAIN + 16]);
    assert_eq!((cells[MAIN], cells[2132]), (page[MAIN], page[1964]));
    host.bench.socket.flip(0, 12).unwrap();
    let (findings, found) = host.read(0);
    assert_eq!(
        (findings.most, &found[..MAIN + 32]),
        (12, &page[..MAIN + 32])
    );
}

#[test]
fn an_erased_page_is_clean_only_without_a_bitflip() {
    for mut host in [
        Host::new(Imitation::Qpic, 8),
        Host::new(Imitation::MtkSnfi, 12),
    ] {
        let (findings, found) = host.read(0);
        assert_eq!(
            (findings, &found[..MAIN]),
            (Findings::default(), &BLANK[..MAIN])
        );
        host.bench.socket.flip(0, 2).unwrap();
        assert!(host.read(0).0.failed > 0);
    }
}
