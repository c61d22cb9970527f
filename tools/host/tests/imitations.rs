// SPDX-License-Identifier: GPL-2.0

//! What each imitated controller puts on the wire, as a chip with one lane hears it.

use spiflash_host::models::controller::{Engine, Header, Imitation, Payload, Pins};
use spiflash_host::models::{BusError, Checkpoint, Chip, Clock, Environment, Lanes, Nanos};
use spiflash_host::models::{NoMemory, Socket, Wire};
use spiflash_host::Heap;
use Imitation::*;

/// Records every transaction, and objects to each.
#[derive(Default)]
struct Listener(Vec<Vec<u8>>);

impl Chip for Listener {
    fn transact(&mut self, wire: &mut Wire<'_, '_>, env: &mut Environment) -> Result<(), NoMemory> {
        let heard = std::iter::from_fn(|| wire.take_byte(Lanes::One));
        self.0.push(heard.collect());
        env.violation("anything");
        Ok(())
    }

    fn power_off(&mut self, _: Nanos, _: &mut Environment) {}

    fn power_on(&mut self, _: Nanos, _: &mut Environment) {}

    fn checkpoint(&mut self, _: Checkpoint) -> Result<(), NoMemory> {
        Ok(())
    }

    fn power_up_time(&self) -> Nanos {
        0
    }

    fn size(&self) -> u32 {
        0
    }

    fn permanent_bit_set(&self) -> bool {
        false
    }

    fn ready_for_boot_rom(&self, _: Nanos) -> bool {
        false
    }
}

fn op(opcode: u8, address: u64, address_bytes: u8, dummy_bytes: u8) -> Header {
    Header {
        opcode,
        address,
        address_bytes,
        address_lanes: Lanes::One,
        dummy_bytes,
        data_lanes: Lanes::One,
        ecc: false,
        mapped: false,
        aligned_buffer: true,
    }
}

fn quad(mut header: Header) -> Header {
    header.data_lanes = Lanes::Four;
    header
}

fn run(
    controller: Imitation,
    header: Header,
    payload: Payload<'_>,
) -> (Result<(), BusError>, Socket<Listener>) {
    let mut socket = Socket::new(Listener::default(), 0);
    let mut seated = &mut socket;
    let mut pins = Pins::new(&mut seated, Clock::new(1_000_000), 0);
    let mut engine = Engine::<Heap>::new(controller).unwrap();
    (engine.execute(header, payload, &mut pins), socket)
}

fn write(controller: Imitation, header: Header, data: &[u8]) -> Vec<Vec<u8>> {
    let (result, socket) = run(controller, header, Payload::Out(data));
    result.unwrap();
    socket.chip.0
}

/// The first `shown` bytes of each transaction, and its clocks in whole bytes of one lane.
fn read(controller: Imitation, header: Header, len: usize, shown: usize) -> Vec<(Vec<u8>, usize)> {
    let (result, socket) = run(controller, header, Payload::In(&mut vec![0; len]));
    result.unwrap();
    let summary = |heard: &Vec<u8>| (heard[..shown].to_vec(), heard.len());
    socket.chip.0.iter().map(summary).collect()
}

fn failure(controller: Imitation, header: Header, len: usize) -> BusError {
    let (result, _) = run(controller, header, Payload::In(&mut vec![0; len]));
    result.unwrap_err()
}

#[test]
fn cadence_splits_writes_and_cuts_long_addresses() {
    let pieces = [&[6][..], &[0x84, 0, 0xff, 1], &[6], &[0x84, 1, 0, 2, 3]];
    assert_eq!(write(Cadence, op(0x84, 0xff, 2, 0), &[1, 2, 3]), pieces);
    assert_eq!(write(Cadence, op(0x01, 0, 0, 0), &[7]), [[1, 7]]);
    let long = op(0x52, 0x0102_0304_0506, 6, 0);
    assert_eq!(read(Cadence, long, 2, 3), [(vec![0x52, 5, 6], 5)]);
    assert_eq!(failure(Cadence, op(0x4b, 0, 0, 1), 9), BusError::Refused);
    assert_eq!(failure(Cadence, op(0x4b, 0, 0, 4), 8), BusError::Refused);
}

