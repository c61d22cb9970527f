// SPDX-License-Identifier: GPL-2.0

//! Someone else writes to the chip between two requests.

use super::*;

#[test]
fn a_sector_that_was_erased_and_then_written_by_another_is_erased_again() {
    for no_verify in [false, true] {
        for layout in [Layout::Raw, Layout::Remapped] {
            let device = in_layout(layout).set(|settings| settings.no_verify = no_verify);
            // A whole sector, and one byte on top of what the SRAM holds.
            for bytes in [&noise(7, 264)[..], &[0x0f]] {
                let mut rig = Rig::new(device, QUAD);
                rig.erase(sectors(&rig, 0, 32)).unwrap();
                let mut data = rig.fill(rig.block(0));
                put(&rig, 1, bytes);
                rig.take_transfers();
                data.extend(rig.fill(rig.block(1)));
                assert_eq!(changes(&rig), [ERASE_AND_WRITE]);
                rig.assert_reads(0, &data);
            }
        }
    }
}

#[test]
fn a_short_write_keeps_the_bytes_of_the_other() {
    let mut rig = Rig::new(nx25f011b(), QUAD);
    rig.erase(rig.block(0)).unwrap();
    let mut data = noise(1, 264);
    put(&rig, 0, &data);
    data[9] = b'x';
    rig.write(9, b"x").unwrap();
    rig.assert_reads(0, &data);
}

#[test]
fn a_block_that_another_has_opened_is_not_taken_for_erased() {
    let mut rig = Rig::new(remapped(), QUAD);
    let data = rig.fill(rig.block(32));
    rig.erase(sectors(&rig, 0, 32)).unwrap();
    put(&rig, 0, &sector(&rig, 32));
    put(&rig, 1, &[&sector(&rig, 32)[..263], &[0]].concat());
    rig.assert_reads(0, &data);
    rig.take_transfers();
    rig.fill(rig.block(1));
    assert_eq!(changes(&rig), [ERASE_AND_WRITE]);
    rig.assert_reads(0, &data);
}

#[test]
fn the_order_of_an_erase_goes_by_what_the_block_holds_now() {
    let mut rig = Rig::new(nx25f011b(), QUAD);
    rig.erase(sectors(&rig, 0, 32)).unwrap();
    put(&rig, 9, &noise(1, 264));
    rig.take_transfers();
    rig.erase(sectors(&rig, 0, 32)).unwrap();
    assert_eq!(changes(&rig), [ERASE_SECTOR; 32]);
}
