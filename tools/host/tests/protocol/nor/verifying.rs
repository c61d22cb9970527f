// SPDX-License-Identifier: GPL-2.0

//! What is read back after a program or an erase, and what that costs in transfers.

use crate::support::*;

const BLOCK: Span = Span::at(64 * KIB, 64 * KIB);
const PAGES: u32 = 16;
const BATCH: Span = Span::at(BLOCK.start(), PAGES * 256);

/// The bytes that `work` reads from the array, and its transfers other than status reads.
fn cost(rig: &mut Rig, work: impl FnOnce(&mut Rig)) -> (u32, u32) {
    rig.take_transfers();
    work(rig);
    let (read, sent) = (rig.info().read_mode.opcode, rig.take_transfers());
    let reads = sent.iter().filter(|sent| sent.op.opcode == read);
    let others = sent
        .iter()
        .filter(|sent| ![0x05, 0x35].contains(&sent.op.opcode));
    (
        reads.map(|sent| sent.len as u32).sum(),
        others.count() as u32,
    )
}

fn write_batch(rig: &mut Rig) {
    // A page that a floating line could pass for costs a status read as well.
    rig.write(BATCH.start(), &[0x55; BATCH.len() as usize])
        .unwrap();
}

/// A rig that has read the protection bits already, and has proved its wide read.
fn warm(device: Device) -> Rig {
    let mut rig = Rig::new(device, QUAD);
    rig.write(0, &[1, 2]).unwrap();
    rig
}

#[test]
fn a_page_takes_an_enable_a_program_and_one_read() {
    for device in nors() {
        let mut rig = warm(device);
        let in_advance = (2 * BATCH.len(), 3 * PAGES + 1);
        assert_eq!(cost(&mut rig, write_batch), in_advance);
        let erase = cost(&mut rig, |rig| rig.erase(BLOCK).unwrap());
        assert_eq!(erase, (BLOCK.len(), 2 + 16 + 2));
        assert_eq!(cost(&mut rig, write_batch), (BATCH.len(), 3 * PAGES));
    }
}

#[test]
fn short_appends_share_one_look_at_the_cells_and_see_what_is_there() {
    for device in nors() {
        let mut rig = warm(device);
        rig.write(BLOCK.start() + 3000, &[0x0f]).unwrap();
        let (_, transfers) = cost(&mut rig, |rig| {
            for piece in BATCH.pieces(64) {
                rig.write(piece.start(), &[0x55; 64]).unwrap();
            }
        });
        assert!(transfers <= 64 * 3 + 10, "{transfers} transfers");
        rig.assert_reads(BLOCK.start() + 2999, &[0x55, 0x05, 0x55]);
        assert_eq!(rig.retries(), 0);
    }
}

#[test]
fn another_masters_lock_between_two_writes_is_kept_and_reported() {
    for (device, len) in nors().into_iter().flat_map(|one| [(one, 1), (one, 300)]) {
        let mut rig = warm(device);
        rig.flash.lock(rig.info().span()).unwrap();
        let locked = rig.register();
        rig.flash.unlock(rig.info().span()).unwrap();
        rig.socket().env.timing = Timing::Quick;
        rig.write(BLOCK.start(), &[0x55]).unwrap();
        rig.begin_register_write(locked);
        while rig.register() & 1 != 0 {
            rig.pass(micros(100));
        }
        rig.take_transfers();
        let result = rig.write(BLOCK.start() + 1, &vec![0x55; len]);
        assert_eq!(result, Err(Error::Protected));
        // A longer one could be carried out in part.
        assert!(len == 1 || rig.take_opcodes(&[0x02, 0x32]).is_empty());
        assert_eq!(rig.register() & !0b11, locked);
    }
}

#[test]
fn with_no_verify_nothing_is_read_and_wear_goes_unnoticed() {
    for device in nors() {
        let mut rig = warm(device.punctual().set(|set| set.no_verify = true));
        rig.socket().chip.fail_program(BLOCK.start()).unwrap();
        rig.socket().chip.fail_erase(BLOCK.start()).unwrap();
        assert_eq!(cost(&mut rig, write_batch), (0, 2 * PAGES + 2));
        assert_eq!(cost(&mut rig, |rig| rig.erase(BLOCK).unwrap()), (0, 4));
        rig.assert_works(rig.block(0));
    }
}