#[test]
fn zynq_widens_where_a_nor_would() {
    let nor = read(Zynq, quad(op(0x6b, 1, 3, 1)), 16, 5);
    assert_eq!(nor, [(vec![0x6b, 0, 0, 1, 0xff], 5 + 4)]);
    let nand = read(Zynq, quad(op(0x6b, 1, 2, 1)), 17, 0);
    assert_eq!(nand, [(vec![], 4 + 1 + 4)]);
    let unknown = write(Zynq, quad(op(0x38, 1, 3, 0)), &[2, 3]);
    assert_eq!(unknown, [[0x38, 0, 0, 1, 2, 3]]);
    assert!(!Zynq.supports(&op(0x52, 0, 5, 0)));
}

#[test]
fn npcm_reissues_reads_and_maps_only_a_nor() {
    let pieces = [(vec![3, 0, 4], 3 + 16), (vec![3, 0, 20], 3 + 1)];
    assert_eq!(read(Npcm, op(3, 4, 2, 0), 17, 3), pieces);
    let mut mapped = op(3, 4, 2, 0);
    mapped.mapped = true;
    assert_eq!(read(Npcm, mapped, 1, 4), [(vec![3, 0, 0, 4], 5)]);
    assert_eq!(read(Npcm, op(0x9f, 0, 0, 1), 2, 1), [(vec![0x9f], 3)]);
    assert_eq!(write(Npcm, op(2, 0, 3, 0), &[0; 256]).len(), 1);
    assert_eq!(failure(Npcm, op(0x52, 0, 6, 0), 1), BusError::Refused);
}

#[test]
fn bspi_puts_its_own_opcode_on_aligned_reads() {
    let opcode = |opcode, address, len| read(Bspi, op(opcode, address, 3, 1), len, 1)[0].0[0];
    assert_eq!(opcode(0x48, 0, 4), 0x0b);
    assert_eq!([opcode(0x48, 1, 4), opcode(0x48, 0, 3)], [0x48; 2]);
    assert_eq!(opcode(0x5a, 0, 4), 0x5a);
    assert_eq!(read(Bspi, op(0x0b, 0, 3, 1), 257, 0).len(), 2);
    assert_eq!(read(Bspi, quad(op(0x6b, 1, 3, 1)), 8, 0), [(vec![], 13)]);
    let message = read(Bspi, op(0x52, 0, 4, 2), 1, 7);
    assert_eq!(message, [(vec![0x52, 0, 0, 0, 0, 0xff, 0xff], 8)]);
}

#[test]
fn rockchip_has_four_bits_for_dummy_clocks() {
    assert_eq!(read(Rockchip, op(0x0b, 0, 3, 1), 1, 0), [(vec![], 6)]);
    assert_eq!(failure(Rockchip, op(0x52, 0, 4, 2), 1), BusError::Injected);
    let id = read(Rockchip, op(0x9f, 0, 0, 1), 2, 2);
    assert_eq!(id, [(vec![0x9f, 0xff], 4)]);
}

#[test]
fn qpic_moves_no_page_without_its_engine() {
    let mut buffer = [0x12; 4];
    let (result, socket) = run(Qpic, op(0x0b, 0, 2, 1), Payload::In(&mut buffer));
    assert_eq!(
        (result, buffer, socket.chip.0.len()),
        (Ok(()), [0x12; 4], 0)
    );
    assert!(write(Qpic, op(0x84, 0, 2, 0), &[1]).is_empty());
    assert!(write(Qpic, op(0x10, 0, 3, 0), &[]).is_empty());
    assert_eq!(write(Qpic, op(0x1f, 0xa0, 1, 0), &[1]), [[0x1f, 0xa0, 1]]);
    assert_eq!(failure(Qpic, op(0x05, 0, 0, 0), 1), BusError::Refused);
}

#[test]
fn a_violation_is_the_controllers_only_if_it_altered_the_operation() {
    for (opcode, expected) in [(0x0b, (1, 0)), (0x48, (0, 1))] {
        let (_, socket) = run(Bspi, op(opcode, 0, 3, 1), Payload::In(&mut [0; 4]));
        let counters = socket.counters();
        let blame = (counters.violations, counters.controller_violations);
        assert_eq!(blame, expected);
    }
}