#[test]
fn with_no_verify_an_erase_that_the_chip_never_began_is_still_noticed() {
    let mut rig = warm(fm25q16().set(|set| set.no_verify = true));
    // The status read, Write Enable, and then the erase, which finds WEL clear.
    rig.socket().inject(Fault::PowerCycle, 3);
    rig.erase(rig.block(0)).unwrap();
    assert_eq!(rig.take_violations(&["write command without WEL"]), 1);
    rig.assert_reads(0, &[ERASED]);
}

#[test]
fn otp_is_read_back_even_with_no_verify() {
    let board = Board {
        mangles: |op| op.opcode == 0x42,
        ..QUAD
    };
    let mut rig = Rig::new(th25d().set(|set| set.no_verify = true), board);
    assert_eq!(rig.flash.write_otp(3, &[0]), Err(Error::Worn { offset: 3 }));
}

#[test]
fn a_bit_that_goes_bad_between_an_erase_and_a_write_is_noticed() {
    let mut rig = Rig::new(fm25q16(), QUAD);
    rig.erase(BLOCK).unwrap();
    rig.socket().flip(BLOCK.start(), 1).unwrap();
    let result = rig.write(BLOCK.start(), &blank(4 * KIB));
    assert!(matches!(result, Err(Error::Worn { .. })), "{result:?}");
}

#[test]
fn what_was_erased_is_not_taken_for_blank_once_it_is_written() {
    let mut rig = Rig::new(th25d(), QUAD);
    rig.erase(BLOCK).unwrap();
    for offset in [5000, 0, 9000, 5000, 9001].map(|offset| BLOCK.start() + offset) {
        let old = rig.cells(Span::at(offset, 600));
        let new = noise(offset ^ u32::from(old[1]), 600);
        rig.write(offset, &new).unwrap();
        let both: Vec<u8> = old.iter().zip(new).map(|(old, new)| old & new).collect();
        rig.assert_reads(offset, &both);
    }
    assert_eq!(rig.retries(), 0);
}

#[test]
fn a_stored_lock_that_a_dip_brings_back_is_not_taken_for_wear() {
    let bench = Bench::new(th25d(), QUAD);
    bench.set_register(0b111 << 2);
    bench.send(&[0x50]);
    bench.send(&[0x01, 0x00]);
    let mut rig = bench.bind();
    rig.fill(Span::at(0, 16));
    rig.socket().inject(Fault::PowerCycle, 8);
    assert_eq!(rig.write(BATCH.start(), &[0; 1024]), Ok(()));
    rig.heal(Fault::PowerCycle);
    assert_eq!((rig.register(), rig.cells(BATCH)[1023]), (0, 0));
}

#[test]
fn a_byte_that_another_master_has_programmed_is_not_taken_for_wear() {
    for device in nors() {
        for erases_more in [false, true] {
            let mut rig = Rig::new(device, QUAD);
            rig.erase(Span::at(0, 8 * KIB)).unwrap();
            rig.send(&[0x06]);
            rig.send(&[0x02, 0x00, 0x10, 0x00, 0x0f]);
            rig.pass(millis(11));
            if erases_more {
                rig.erase(rig.block(2)).unwrap();
            }
            rig.write(4 * KIB, &[0xfe]).unwrap();
            rig.assert_reads(4 * KIB, &[0x0e]);
        }
    }
}

#[test]
fn data_is_not_taken_for_blank_after_another_master_has_cleared_qe() {
    let mut rig = Rig::new(fm25q16(), QUAD);
    let data = rig.fill(Span::at(0, 300));
    rig.set_register(0);
    rig.assert_reads(0, &data);
    rig.take_violations(&["quad command without QE"]);
}

#[test]
fn what_a_controller_leaves_in_the_workspace_never_passes_for_the_chips_bytes() {
    // From the second sector on, it reports programs, erases and reads as done, and does nothing.
    let board = Board {
        mangles: |op| op.address >= 4096,
        ..SINGLE
    };
    for data in [noise(1, 256), vec![0; 256], noise(1, 1024), vec![0; 1024]] {
        let mut rig = Rig::new(ft25h04(), board);
        rig.write(0, &data).unwrap();
        assert!(rig.write(4 * KIB, &data).is_err());
        rig.erase(rig.block(0)).unwrap();
        assert!(rig.erase(rig.block(1)).is_err());
    }
}
